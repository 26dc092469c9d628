"""The `stategraph` command: parse arguments, call the public API, print."""

import sys
from contextlib import suppress

from stategraph.cli import console
from stategraph.cli.start_up import quick_imports
from stategraph.errors import ModelError, StategraphError


def main() -> None:
    """Exits with 2 if the model or the call is wrong, and 1 if it cannot be solved as asked."""
    console.prepare()
    words = console.arguments()
    with quick_imports():
        from stategraph.cli.commands import COMMANDS, application

        app = application(set(words[:1]).intersection(COMMANDS) or COMMANDS)
    try:
        try:
            app(words, prog_name="stategraph")
        finally:
            sys.stdout.flush()  # a full disk shows only now
    except StategraphError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, ModelError) else 1)
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            print(f"{error.filename or 'The output'}: {error.strerror}.", file=sys.stderr)
        with suppress(OSError):
            sys.stdout.close()  # or Python would try to flush it again on its way out
        sys.exit(1)
    except MemoryError:
        print(
            "There is not enough memory. Ask for fewer times, members or states.", file=sys.stderr
        )
        sys.exit(1)
