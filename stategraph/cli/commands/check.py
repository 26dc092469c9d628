"""The `check` command."""

from stategraph.cli import options
from stategraph.cli.console import print_aside, print_utf8, terminal_width
from stategraph.render import summary
from stategraph.render.formats import json_text


def check(
    model: options.ModelName, settings: options.Settings = None, as_json: options.Json = False
) -> None:
    """Find a model's mistakes, and show its structure and plan.

    \b
    Example:
      stategraph check instrument_kit
    """
    opened = options.open_model(model, settings)
    found, printed = opened.check(), set(map(str, opened.warnings))
    print_aside(warning for warning in found["warnings"] if warning not in printed)
    if as_json:
        print_utf8(json_text(found))
    else:
        print(summary.as_text(found, terminal_width()))
