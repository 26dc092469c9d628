"""Records that are written in any form are read back as they were, or refused with a cure."""

import csv
import io
from datetime import date, timedelta

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from stategraph.errors import ModelError

quickly = settings(
    max_examples=120,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
layouts = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t"),
        "lineterminator": st.sampled_from(["\n", "\r\n"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
        "title": st.sampled_from([[], [["Depot 4, time to failure"], []]]),
    }
)


def written(rows, encoding, title, **dialect):
    stream = io.StringIO()
    csv.writer(stream, **dialect).writerows(title + rows)
    return stream.getvalue().encode(encoding)


@quickly
@given(
    rows=st.lists(
        st.tuples(st.integers(0, 10**7), st.booleans(), st.integers(1, 5000)),
        min_size=1,
        max_size=5,
    ),
    places=st.integers(0, 4),
    marks=st.sampled_from([".", ",", ".,", ",.", ",\xa0", ".'"]),
    words=st.sampled_from([("0", "1"), ("No", "Yes"), ("FALSE", "TRUE"), ("censored", "failed")]),
    note=st.text(' ,;"\nabя', max_size=6),
    layout=layouts,
)
def test_lifetimes(read, rows, places, marks, words, note, layout):
    local = str.maketrans({".": marks[0], ",": marks[1:]})
    times = [digits / 10**places for digits, _, _ in rows]
    cells = [
        [f"{time:,.{places}f}".translate(local), note, words[failed], f"{count:,}".translate(local)]
        for time, (_, failed, count) in zip(times, rows, strict=True)
    ]
    content = written([["Time", "Note", "Failed", "Count"], *cells], **layout)
    records = read(content, decimal="point" if marks[0] == "." else "comma")
    assert list(zip(records.time, records.failed, records.count, strict=True)) == [
        (time, failed, count) for time, (_, failed, count) in zip(times, rows, strict=True)
    ]
    try:
        unaided = read(content)
    except ModelError as error:
        said = str(error)
    else:
        if (unaided.time == records.time).all() and (unaided.count == records.count).all():
            return
        said = " ".join(map(str, unaided.notices))
    # `1.234` in each row of a file with commas between cells is taken at its word.
    assert "--decimal" in said or (marks, layout["delimiter"]) == (",.", ",")


@quickly
@given(
    rows=st.lists(
        st.tuples(st.dates(date(1980, 1, 1), date(2050, 1, 1)), st.integers(0, 2000)),
        min_size=1,
        max_size=4,
    ),
    form=st.sampled_from(
        ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%y-%m-%d", "%d-%b-%y"]
    ),
    layout=layouts,
)
def test_dated_calibrations(read, rows, form, layout):
    cells = [[f"{day:{form}}", f"{day + timedelta(days):{form}}", "pass"] for day, days in rows]
    content = written([["Previous", "Date", "As found"], *cells], **layout)
    expected = [days for _, days in rows]
    assert read(content, dates=form[1::3].lower().replace("b", "m")).time.tolist() == expected
    try:
        times, said = read(content).time.tolist(), ""
    except ModelError as error:
        times, said = None, str(error)
    assert times == expected or "--dates" in said


@quickly
@given(
    text=st.sampled_from(
        [
            'time (h),failed,entry,count\n"1,250.5",yes,0,2\n2 d,no,1:30,1\n',
            "previous;date;as_found\n13.01.2021;1 Mar 2022 10:00+01;1\n44270;2022-01-01;fail\n",
        ]
    ),
    edits=st.lists(
        st.tuples(st.integers(0, 80), st.integers(0, 3), st.text(',;"\n\0-.:09e(²', max_size=3)),
        max_size=3,
    ),
)
def test_a_damaged_file_gives_sound_records_or_a_placed_error(read, text, edits):
    for start, length, new in edits:
        text = text[:start] + new + text[start + length :]
    try:
        records = read(text)
    except ModelError as error:
        places = {problem.place.file for problem in error.problems}
    else:
        places = {records.file}
        assert np.isfinite(records.time).all()
        assert ((records.entry >= 0) & (records.entry <= records.time)).all()
        assert ((records.count >= 1) & (records.count % 1 == 0)).all()
    assert places == {"r.csv"}
