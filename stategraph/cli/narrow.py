"""Consoles that are not UTF-8: spell out what they cannot show, and keep tables in line."""

import io
import re
import unicodedata
from itertools import groupby
from typing import Any

from stategraph.render.tables import width_of

_SIGNS = (
    "−- –- —- ‑- ×* ·* ⋅* ÷/ ≤<= ≥>= ≠!= ≈~ →-> ←<- ±+/- …... ∞inf ∫int ∑sum ∂d √sqrt ′' ‘' ’'"
    ' “" ”" „" «" »" °deg •* №No. ßss æae øo łl ∈in ∧and ∨or ¬not'
    " аa бb вv гg дd еe ёyo жzh зz иi йy кk лl мm нn оo пp рr сs тt уu фf хkh цts чch шsh щshch"
    " ъ' ыy ь' эe юyu яya іi їyi єye ґg ўw"
)
_SPELLINGS = {pair[0]: pair[1:] for pair in _SIGNS.split()}
_RAW_BYTES = re.compile("[\udc80-\udcff]+")
_GAP = re.compile(r"(?<=\S)  +(?=\S)")


class NarrowStream:
    """Text for people passes through `write`. JSON and files go to `buffer`, as UTF-8."""

    def __init__(self, stream: io.TextIOWrapper) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        self._stream.write(fitted(text, self._stream.encoding) if isinstance(text, str) else text)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def fitted(text: str, encoding: str) -> str:
    """`text` in the characters of `encoding`. Lines with gaps in them are tables, and stay so."""
    if text.isascii():
        return text
    text = from_raw_bytes(text)
    spellings = {ord(c): _spelt(c) for c in set(text) if not c.encode(encoding, "ignore")}
    if not spellings:
        return text
    lines: list[str] = []
    for is_table, run in groupby(text.split("\n"), key=lambda line: bool(_GAP.search(line))):
        rows = list(run)
        lines += _realigned(rows, spellings) if is_table else (r.translate(spellings) for r in rows)
    return "\n".join(lines)


def _spelt(character: str) -> str:
    name = unicodedata.name(character, "")
    if spelling := _SPELLINGS.get(character.lower()):
        return spelling.capitalize() if character.isupper() else spelling
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", name):
        letter = greek[2].replace("LAMDA", "LAMBDA")
        return letter.lower() if greek[1] == "SMALL" else letter.capitalize()
    if (parts := unicodedata.normalize("NFKD", character)) != character:
        letters = "".join(c if c.isascii() else _spelt(c) for c in parts)
        return f"^{letters}" if name.startswith("SUPERSCRIPT") else letters
    if name.startswith("COMBINING"):
        return ""
    return character.encode("ascii", "backslashreplace").decode()


def _realigned(lines: list[str], spellings: dict[int, str]) -> list[str]:
    """Cells that began in one column still do: it moves as far as any of them must."""
    cells: dict[int, list[tuple[int, str]]] = {}
    for row, line in enumerate(lines):
        starts = [0, *(gap.end() for gap in _GAP.finditer(line))]
        for start, end in zip(starts, [*starts[1:], None], strict=True):
            cells.setdefault(width_of([line[:start]]), []).append((row, line[start:end].rstrip()))
    made, shift = [""] * len(lines), 0
    for column, entries in sorted(cells.items()):
        if column:
            shift = max(shift, *(width_of([made[row]]) + 2 - column for row, _ in entries))
        for row, cell in entries:
            made[row] += " " * (column + shift - width_of([made[row]])) + cell.translate(spellings)
    return made


def from_raw_bytes(text: str) -> str:
    def decoded(raw: re.Match[str]) -> str:
        return raw[0].encode(errors="surrogateescape").decode(errors="surrogateescape")

    return _RAW_BYTES.sub(decoded, text)
