"""Reads a column of due times: dates in the usual spellings, or spans from now.

Whether 4/1/2027 is in April or in January is settled by the column's other rows, the heading or the user,
and is never guessed.
"""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from adapters.files.order_lists.headings import SECONDS_IN, plain, split_heading
from controller.errors import InputError

Due = float | datetime  # seconds from the start, or a date, which is local unless it has a zone
DATE_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
LONGEST_SPAN = 10 * 365 * 86400

_MONTH_NAMES = (
    "jan january januar jaenner|feb february februar|mar march maer maerz mrz|apr april|may mai|"
    "jun june juni|jul july juli|aug august|sep sept september|oct october okt oktober|"
    "nov november|dec december dez dezember"
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES.split("|"), 1) for name in names.split()}
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son)[a-z]*|mo|di|mi|do|fr|sa|so)\b[.,\s]+"
    r"|\(?(?:星期|周)[一二三四五六日天]\)?"
)
_CLOCK = re.compile(
    r"(?:[\s,t]+(?:at\s|um\s)?|(?<=[日号]))(?P<half>凌晨|早上|上午|中午|下午|晚上)?\s*(?P<hour>\d{1,2})"
    r"(?:(?::|\.(?=\d\d(?:\s*uhr|$)))(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"|[时点](?:(?P<fen>\d{1,2}|半)分?|整)?(?:(?P<miao>\d{1,2})秒)?|(?=\s*(?:[ap]\.?m|uhr)))"
    r"\s*(?:(?P<ampm>[ap])\.?m\.?|uhr)?\s*(?P<zone>z|utc|gmt|(?:utc|gmt)?[+-]\d{1,2}(?::?\d\d)?)?$"
)
_NUMERIC = re.compile(r"(\d{1,4})\s?([./-])\s?(\d{1,2})\s?\2\s?(\d{1,4})\.?")
_CHINESE = re.compile(r"(\d{4}|\d\d)\s*年\s*(\d{1,2})\s*月\s*(\d{1,2})\s*[日号]?")
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_NAMED_MONTH = (
    re.compile(rf"{_DAY}[\s./-]*(?P<month>[a-z]+)[\s.,/-]*(?P<year>\d{{4}}|\d\d)"),
    re.compile(rf"(?P<month>[a-z]+)[\s./-]*{_DAY}[\s,/-]+(?P<year>\d{{4}}|\d\d)"),
    re.compile(rf"(?P<year>\d{{4}})[\s./-]*(?P<month>[a-z]+)[\s./-]*{_DAY}"),
)
_WEEK = (
    re.compile(r"(?P<year>20\d\d)(?:[ /-]?(?:kw|cw|w) ?|年第?)(?P<week>\d{1,2})(?:周|-?(?P<day>[1-7]))?"),
    re.compile(r"(?:kw|cw|week|w) ?(?P<week>\d{1,2})[ ./-]+(?P<year>(?:20)?\d\d)"),
)
_ZONE_IN_HEADING = re.compile(r"(?:utc|gmt) ?(?:[+-](?:0?\d|1[0-4])(?::?[0-5]\d)?)?")
_COMPACT = re.compile(r"(20\d{6})(?:[t ]?(\d\d)(\d\d)(\d\d)?)?")
_NO_YEAR = re.compile(
    r"(\d{1,2})[./-](\d{1,2})\.?|\d{1,2}月\d{1,2}[日号]?|\d{1,2}[\s.-]+[a-z]{3,9}|[a-z]{3,9} \d{1,2}"
)
_SPAN_PART = re.compile(r"(\d{1,12}(?:[.,]\d{1,2})?)\s*([^\W\d]*)\.?\s*")
_DATE_SERIALS = range(36526, 73051)  # how a spreadsheet stores the days of this century
_SERIAL = re.compile(r"[0-9]{5}(?:[.,][0-9]+)?")
_NO_SECONDS = re.compile(r"0\d+|\d\d?[.,]\d\d")  # 0331 or 14.00
_YEAR_AND_MONTH = re.compile(r"20[2-9]\d(?:[.,]?(?:0[1-9]|1[0-2])|[.,][1-9])")
_SPAN_HEADINGS = ("", "due", "duein", "duetime", "deadline")  # these do not say that they head dates
_SECONDS_HEADINGS = ("due", "duein", "duetime", "duedate", "deadline")  # a bare number under these is seconds
_FIX = "write a date like 2026-03-31 14:00, or a span like 90min or 4h"


class _UnclearError(ValueError):
    """Its text completes a sentence that starts with the cell."""


