"""Tell a file's kind from its content: extensions are often wrong."""

import re
from collections.abc import Mapping
from pathlib import Path

from stategraph.errors import Place, Report, mistake
from stategraph.records.delimited import read_delimited
from stategraph.records.limits import MOST_BYTES, too_large
from stategraph.records.table import SAVE_AS, Table

_OTHER_KINDS = {
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password",
    rb"%PDF": "a PDF document",
    rb"\x1f\x8b": "a gzip archive",
    rb"{\\rtf": "rich text (RTF)",
    rb"PAR1": "a Parquet file",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "a web page or an XML file",
}


def read_file(
    file: str, sheet: str | int | None, chosen: Mapping[str, str], report: Report
) -> Table:
    try:
        with Path(file).open("rb") as stream:
            content = stream.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        cure = SAVE_AS if file.endswith(".numbers") else "Give the path of a CSV or xlsx file."
        raise mistake(Place(file), f"cannot be read: {reason}.", cure) from None
    if len(content) > MOST_BYTES:
        raise too_large(file, MOST_BYTES, "bytes")
    if content.startswith(b"PK\x03\x04"):
        from stategraph.records.workbook import read_workbook  # openpyxl is slow to import

        return read_workbook(content, file, sheet, chosen, report)
    for start, kind in _OTHER_KINDS.items():
        if re.match(start, content):
            raise mistake(Place(file), f"this is {kind}, which cannot be read.", SAVE_AS)
    if sheet is not None:
        raise mistake(Place(file), "this is a text file, with no sheets.", "Leave out `--sheet`.")
    return read_delimited(content, file, chosen, report)
