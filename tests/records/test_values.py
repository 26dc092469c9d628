"""Numbers, units, outcomes and dates."""

import pytest


def table(heading, *cells, delimiter=";"):
    return f"{heading}{delimiter}failed\n" + "".join(f'"{cell}"{delimiter}1\n' for cell in cells)


@pytest.mark.parametrize(
    ("cells", "delimiter", "times", "is_noted"),
    [
        (["1,234", "2,5"], ";", [1.234, 2.5], False),
        (["1,234", "2.5"], ";", [1234, 2.5], False),
        (["1.234", "2,5"], ",", [1234, 2.5], False),
        (["1.234", "0.125"], "\t", [1.234, 0.125], False),
        (["1.234", "1.234.567"], "\t", [1234, 1234567], False),
        (["1,234", "1,23,456"], "\t", [1234, 123456], False),
        (["1.234e3", "1.234"], "\t", [1234, 1.234], False),
        (["1.234", "12.345"], ",", [1.234, 12.345], False),
        (["1.234", "950"], ",", [1.234, 950], True),
        (["1,234", "950"], ",", [1234, 950], True),
        (["1,234", "950"], ";", [1.234, 950], True),
    ],
)
def test_the_decimal_mark_is_settled(read, cells, delimiter, times, is_noted):
    records = read(table("time", *cells, delimiter=delimiter))
    assert (records.time.tolist(), bool(records.notices)) == (times, is_noted)


@pytest.mark.parametrize(
    "text",
    [
        table("time", "1.234", "950"),
        table("time", "1,234", delimiter="\t"),
        table("time", "1,234", "2,5", "2.5"),
        'time,failed,bays\n1.234,1,"1,2"\n',
    ],
)
def test_an_open_decimal_mark_is_refused(refusal, text):
    assert "r.csv:2:1:" in refusal(text)
    assert "`--decimal point` or `--decimal comma`" in refusal(text)


def test_the_decimal_mark_from_another_column_or_the_option(read, refusal):
    assert read("time;failed;load\n1.234;1;2,5\n").time.tolist() == [1234]
    assert read(table("time", "1.234"), decimal="comma").time.tolist() == [1234]
    assert read(table("time", "1.234"), decimal="point").time.tolist() == [1.234]
    assert "with a decimal point" in refusal(table("time", "2,5"), decimal="point")


@pytest.mark.parametrize(
    ("text", "unit", "times", "told"),
    [
        (table("Time (h)", 48), None, [48], "h"),
        (table("time [days]", 2), "hours", [48], "h"),
        (table("time, weeks", 2), "d", [14], "d"),
        (table("time_h", 48), "d", [2], "d"),
        (table("Time in Years", 2), "month", [24], "month"),
        (table("time", 48), "Days", [48], "d"),
        (table("time", "12 months", "1,5 yr", 0), None, [12, 18, 0], "month"),
        (table("time (d)", "12h", 3), None, [0.5, 3], "d"),
        (table("time", "2 d", 3), "h", [48, 3], "h"),
        (table("time", "36:30:00", "1 days 02:00:00"), None, [36.5, 26], "h"),
        ("time,failed\n[h],\n48,1\n", "d", [2], "d"),
    ],
)
def test_units(read, text, unit, times, told):
    records = read(text, unit=unit)
    assert (records.time.tolist(), records.time_unit) == (times, told)


def test_a_unit_is_not_guessed(read, refusal):
    assert "`3` under `time` has no unit" in refusal(table("time", "2 d", 3))
    assert "may be in `h`" in refusal("time (h),entry,failed\n48,1,1\n", unit="d")
    assert read(table("Pump D", 5), columns={"time": "Pump D"}, unit="h").time.tolist() == [5]


def test_entry(read):
    assert read("time (d),entry (h),failed\n2,12,1\n").entry.tolist() == [0.5]
    assert read("time (d),entry,failed\n2,1,1\n").entry.tolist() == [1]
    records = read("time,entry,failed\n2,,1\n2,2,0\n")
    assert records.entry.tolist() == [0, 2]
    assert "r.csv:2:3: warning: empty cells" in str(records.notices[0])


@pytest.mark.parametrize(
    ("role", "heading", "good", "bad", "is_noted"),
    [
        ("as_found", "As Found", "PASS", "Fail", False),
        ("as_found", "as-found", "in tolerance", "OOT", False),
        ("as_found", "AsFound", "OK", "Out-of-tolerance", False),
        ("as_found", "as_found", "P", "F", False),
        ("as_found", "as_found", "1", "0", True),
        ("as_found", "as_found", "yes", "no", True),
        ("as_found", "as_found", "T", "F", True),
        ("as_found", "As found (1 = fail)", "0", "1", False),
        ("as_found", "OOT?", "no", "yes", True),
        ("failed", "failed", "passed", "failed", False),
        ("failed", "event", "censored", "event", False),
        ("failed", "failed (0 = failure)", "1", "0", False),
        ("failed", "is_censored", "1", "0", True),
        ("failed", "censor", "0", "1", True),
    ],
)
def test_the_sense_of_an_outcome(read, role, heading, good, bad, is_noted):
    records = read(f"time,{heading}\n1,{good}\n2,{bad}\n", columns={role: heading})
    assert (records.failed.tolist(), bool(records.notices)) == ([False, True], is_noted)
    assert records.are_calibrations == (role == "as_found")


