"""Read records of failures and calibrations, as spreadsheets save them."""

from stategraph.records.observations import Observations
from stategraph.records.reading import read_records

__all__ = ["Observations", "read_records"]
