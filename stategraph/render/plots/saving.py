"""A figure as a file, or as an element of a page. The same figure gives the same bytes."""

import hashlib
import io
import re
import threading
import warnings
from typing import Any
from xml.etree import ElementTree

import matplotlib
from matplotlib.figure import Figure

from stategraph.render.plots.text import missing_letters

_SETTINGS: Any = {
    "svg.fonttype": "none",  # text stays text, which can be searched and copied
    "svg.hashsalt": "stategraph",
    "pdf.fonttype": 42,
    "savefig.bbox": "standard",
}
_NO_METADATA: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": dict.fromkeys(("Creator", "Date", "Format", "Type")),
    "pdf": dict.fromkeys(("Creator", "Producer", "CreationDate")),
}
_ONE_AT_A_TIME = threading.RLock()
"""matplotlib's settings belong to the whole process."""
_REFERENCE = re.compile(r"(?:^|(?<=url\())#([\w-]+)")


class Picture(Figure):
    """A notebook shows a plain figure only once pyplot has been set up."""

    def _repr_png_(self) -> bytes:
        return as_bytes(self, "png", dpi=100)


def as_bytes(figure: Figure, file_format: str, dpi: int = 150) -> bytes:
    file = io.BytesIO()
    with _ONE_AT_A_TIME, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        figure.savefig(file, format=file_format, dpi=dpi, metadata=_NO_METADATA.get(file_format))
    # The viewer of an SVG file chooses the fonts.
    if file_format != "svg" and (missing := missing_letters(figure)):
        cure = "Install a font that has them, or write an .svg file."
        warnings.warn(f"no installed font has the letters `{missing}`. {cure}", stacklevel=2)
    return file.getvalue()


def as_svg(figure: Figure) -> str:
    """An `<svg>` element for an HTML page. Its ids and styles touch no other element there."""
    root = ElementTree.fromstring(as_bytes(figure, "svg"))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: value for key, value in element.items()}
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("style", "metadata")]
    root.set("style", "stroke-linejoin: round; max-width: 100%; height: auto")
    root.set("role", "img")
    _rename(root, "p")
    digest = hashlib.sha256(ElementTree.tostring(root)).hexdigest()
    _rename(root, f"plot-{digest[:10]}-")
    return ElementTree.tostring(root, encoding="unicode")


def _rename(root: ElementTree.Element, prefix: str) -> None:
    """Number the ids that something refers to, and drop the others."""
    names: dict[str, str] = {}

    def renamed(found: re.Match[str]) -> str:
        return "#" + names.setdefault(found[1], f"{prefix}{len(names)}")

    for element in root.iter():
        for key, value in element.items():
            if key == "href" or "url(#" in value:
                element.set(key, _REFERENCE.sub(renamed, value))
    for element in root.iter():
        if (old := element.attrib.pop("id", None)) in names:
            element.set("id", names[old])
