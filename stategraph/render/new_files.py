"""A file that must not replace another."""

import os
from pathlib import Path

from stategraph.errors import Place, mistake


def write_new(path: Path, content: bytes) -> None:
    """Whole or not at all. Anything of that name is left alone, even a link that leads nowhere."""
    draft = path.with_name(f".stategraph-{os.urandom(6).hex()}.part")
    try:
        _write_exclusively(draft, content)
        try:
            os.link(draft, path)  # unlike a rename, it fails if the name is taken
        except FileExistsError:
            raise
        except OSError:  # some file systems have no links
            _write_exclusively(path, content)
        finally:
            draft.unlink()
    except FileExistsError:
        cure = "Choose another name, or move that file away."
        raise mistake(Place(str(path)), "it exists already, and is left as it is.", cure) from None
    except OSError as error:
        message = f"cannot be written: {error.strerror}."
        raise mistake(Place(str(path)), message, "Choose another path.") from None


def _write_exclusively(path: Path, content: bytes) -> None:
    file = path.open("xb")
    try:
        with file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        path.unlink()
        raise