@pytest.mark.parametrize("heading", ["is_censored", "as_found"])
def test_the_cure_for_a_wrong_sense_works(read, heading):
    role = "failed" if heading != "as_found" else heading
    before = read(f"time,{heading}\n1,1\n", columns={role: heading})
    legend = before.notices[0].cure.split("`")[1]
    after = read(f"time,{heading} {legend}\n1,1\n", columns={role: heading})
    assert (before.failed.tolist(), after.failed.tolist(), after.notices) == ([False], [True], ())


def dated(*rows, heading="previous;date"):
    return f"{heading};as_found\n" + "".join(f"{row};pass\n" for row in rows)


@pytest.mark.parametrize(
    "spelling",
    [
        "2021-03-15",
        "2021-03-15T00:00:00",
        "2021-3-15 0:00",
        "2021/03/15",
        "20210315",
        "15.03.2021",
        "15. 3. 2021",
        "15/3/2021 00:00:00",
        "3/15/2021 12:00 AM",
        "03/15/21",
        "15-03-2021",
        "15-Mar-21",
        "15MAR2021",
        "March 15th, 2021",
        "Monday, 15 March 2021",
        "15. März 2021",
        "15 марта 2021 г.",
        "2021年3月15日",
        "44270",
        "44270,00",
    ],
)
def test_date_spellings(read, spelling):
    records = read(dated(f"2021-01-01;{spelling}"))
    assert (records.time.tolist(), records.time_unit, records.notices) == ([73], "d", ())


def test_times_of_day_and_zones(read):
    records = read(dated("2021-01-01T06:00+03:00;1/13/2021 3:00 PM UTC"), unit="h")
    assert (records.time.tolist(), records.notices) == ([300], ())
    assert "UTC" in read(dated("2021-01-01T06:00Z;2021-01-02")).notices[0].message


def test_the_order_of_day_and_month(read, refusal):
    open_row = "01/02/2021;01/03/2021"
    assert read(dated(open_row, "13/01/2021;14/01/2021")).time.tolist() == [28, 1]
    assert read(dated(open_row, "01/13/2021;01/14/2021")).time.tolist() == [1, 1]
    assert read(dated(open_row), dates="dmy").time.tolist() == [28]
    assert read(dated(open_row, heading="previous;date (mm/dd/yyyy)")).time.tolist() == [1]
    assert read(dated("21-02-01;21-03-01"), dates="ymd").time.tolist() == [28]
    assert read(dated("01/01/2021;02/02/2021")).time.tolist() == [32]
    assert refusal(dated(open_row)) == (
        "r.csv:2:1: `01/02/2021` may be 1 February 2021 or 2 January 2021, and no other date "
        "settles it.\n  Give `--dates dmy` or `--dates mdy`."
    )


@pytest.mark.parametrize(
    "text",
    [
        dated("01.02.2021;01.03.2021"),
        dated("13/02/21;13/03/21"),
        dated("25/12/2021;01/02/2021;01/03/2021", heading="due;previous;date"),
    ],
)
def test_a_likely_order_is_said(read, text):
    records = read(text)
    assert records.time.tolist() == [28]
    assert "read as day, month, year" in records.notices[0].message


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["13/01/2021;01/14/2021"], "`01/14/2021` is not in the order day, month, year, as `13/"),
        (["13.01.2021;01/02/2021"], "no other date settles it"),
        (["13-02-21;13-03-21"], "`--dates dmy` or `--dates ymd`"),
        (["2021-02-01;2021-01-01"], "r.csv:2:12: `2021-01-01` under `date` is before"),
        (["2021-01-01;2021-02-30"], "is not a date"),
        (["2020;2021"], "is not a date"),
        (["Mar-20;Mar-21"], "is not a date"),
        (["1900-01-01;2021-01-01"], "is not between 1901 and 2199"),
        ([";2021-01-01"], "the cell under `previous` is empty"),
    ],
)
def test_a_bad_date_is_named(refusal, rows, message):
    assert message in refusal(dated(*rows))


def test_a_date_against_the_given_order_is_named(refusal):
    assert "change `--dates`" in refusal(dated("13/01/2021;14/01/2021"), dates="mdy")


def test_a_time_of_day_beside_dates_is_no_duration(refusal):
    text = dated("2020-01-01;2021-01-01;10:30:00", heading="previous;date;time")
    assert "To use the dates instead" in refusal(text)
