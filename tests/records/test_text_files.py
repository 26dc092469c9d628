"""Delimited text: its forms, its headings, and the rows that do not belong."""

from pathlib import Path

import pytest

from stategraph.records import delimited, files

CLEAN = "time,failed\n1250.5,yes\n980,no\n"
FORMS = [
    CLEAN,
    CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    CLEAN.replace("\n", "\r").rstrip(),
    CLEAN.replace(",", "\t").encode("utf-16"),
    CLEAN.replace(",", " | "),
    "time   failed\n1250.5    1\n   980    0\n",
    "time;failed\n1250,5;1\n980;0\n",
    "sep=;\ntime;failed\n1.250,5;TRUE\n980;FALSE\n",
    "time;failed\n1\xa0250,5;Y\n980;N\n",
    "time;failed\n1'250.5;F\n980;S\n",
    '"time", "failed"\n"1,250.50", "1.0"\n"980.00", "0.0"\n',
    'time,failed\n"1250,5",T\n980,F\n',
    "time,event\n1.2505E+03,Failed\n9.8e2,suspended\n",
    'time,failed\n１２５０．５,ｙｅｓ\n="980",pass\n',
    "Pumps, 2024; by time\nDate:,2024-01-01\n\n,TIME , Failed?,\n,,,\n,1250.5,1,\n \n,980,0,\n",
    "# time,failed\n1250.5,1,\n980,0,,\n",
    'note,Failed,id,"Time\n"\n"two\nlines",1,A,1250.5\n5" pipe,0,B,980\n',
    "time,failed,count\n1250.5,1,1\n7,1,0\n980,0,1.0\n",
]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_alike(read, form):
    records = read(form)
    assert (records.time.tolist(), records.failed.tolist()) == ([1250.5, 980], [True, False])
    assert (records.entry.tolist(), records.count.tolist()) == ([0, 0], [1, 1])
    assert (records.are_calibrations, records.time_unit, records.notices) == (False, None, ())