def read_due_times(
    cells: Mapping[int, str], heading: str, order: str | None = None, zone: tzinfo | None = None
) -> tuple[dict[int, Due], list[str]]:
    """The due time for each line, and what the user should know of how they were read."""
    if order is not None and order not in DATE_ORDERS:
        raise InputError(f"--dates is {order!r}; give one of {', '.join(DATE_ORDERS)}")
    column = _Column(cells, heading, order, zone)
    read: dict[str, Due] = {}
    for line, cell in cells.items():
        try:
            if cell not in read:
                read[cell] = column.read(cell)
        except (ValueError, OverflowError, OSError) as error:
            problem = error if isinstance(error, _UnclearError) else f"is no clear time; {_FIX}"
            raise InputError(f"{cell[:80]!r} {problem}", place=f"line {line}, due") from None
    return {line: read[cell] for line, cell in cells.items()}, list(column.notes)


def with_time_of_day(due: str, clock: str) -> str:
    """A column of times adds nothing to a span, or to a date that has its own time."""
    is_day = re.search(r"20\d\d\D|\D20\d\d|\d{8}|\d[./-]\w+[./-]\d", due) and not _split_clock(_tidy(due))[1]
    return f"{due} {clock}".strip() if is_day else due


def read_time(text: str, option: str) -> Due:
    """One time from the command line. A bare number could be anything there, so it needs its unit."""
    try:
        return read_due_times({0: text}, "")[0][0]
    except InputError as error:
        raise InputError(re.sub("give --dates.*", _FIX, error.message), place=option) from None


class _Column:
    def __init__(
        self, cells: Mapping[int, str], heading: str, order: str | None, zone: tzinfo | None
    ) -> None:
        self._name, self._unit = split_heading(heading)
        self._zone = _zone(self._unit) if _ZONE_IN_HEADING.fullmatch(self._unit) else zone
        self._order = order or _order_in_format(self._unit)
        self.notes: dict[str, None] = {}
        bare = [cell for cell in cells.values() if re.fullmatch(r"[\d.,]+", cell)]
        self._holds_months = all(map(_YEAR_AND_MONTH.fullmatch, bare))
        # For each separator, the orders in which all of the column's dates exist.
        self._possible: dict[str, set[str]] = {}
        for cell in set(cells.values()):
            found = _NUMERIC.fullmatch(_split_clock(_tidy(cell))[0])
            if found and len(found[1]) < 4 and (readings := _readings(found)):
                self._possible.setdefault(found[2], set(DATE_ORDERS)).intersection_update(readings)

    def read(self, cell: str) -> Due:
        text = _tidy(cell)
        if not self._unit and _SERIAL.fullmatch(text) and int(text[:5]) in _DATE_SERIALS:
            cell = text = self._from_serial(float(text.replace(",", ".")))
        compact = _COMPACT.fullmatch(text)
        if compact and compact[2]:
            text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}"
        elif not compact and (span := self._span(text)) is not None:
            if span > LONGEST_SPAN:
                raise _UnclearError(f"is too far away; {_FIX}")
            return span
        day_text, clock = _split_clock(text)
        day = self._day(day_text)
        if day is None:
            moment = datetime.fromisoformat(cell)
        else:
            moment = datetime.combine(day, time(23, 59, 59)) if clock is None else _at(day, clock)
        if not 2000 <= moment.year < 2200:
            raise _UnclearError("is not in the years 2000 to 2199; correct the year")
        return moment if moment.tzinfo else moment.replace(tzinfo=self._zone)

    def _from_serial(self, days: float) -> str:
        if self._name in _SPAN_HEADINGS:
            raise _UnclearError(f"may be a spreadsheet's number for a date; format it as one, or {_FIX}")
        self.notes["A due date of five digits is read as a spreadsheet's number for a date."] = None
        moment = datetime(1899, 12, 30) + timedelta(minutes=round(days * 1440))
        return f"{moment:%Y-%m-%d}" if days.is_integer() else f"{moment:%Y-%m-%d %H:%M}"

    def _span(self, text: str) -> float | None:
        text = text.removeprefix("in ").removeprefix("+")
        parts = _SPAN_PART.findall(text)
        if not parts or _SPAN_PART.sub("", text):
            return None
        if all(unit in SECONDS_IN for _, unit in parts):
            return sum(float(number.replace(",", ".")) * SECONDS_IN[unit] for number, unit in parts)
        if len(parts) > 1 or parts[0][1]:
            return None
        number = float(parts[0][0].replace(",", "."))
        if self._unit in SECONDS_IN:
            self.notes[f"Due times are spans from now, in the heading's unit ({self._unit})."] = None
            return number * SECONDS_IN[self._unit]
        if _lacks_year(text.replace(",", ".")):
            return None
        is_month = self._holds_months and _YEAR_AND_MONTH.fullmatch(text)
        doubtful = is_month or _may_be_a_short_date(text) or _NO_SECONDS.fullmatch(text)
        if self._unit or self._name not in _SECONDS_HEADINGS or doubtful:
            raise _UnclearError(f"is a number with no unit that I know; {_FIX}")
        self.notes["A due time that is a bare number is read as seconds from now."] = None
        return number

    def _day(self, text: str) -> date | None:
        if found := _NUMERIC.fullmatch(text):
            return self._numeric_day(found)
        if found := _CHINESE.fullmatch(text) or re.fullmatch(r"(20\d\d)(\d\d)(\d\d)", text):
            return date(_year(found[1]), int(found[2]), int(found[3]))
        for pattern in _NAMED_MONTH:
            if (found := pattern.fullmatch(text)) and found["month"] in _MONTHS:
                return date(_year(found["year"]), _MONTHS[found["month"]], int(found["day"]))
        if found := _WEEK[0].fullmatch(text) or _WEEK[1].fullmatch(text):
            if not (weekday := found.groupdict().get("day")):
                self.notes["A due date that names only a week is the end of its Sunday."] = None
            return date.fromisocalendar(_year(found["year"]), int(found["week"]), int(weekday or 7))
        if _lacks_year(text) or re.fullmatch(r"(?:kw|cw|week|w) ?\d\d?|第?\d\d?周", text):
            raise _UnclearError(f"has no year; {_FIX}")
        return None

    def _numeric_day(self, found: re.Match[str]) -> date:
        readings = _readings(found, self._order)
        if not readings:
            raise _UnclearError(
                f"is no date{(self._order and f' as {DATE_ORDERS[self._order]}') or ''}; {_FIX}"
            )
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        orders = self._possible[found[2]] & set(readings)
        if found[2] == "." and "dmy" in orders:
            return readings["dmy"]  # all who write dates with dots put the day first
        if len({readings[order] for order in orders}) != 1:
            days = " or ".join(f"{day.day} {day:%B %Y}" for day in dict.fromkeys(readings.values()))
            choices = " or ".join(f"--dates {order}" for order in readings)
            raise _UnclearError(f"may be {days}, and no other row settles it; give {choices}")
        order = min(orders)
        self.notes[f"Dates are read as {DATE_ORDERS[order]}, as other rows of the column show."] = None
        return readings[order]


