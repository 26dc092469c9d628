"""Which column plays which role."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from stategraph.errors import Place, Report, closest, listed, suggestion
from stategraph.expressions.units import TIME_UNITS
from stategraph.records.table import plain, shown

# The names of each role, without spaces; an earlier one wins.
_NAMES = {
    "time": "time timesincelastadjustment timesinceadjustment timetofailure",
    "failed": "failed event",
    "entry": "entry entryage entrytime ageatentry",
    "count": "count counts",
    "as_found": "asfound asfoundresult asfoundcondition asfoundstatus",
    "previous": "previous previousdate",
    "date": "date",
}
ROLES = tuple(_NAMES)
# To pass over one of these would change the fit without a sign.
_LOOKALIKES = {
    "count": "n qty quantity freq frequency weight weights units items numberofunits numberinstate",
    "entry": "start startage starttime truncation lefttruncation truncated entered",
}
_RUSSIAN_UNITS = {
    "s": "сек",
    "min": "мин",
    "h": "ч час часа часов часы",
    "d": "сут сутки суток дн дни день дня дней",
    "week": "нед недели недель",
    "month": "мес месяц месяца месяцев месяцы",
    "year": "год года годы лет",
}
_UNITS = TIME_UNITS | {
    word: unit for unit, words in _RUSSIAN_UNITS.items() for word in words.split()
}
_REMARK = re.compile(r"([^(\[{,/]+)[(\[{,/](.*?)[)\]}]?")
_TIMELIKE = re.compile(r"time|entry|\bage|life|duration|interval|ttf|^t$", re.IGNORECASE)
_LAST_WORD = re.compile(r"(.+?)(?:[ _.-]in)?[ _.-]([^\W_]+)")


def flag(role: str) -> str:
    return "--" + role.replace("_", "-")


def find_time_unit(text: str) -> str | None:
    """The standard name of `Hours`, `in days`, `hr.` and the like."""
    word = re.sub(r"^(in|operating|running|flight|calendar) |\(s\)$", "", text.strip(" .").lower())
    return _UNITS.get(word)


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


@dataclass(frozen=True)
class Heading:
    """`Time (h)` has the name `time` and the remark `h`."""

    name: str
    remark: str = ""

    @property
    def unit(self) -> str | None:
        return find_time_unit(self.remark or (self.name if len(self.name) > 1 else ""))


@lru_cache(maxsize=1024)
def parse_heading(text: str) -> Heading:
    text = plain(text)[:200]
    if match := _REMARK.fullmatch(text):
        return Heading(_key(match[1]), match[2].strip())
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    match = _LAST_WORD.fullmatch(words)
    # A letter is a unit in `time_d`, but not in `Pump D`.
    if match and find_time_unit(match[2]) and (len(match[2]) > 1 or _TIMELIKE.search(match[1])):
        return Heading(_key(match[1]), match[2])
    return Heading(_key(text))


class Header:
    """A row of cells, taken as headings. `chosen` has the names that the user gave to roles."""

    def __init__(self, cells: Sequence[object], chosen: Mapping[str, str]) -> None:
        self.headings = [plain(cell) for cell in cells]
        self.chosen = chosen
        self._names = {
            index: parse_heading(text).name for index, text in enumerate(self.headings) if text
        }
        self.found = {role: self._called(name) for role, name in chosen.items()}
        taken = {index for indices in self.found.values() for index in indices}
        for role in ROLES:
            if role not in chosen:
                self.found[role] = self._usual(role, taken)
        self.has_dates = bool(self.found["previous"] and self.found["date"])
        self.roles = self._roles()

    def _called(self, name: str) -> list[int]:
        """The columns of a name that the user gave, matched as strictly as finds any."""
        return (
            [index for index in self._names if self.headings[index] == plain(name)]
            or [index for index in self._names if _key(self.headings[index]) == _key(name)]
            or [index for index, own in self._names.items() if own == _key(name)]
        )

    def _usual(self, role: str, taken: set[int]) -> list[int]:
        for name in _NAMES[role].split():
            if found := [i for i, own in self._names.items() if own == name and i not in taken]:
                return found
        return []

    def _roles(self) -> list[str]:
        """The roles that these records need or have."""
        chosen, found = self.chosen, self.found
        if "time" in chosen:
            is_dated = False
        else:
            is_dated = "previous" in chosen or "date" in chosen
            is_dated |= bool(found["previous"] and not found["time"])
        outcomes = ["failed", "as_found"]
        outcome = [role for role in outcomes if role in chosen]
        outcome = outcome or [role for role in outcomes if found[role]]
        outcome = outcome or ["as_found" if is_dated else "failed"]
        optional = ["count"] if outcome == ["as_found"] else ["count", "entry"]
        optional = [role for role in optional if role in chosen or found[role]]
        return [*(["previous", "date"] if is_dated else ["time"]), *outcome, *optional]

    @property
    def columns(self) -> dict[str, int]:
        return {role: self.found[role][0] for role in self.roles if self.found[role]}

    @property
    def is_complete(self) -> bool:
        """Whether it tells both when, and what was found."""
        return all(self.found[role] for role in self.roles if role not in ("count", "entry"))

    @property
    def likeness(self) -> tuple[bool, bool, int]:
        """Greater for a row that is likelier to be the header."""
        return self.is_complete, len(self._names) > 1, len(self.columns)

    def check(self, place: Place, report: Report) -> None:
        """Stops unless each role has one column. Notes what is passed over."""
        for role in self.roles:
            if not self.found[role]:
                report.add(place, *self._missing(role))
            elif len(self.found[role]) > 1:
                twins = listed(self.headings[index] for index in self.found[role])
                cure = f"Rename all but one, or give one's whole heading to `{flag(role)}`."
                report.add(place, f"several columns could be `{role}`: {twins}.", cure)
        if "failed" in self.roles and "as_found" in self.roles:
            report.add(
                place,
                "there is both `failed`, as of lifetimes, and `as_found`, as of calibrations.",
                "Choose one, with `--failed COLUMN` or `--as-found COLUMN`.",
            )
        for role in self.chosen.keys() - self.roles:
            other = "`--time`" if role != "entry" else "calibrations"
            report.add(place, f"`{flag(role)}` does not go with {other}.", "Leave it out.")
        owners: dict[int, str] = {}
        for role, index in self.columns.items():
            if (other := owners.setdefault(index, role)) != role:
                message = f"{shown(self.headings[index])} is given as both `{other}` and `{role}`."
                report.add(place, message, "Give each its own column.")
        report.raise_problems()
        self._note_unused(place, report)

    def _unused(self) -> list[int]:
        used = self.columns.values()
        return [index for index in self._names if index not in used]

    def _missing(self, role: str) -> tuple[str, str]:
        headings = [self.headings[index][:40] for index in self._names]
        there = f"The headings are {listed(headings)}."
        if len(headings) == 1 and re.search(r"[,;].*\w", headings[0]) and not self.is_complete:
            there += " If each row is in one cell, split it with Text to Columns."
        if role in self.chosen:
            name = self.chosen[role]
            message = f"there is no column `{name}`, which `{flag(role)}` asks for."
            return message, suggestion(name, headings, there)
        cure = f"Name the column with `{flag(role)} COLUMN`."
        if role == "failed":
            cure = (
                "Name the column with `--failed COLUMN`, or for calibrations `--as-found COLUMN`. "
                "If every item failed, add a column `failed` with `yes` in each row."
            )
        elif role == "time":
            cure += " For two columns of dates, use `--previous COLUMN --date COLUMN`."
        if any(re.match(r"[-+.]?\d", heading) for heading in headings):
            cure = f"If the table has no header, add one, such as `time,failed`. {cure}"
        elif near := closest(role, (self.headings[index] for index in self._unused())):
            there = suggestion(role, [near], there)
        return f"there is no column `{role}`.", f"{cure} {there}"

    def _note_unused(self, place: Place, report: Report) -> None:
        if self.has_dates and "time" in self.roles and "time" not in self.chosen:
            report.warn(
                place,
                "the column `time` is used, and the dates are not.",
                "To use the dates, give `--previous COLUMN --date COLUMN`.",
            )
        if "date" in self.roles and "failed" in self.roles:
            report.warn(
                place,
                "these are read as lifetimes: an item that failed did so on its `date`.",
                "If it was only found to have failed by then, give `--as-found COLUMN`.",
            )
        for role, lookalikes in _LOOKALIKES.items():
            for index in self._unused() if role not in self.roles else ():
                name = self._names[index]
                is_misspelt = abs(len(name) - len(role)) < 2 and len(set(name) ^ set(role)) < 2
                if (
                    name in lookalikes.split()
                    or role in _words(self.headings[index])
                    or is_misspelt
                ):
                    cure = f'If it is the `{role}`, give `{flag(role)} "{self.headings[index]}"`.'
                    if role == "entry" and "as_found" in self.roles:
                        cure = "Calibrations have no age at entry."
                    report.warn(place, f"the column `{self.headings[index]}` is not used.", cure)


def _words(heading: str) -> list[str]:
    return re.split(r"[\W_]+", heading.lower())
