"""The moments that one cell could mean."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone

from stategraph.records.table import plain

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = (
    "january januar janvier enero январь января",
    "february februar février febrero февраль февраля",
    "march märz mrz mars marzo март марта",
    "april avril abril апрель апреля",
    "may mai mayo май мая",
    "june juni juin junio июнь июня",
    "july juli juillet julio июль июля",
    "august août agosto август августа",
    "september septembre septiembre сентябрь сентября",
    "october oktober octobre octubre октябрь октября",
    "november novembre noviembre ноябрь ноября",
    "december dezember décembre diciembre декабрь декабря",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME_OF_DAY = re.compile(
    r"(?:,? (?:at )?|t)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<utc>z|utc|gmt)?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?$"
)
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b|(?<=\d) ?(г|года)\.?$|[日일]")
_THREE_NUMBERS = re.compile(r"(\d{1,4}) ?([-./ ]) ?(\d\d?) ?\2 ?(\d{1,4})\.?")
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
# From 1927 to 2119. A smaller number is likelier a year or a duration.
_SERIALS = 10_000, 80_000


@dataclass(frozen=True)
class Spelling:
    moments: dict[str, datetime]
    """By the order of day, month and year; under the key "" if the cell itself settles that."""
    separator: str = ""
    """Between the numbers of a date whose order is open."""


def spelling(cell: object, day_zero: datetime) -> Spelling:
    """It has no moments if the cell is not a date."""
    if isinstance(cell, datetime):
        return Spelling({"": cell})
    if isinstance(cell, date):
        return Spelling({"": datetime.combine(cell, time())})
    text = plain(cell).removesuffix(".0")
    with suppress(ValueError):
        if _SERIAL.fullmatch(text):
            days = float(text.replace(",", "."))
            if _SERIALS[0] <= days < _SERIALS[1]:
                return Spelling({"": day_zero + timedelta(days=days)})
        elif re.match(r"\d{4}-\d\d-\d\d($|[T ]\d\d:)|(19|20)\d{6}($|T)", text):
            return Spelling({"": datetime.fromisoformat(text)})
    with suppress(ValueError):
        return _written(text.casefold()) if len(text) < 80 else Spelling({})
    return Spelling({})


def _written(text: str) -> Spelling:
    clock = time()
    if match := _TIME_OF_DAY.search(text):
        text, clock = text[: match.start()], _time_of_day(match)
    text = re.sub(r"[年月년월] ?", "-", _FILLER.sub("", _WEEKDAY.sub("", text))).strip()
    if match := _THREE_NUMBERS.fullmatch(text):
        parts = [match[1], match[3], match[4]]
        if len(parts[0]) == 4:
            return Spelling(_moments(parts, {"": "ymd"}, clock))
        return Spelling(_moments(parts, {order: order for order in ORDERS}, clock), match[2])
    parts = re.findall(r"\d+|[^\W\d]+", text)
    named = [index for index, part in enumerate(parts) if not part.isdecimal()]
    if len(parts) != 3 or named not in ([0], [1]):
        return Spelling({})
    parts[named[0]] = str(_month(parts[named[0]]))
    order = "mdy" if named == [0] else "ymd" if len(parts[0]) == 4 else "dmy"
    return Spelling(_moments(parts, {"": order}, clock))


def _month(word: str) -> int:
    months = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    (month,) = months  # a ValueError, unless it begins the name of just one
    return month


def _moments(parts: list[str], orders: dict[str, str], clock: time) -> dict[str, datetime]:
    moments = {}
    for key, order in orders.items():
        day, month, year = (parts[order.index(letter)] for letter in "dmy")
        if len(year) in (2, 4) and len(day) <= 2:
            century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
            with suppress(ValueError):
                day_itself = date(century + int(year), int(month), int(day))
                moments[key] = datetime.combine(day_itself, clock)
    return moments


def _time_of_day(match: re.Match[str]) -> time:
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    zone = UTC if match["utc"] else None
    if match["sign"]:
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        zone = timezone(offset if match["sign"] == "+" else -offset)
    second = float((match["second"] or "0").replace(",", "."))
    return time(hour, int(match["minute"]), int(second), int(second % 1 * 1e6), zone)
