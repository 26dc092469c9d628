"""Output files are written whole or not at all."""

import os
import shutil
from collections.abc import Collection
from pathlib import Path

from stategraph.errors import Place, listed, mistake


def format_of(path: Path, formats: Collection[str]) -> str:
    """The format that a file's extension names. Called first, so that no work is wasted."""
    extension = path.suffix.lower().removeprefix(".")
    if extension not in formats:
        cure = f"End the name with {listed((f'.{name}' for name in formats), 'or')}."
        raise mistake(Place(str(path)), "the extension names no format that fits here.", cure)
    if not path.parent.is_dir():
        raise mistake(Place(str(path)), f"there is no folder `{path.parent}`.", "Create it first.")
    return extension


def write_whole(path: Path, content: bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = _draft_beside(target)
    try:
        try:
            _write_exclusively(draft, content)
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        cure = "Choose another path, or close the program that holds the file."
        raise mistake(Place(str(path)), f"cannot be written: {error.strerror}.", cure) from None


def write_new(path: Path, content: bytes) -> None:
    """Anything of that name is left alone, even a link that leads nowhere."""
    draft = _draft_beside(path)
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


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".stategraph-{os.urandom(6).hex()}.part")