def _tidy(cell: str) -> str:
    return " ".join(_WEEKDAY.sub(" ", plain(cell[:100])).split())


def _split_clock(text: str) -> tuple[str, re.Match[str] | None]:
    clock = None if _NUMERIC.fullmatch(text) else _CLOCK.search(text)  # `31. 3.27` does not end in 3:27
    return (text[: clock.start()].strip(), clock) if clock else (text, None)


def _at(day: date, clock: re.Match[str]) -> datetime:
    hour, half = int(clock["hour"]), clock["ampm"] or clock["half"]
    minute = 30 if clock["fen"] == "半" else int(clock["minute"] or clock["fen"] or 0)
    second = int(clock["second"] or clock["miao"] or 0)
    if half == "晚上" and hour in (12, 1, 2, 3):  # in the night that ends the day
        day, hour = day + timedelta(days=1), hour % 12
    elif half and hour <= 12 and (half, hour) != ("中午", 11):
        hour = hour % 12 + (0 if half in ("a", "凌晨", "早上", "上午") else 12)
    if (hour, minute, second) == (24, 0, 0):
        day, hour = day + timedelta(days=1), 0
    return datetime.combine(day, time(hour, minute, second), _zone(clock["zone"]) if clock["zone"] else None)


def _zone(text: str) -> tzinfo:
    if offset := re.search(r"([+-])(\d{1,2}):?(\d\d)?$", text):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    return UTC


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError
    return int(digits) + (2000 if len(digits) == 2 else 0)


def _readings(found: re.Match[str], given: str | None = None) -> dict[str, date]:
    """The date in each order in which it exists."""
    readings = {}
    for order in ["ymd"] if len(found[1]) == 4 else [given] if given else DATE_ORDERS:
        parts = dict(zip(order, (found[1], found[3], found[4]), strict=True))
        try:
            readings[order] = date(_year(parts["y"]), int(parts["m"]), int(parts["d"]))
        except ValueError:
            continue
    # A short year seldom comes first, so that reading counts only where it gives a year near ours.
    if len(readings) > 1 and "ymd" in readings and not -1 <= readings["ymd"].year - date.today().year <= 2:
        del readings["ymd"]
    return readings


def _order_in_format(unit: str) -> str | None:
    """From a heading such as `Due (dd/mm/yyyy)` or `Termin (TT.MM.JJ)`."""
    found = re.match(r"([dmytj])\1*[./-]([dmytj])\2*[./-]([dmytj])", unit)
    order = "".join(found.groups()).replace("t", "d").replace("j", "y") if found else ""
    return order if order in DATE_ORDERS else None


def _lacks_year(text: str) -> bool:
    found = _NO_YEAR.fullmatch(text)
    if found is None or found[1] is None:
        return found is not None and (not text.isascii() or any(w in _MONTHS for w in re.split(r"\W", text)))
    low, high = sorted((int(found[1]), int(found[2])))
    return 1 <= low <= 12 and high <= 31


def _may_be_a_short_date(digits: str) -> bool:
    """Such as 270331, 310327 or 31032027."""
    found = re.fullmatch(r"(\d\d?)()(\d\d)(\d\d|20\d\d)", digits) if len(digits) > 5 else None
    return found is not None and bool(_readings(found))
