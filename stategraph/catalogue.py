"""The models that ship with the package."""

from pathlib import Path

from stategraph.errors import Place, closest, mistake

_PACKAGE = Path(__file__).parent
# The wheel holds them inside the package; a checkout, beside it.
_FOLDER = _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"


def shipped() -> dict[str, Path]:
    """The file of each shipped model, by its name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}


def locate(name: str) -> Path:
    """The file of that name, or else the shipped model."""
    path, models = Path(name), shipped()
    try:
        if path.is_file() or (path.exists() and name not in models):
            return path
        nearby = [str(other) for other in path.parent.glob("*.y*ml")]
    except (OSError, ValueError):
        nearby = []
    if name in models:
        return models[name]
    meant = closest(name, [*nearby, *models])
    cure = f"Did you mean `{meant}`?" if meant else "`stategraph models` lists the shipped ones."
    raise mistake(Place(name), "there is no such file, and no shipped model of that name.", cure)
