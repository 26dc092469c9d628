from decimal import Decimal

import numpy as np
import pandas as pd
import pytest


@pytest.mark.parametrize(
    ("time", "failed"),
    [
        ([2, 3.0], (True, False)),
        (range(2, 4), np.array([1, 0])),
        (np.array([2, 3], "f4"), np.array(["yes", "no"])),
        ([Decimal(2), "3"], [np.True_, 0]),
        (pd.array([2, 3], "Int64"), pd.array([True, False], "boolean")),
        (pd.array(["2", "3"], "string"), pd.Categorical(["failed", "censored"])),
    ],
)
@pytest.mark.parametrize("kind", [dict, pd.DataFrame])
def test_types_of_column(read, kind, time, failed):
    records = read(kind({"Time": time, 7: ["a", None], "Failed": failed}))
    assert (records.time.tolist(), records.failed.tolist()) == ([2, 3], [True, False])
    assert records.notices == ()


@pytest.mark.parametrize("resolution", ["s", "ns"])
def test_datetimes_and_timedeltas(read, refusal, resolution):
    previous = pd.to_datetime(["2021-03-27"]).as_unit(resolution).tz_localize("Europe/Berlin")
    frame = pd.DataFrame({"previous": previous, "as_found": "pass"})
    frame["date"] = frame.previous + pd.DateOffset(days=2)
    assert read(frame, unit="h").time.tolist() == [47]  # the clocks went forward
    assert read(frame.astype(object), unit="h").time.tolist() == [47]
    assert read({"time": frame.date - frame.previous, "failed": [1]}).time.tolist() == [47 / 24]
    assert "is not a time" in refusal({"time": frame.date, "failed": [1]})
    assert "is empty" in refusal(frame.assign(date=pd.NaT))


def test_months_stay_months(read):
    records = read({"time": np.array([3], "m8[M]"), "failed": [1]})
    assert (records.time.tolist(), records.time_unit) == ([3], "month")


@pytest.mark.parametrize(
    "time",
    [
        [1, None],
        [1.0, np.nan],
        pd.array([1, None], "Int64"),
        pd.array(["1", None], "string"),
        pd.Categorical([1, None]),
        pd.to_timedelta(["1h", None]),
    ],
)
def test_a_missing_value_is_named_by_its_label(refusal, time):
    frame = pd.DataFrame({"time": time, "failed": [1, 0]}, index=["P-1", "P-2"])
    assert refusal(frame).startswith(
        "records, row P-2, column time: the cell under `time` is empty"
    )


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"time": [1, 2], "failed": [1]}, "differ in length"),
        ({"time": [1, 2], "failed": True}, "not a column"),
        ({"time": np.ones((2, 2)), "failed": [1, 1]}, "not a column"),
        ({"time": [], "failed": []}, "no rows"),
        ({"time": [True], "failed": [1]}, "not a time"),
        ({"time": [[1], 10**400], "failed": [1, 1]}, "not a time"),
        ({"time": np.ma.array([1, 2], mask=[0, 1]), "failed": [1, 1]}, "row 1, column time"),
        (pd.DataFrame([[1, 2, 1]], columns=["time", "time", "failed"]), "several columns"),
        ([1, 2], "cannot be read from a `list`"),
    ],
)
def test_a_wrong_source_is_named(refusal, source, message):
    assert message in refusal(source)


def test_empty_rows_are_skipped_with_a_notice(read):
    records = read(pd.DataFrame({"time": [1, None, 3], "failed": ["yes", None, "no"]}))
    assert records.time.tolist() == [1, 3]
    assert str(records.notices[0]).startswith("records, row 1: warning")


def test_the_result_shares_no_memory_with_the_source(read):
    time = np.array([1.0, 2.0])
    records = read({"time": time, "count": time, "failed": [1, 0]})
    assert not np.shares_memory(time, records.time)
    assert not np.shares_memory(time, records.count)
