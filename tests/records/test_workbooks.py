import io
import re
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from stategraph.records import limits

ROWS = [["time", "failed"], [1.234, True], [980, False]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def saved(book, old=None, new=None):
    """With a change to the sheets' XML, as other programs would write it."""
    stream = io.BytesIO()
    book.save(stream)
    with zipfile.ZipFile(stream) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    if old:
        name = "xl/worksheets/sheet1.xml"
        members[name], changes = re.subn(old, new, members[name])
        assert changes
    return zipped(members)


def test_a_table_under_a_merged_title_with_a_wrong_stored_size(read):
    book = workbook(Notes=[["Read me"]], Data=[["Pumps"], [], *([None, *row] for row in ROWS)])
    book.move_sheet("Notes", 1)
    book["Data"].merge_cells("A1:C1")
    records = read(saved(book, rb'dimension ref="[^"]*"', b'dimension ref="A1:B2"'))
    assert (records.time.tolist(), records.failed.tolist()) == ([1.234, 980], [True, False])
    assert records.notices == ()


def test_sheets(read, refusal):
    content = saved(workbook(Notes=[["Read me"]], Pumps=ROWS, Valves=ROWS[:2]))
    assert "several sheets have records: `Pumps` and `Valves`" in refusal(content)
    assert len(read(content, sheet="valves").time) == 1
    assert "is `Pumps`" in read(content, sheet=2).notices[0].message
    assert "Did you mean `Pumps`?" in refusal(content, sheet="Pump")
    assert "counting from 1" in refusal(content, sheet=0)
    assert len(read(saved(workbook(Notes=[["Read me"]], Pumps=ROWS))).time) == 2


def test_bad_cells_are_named_by_sheet_and_cell(refusal):
    rows = [*ROWS, [], ["#N/A", 1], [date(2021, 3, 1), 1], [5], [True, 1]]
    text = refusal(saved(workbook(Data=rows)))
    assert re.findall(r"r\.csv:Data!(\w+):", text) == ["A5", "A6", "A8", "B7"]


def test_formulas(read, refusal):
    book = workbook(Data=[*ROWS, ["=A3*2", "=B3"]])
    empty = rb"<v ?/>|<v></v>"
    assert "Data!A4: `=A3*2` under `time` is a formula that was saved" in refusal(saved(book))
    assert "saved without its value" in refusal(saved(book, empty, b"<v>0</v>"))
    assert read(saved(book, empty, b"<v>1</v>")).time.tolist() == [1.234, 980, 1]
    assert len(read(saved(book, rb"><f>", b' t="str"><f>')).time) == 2  # they gave ""


def test_hidden_rows_are_read_with_a_notice(read):
    book = workbook(Data=ROWS)
    book["Data"].row_dimensions[3].hidden = book["Data"].row_dimensions[9].hidden = True
    records = read(saved(book))
    assert len(records.time) == 2
    assert [str(notice).partition("\n")[0] for notice in records.notices] == [
        "r.csv:Data!A3: warning: this row is hidden or filtered out, but it is read."
    ]


@pytest.mark.parametrize(("is_1904", "serial"), [(False, 44270), (True, 42808)])
def test_date_cells_and_serials(read, is_1904, serial):
    ends = [datetime(2021, 3, 15, 12), serial, "2021-03-15"]
    rows = [[date(2021, 1, 1), end, "pass"] for end in ends]
    book = workbook(Data=[["previous", "date", "as found"], *rows])
    if is_1904:
        book.epoch = CALENDAR_MAC_1904
    assert read(saved(book)).time.tolist() == [73.5, 73, 73]


def test_dates_that_a_spreadsheet_may_have_swapped(read):
    rows = [["previous", "date", "as found"], [date(2021, 1, 2), "13/03/2021", "pass"]]
    assert "swap" in read(saved(workbook(Data=rows))).notices[0].cure


def test_duration_cells(read):
    records = read(saved(workbook(Data=[ROWS[0], [timedelta(hours=36), 1], [time(6, 30), 1]])))
    assert (records.time.tolist(), records.time_unit) == ([36, 6.5], "h")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"content.xml": ""}), "(.ods)"),
        (zipped({"Index/Document.iwa": ""}), "Numbers"),
        (zipped({"xl/workbook.bin": ""}), "(.xlsb)"),
        (zipped({"a.csv": ""}), "not a workbook"),
        (zipped({"xl/workbook.xml": ""}), "damaged"),
        (saved(workbook(Data=ROWS))[:900], "damaged"),
        (saved(workbook(Data=ROWS), rb"</sheetData>", b""), "damaged"),
    ],
    ids=range(7),
)
def test_other_files_get_a_cure(refusal, content, message):
    assert message in refusal(content)
    assert "(.xlsx) or as CSV" in refusal(content)


@pytest.mark.parametrize("limit", ["MOST_UNPACKED_BYTES", "MOST_ROWS", "MOST_CELLS"])
def test_size_is_bounded(refusal, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    assert "too large" in refusal(saved(workbook(Data=ROWS)))
