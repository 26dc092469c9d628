"""The `check` command."""

import sys

from stategraph.cli.console import print_utf8
from stategraph.cli.options import (
    Json,
    ModelName,
    Settings,
    open_model,
    terminal_width,
)
from stategraph.render import summary, tables


def check(model: ModelName, settings: Settings = None, as_json: Json = False) -> None:
    """Find a model's mistakes, and show its structure and plan.

    \b
    Example:
      stategraph check instrument_kit
    """
    opened = open_model(model, settings)
    found, printed = opened.check(), set(map(str, opened.warnings))
    for warning in found["warnings"]:
        if warning not in printed:
            print(warning, file=sys.stderr)
    if as_json:
        print_utf8(tables.as_json(found))
    else:
        print(summary.as_text(found, terminal_width()))
