"""From text to YAML's nodes, within limits, with a cure for each slip of syntax."""

import warnings

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.nodes import Node
from ruamel.yaml.reader import ReaderError

from stategraph.errors import ModelError, Place, mistake
from stategraph.spec.decoding import place_after

MOST_NESTING = 40
MOST_VALUES = 1_000_000


def compose(text: str, file: str) -> Node | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a reused anchor is legal
            root: Node | None = YAML(typ="safe", pure=True).compose(text)
            return root
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, file) from None
    except ReaderError as error:
        place = place_after(text[: error.position], file)
        message = f"the character U+{error.character:04X} cannot stand in a model file."
        raise mistake(place, message, "Remove it, and save the file as UTF-8 text.") from None
    except RecursionError:
        raise too_deep(Place(file, 1, 1)) from None
    except (AssertionError, ValueError, OverflowError) as error:  # a bad directive or escape
        message = f"this is not valid YAML: {error}."
        raise mistake(
            Place(file, 1, 1), message, "Check any `%YAML` line and `\\` escapes."
        ) from None


def _syntax_error(error: MarkedYAMLError, text: str, file: str) -> ModelError:
    mark, context = error.problem_mark or error.context_mark, error.context or ""
    line = "".join(text.split("\n")[mark.line : mark.line + 1])
    if "\t" in line[: mark.column + 1]:
        cure = "YAML does not take tabs here. Indent with spaces."
    elif "flow" in context or "quoted" in context:
        opened = error.context_mark.line + 1 if error.context_mark else mark.line + 1
        cure = (
            f"Close the bracket or quote opened on line {opened}, and put commas between entries."
            ' Put a value in "quotes" if it starts with a quote or holds `{`, `[`, `,` or `: `.'
        )
    elif "single document" in context:
        cure = "Keep one model in a file."
    else:
        cure = (
            "Check the indentation, and that a space follows each `:`."
            ' Put a value in "quotes" if it starts with a quote or a sign, or holds `: `.'
        )
    message = f"this is not valid YAML: {error.problem or context}."
    return mistake(Place(file, mark.line + 1, mark.column + 1), message, cure)


def too_deep(place: Place) -> ModelError:
    message = f"the file is nested more than {MOST_NESTING} deep."
    return mistake(place, message, "Flatten it, and let no alias refer to itself.")