@pytest.mark.parametrize(
    ("form", "notice"),
    [
        ("время,time,failed\nнасос,5,да\n".encode("cp1251"), "1251"),
        ("id,time,failed\nポンプ表,5,1\n".encode("cp932"), "not UTF-8"),
        ("id,time,failed\nПомпа,5,1\n#".encode() + b" \xe9\n", "not UTF-8"),
        ("time,failed\n# first batch\n5,1\n", "r.csv:2:1: warning: this line is skipped"),
        ("time,failed,note\n5,1\n", "fewer cells"),
        ("failed,time,note\n1,5,25,\n", "If a comma splits a number"),
        ("previous,date,failed\n2020-01-01,2020-01-06,1\n", "read as lifetimes"),
        ("time,failed,Qty\n5,1,3\n", '--count "Qty"'),
        ("time,failed,cuont\n5,1,3\n", '--count "cuont"'),
        ("time,failed,start\n5,1,3\n", '--entry "start"'),
        ("time (cycles),failed\n5,1\n", "`cycles` is not a unit of time"),
        ("time,failed\nh,-\n5,1\n", "units"),
        ('time,failed,note\n5,1,"a\n6,0,b"\n', "lines 2 to 3 are read as one row"),
        ("previous,date,time,failed\n2020-01-01,2021-01-01,5,1\n", "the dates are not"),
    ],
)
def test_what_is_assumed_is_said(read, form, notice):
    records = read(form)
    assert (records.time.tolist(), records.failed.tolist()) == ([5], [True])
    assert notice in "\n".join(map(str, records.notices))


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ("", "no records"),
        ("time,failed\n", "no rows under the header"),
        ("time\n5\n", "If every item failed, add a column `failed`"),
        ("5,1\n6,0\n", "If the table has no header"),
        ("Pumps\nid;tmie;failed\n1;5;1\n", "r.csv:2:1: there is no column `time`"),
        ("tmie,failed\n5,1\n", "Did you mean `tmie`?"),
        ("time (h),time (d),failed\n24,1,1\n", "several columns could be `time`"),
        ("time,failed,as_found\n5,1,pass\n", "Choose one"),
        ("time,failed\n5,1\n,1\n", "r.csv:3:1: the cell under `time` is empty"),
        ('id,time,failed\n"a,b", N/A,1\n', "r.csv:2:8: `N/A` under `time` is not a time"),
        ('id,time,failed\n"a\nb",1,1\n\nc,−2,1\n', "r.csv:5:3: `-2` under `time` is negative"),
        ("time,failed\nnan,1\n", "`nan` under `time` is not a time"),
        ("time,failed\n1_0,1\n", "is not a time"),
        ("time,failed\n10³,1\n", "is not a time"),
        ("time,failed\n1e999,1\n", "too large"),
        ("time,failed\n#DIV/0!,1\n", "Mend the cell's formula"),
        ("time,failed\n5,2\n", "r.csv:2:3: `2` under `failed` is not yes or no"),
        ("time,as_found\n5,censored\n", "Write `pass` or `fail`"),
        ("time,failed,entry\n5,1,6\n", "r.csv:2:5: `6` under `entry` is later"),
        ("time,failed,count\n5,1,1.5\n", "not a whole number"),
        ("time,failed,count\n5,1,-1\n", "is negative"),
        ("time,failed,count\n5,1,\n", "is empty"),
        ("time,failed,count\n5,1,0\n", "every count is 0"),
        ("time,failed\n12,1,0\n", "r.csv:2:1: the row `12,1,0` has more cells"),
        ("time,failed\n5,1\nSource: depot\n", "r.csv:3:1: the row `Source: depot` has fewer"),
        ("time,failed\n5,1\ntime,failed\n6,1\n", "r.csv:3:1: the row `time,failed` repeats"),
        ("id,time,failed\nA,5,1\nB,6,0\nTotal,11,1\n", "r.csv:4:1: the row `Total,11,1` is a sum"),
        ("5,1\ntime,failed\n6,0\n", "r.csv:1:1: the row `5,1` looks like a record"),
        ('time,failed,note\n5,1,"a\n6,0,b\n', "r.csv:2:5: this quote is not closed"),
        ('time,failed,note\n5,1,"a\n6,0,b', "r.csv:2:5: this quote is not closed"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "(.xls)"),
        (b"<html><table>", "web page"),
        (Path("missing.csv"), "missing.csv: cannot be read"),
    ],
)
def test_a_mistake_is_named(refusal, form, message):
    assert message in refusal(form)


def test_all_mistakes_come_in_one_run_and_like_ones_are_counted(refusal):
    text = refusal("time,failed\n5,maybe\n1,2,3\n" + "-1,1\n" * 500)
    assert text.count("r.csv:") == 12
    assert "The same goes for 490 more rows." in text


def test_a_kind_of_failure_is_not_a_total(read):
    assert len(read("loss,time,failed\ntotal,5,1\npartial,6,1\ntotal,7,1\n").time) == 3


def test_options_name_other_columns(read, refusal):
    text = "Время (ч);time;Status\n48;10:30;отказ\n"
    records = read(text, columns={"time": "время", "failed": "STATUS"}, unit="days")
    assert (records.time.tolist(), records.failed.tolist(), records.time_unit) == ([2], [True], "d")
    assert "Did you mean `Status`?" in refusal(text, columns={"failed": "statis"})
    assert "both" in refusal(CLEAN, columns={"time": "time", "count": "time"})
    assert "does not go with" in refusal("time,as_found,a\n5,ok,1\n", columns={"entry": "a"})


@pytest.mark.parametrize(
    "options",
    [
        {"dates": "dym"},
        {"decimal": ","},
        {"unit": "km"},
        {"columns": {"age": "time"}},
        {"sheet": 1},
    ],
)
def test_a_wrong_option_is_named(refusal, options):
    assert next(iter(options)) in refusal(CLEAN, **options)


@pytest.mark.parametrize(
    ("module", "limit"),
    [
        (files, "MOST_BYTES"),
        (delimited, "MOST_ROWS"),
        (delimited, "MOST_CELLS"),
        (delimited, "MOST_COLUMNS"),
    ],
)
def test_size_is_bounded(refusal, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    assert "too large" in refusal(CLEAN)
