"""An order list in CSV, as a spreadsheet saves it."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from adapters.text import read_text
from controller.errors import InputError

MAX_JOBS = 100_000
_HEADINGS = {
    "job": {"job", "jobid", "jobno", "id", "order", "orderid", "orderno", "ordernumber"},
    "product": {"product", "productid", "productname", "item", "article", "part", "sku"},
    "quantity": {"quantity", "qty", "count", "amount", "pieces", "pcs"},
    "priority": {"priority", "prio"},
    "due": {"due", "duedate", "duetime", "duein", "deadline"},
}
_UNITS = {"": 1, "s": 1, "sec": 1, "min": 60, "h": 3600, "d": 86400}
_DURATION = re.compile(r"(\d+(?:[.,]\d{1,2})?)\s*(s|sec|min|h|d|)")
_DATE = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})(?:[ ,]+(\d{1,2}):(\d\d)(?::(\d\d))?\s*([ap]m)?)?")
# 1.200 and 1,200 are left out: each is 1.2 in one country and 1200 in another.
_NUMBER = re.compile(
    r"[+-]?\d{1,3}(?:[ ']\d{3}){1,2}|[+-]?\d{1,9}(?:[.,]0{1,2})?|\d(?:[.,]\d{1,9})?[eE]\+0?\d"
)
_DATE_SERIALS = range(36526, 73051)  # how a spreadsheet stores the days of this century


@dataclass(frozen=True)
class Order:
    """One job. A row with a quantity of three gives three of these."""

    job: str
    product: str
    priority: int = 0
    due: float | datetime | None = None  # seconds from the start, or a date, local unless it has a zone
    line: int = 0
    named: bool = True  # False: the file gave no id, so `job` is the product and a count

    def due_in(self, start: datetime) -> float | None:
        """Seconds from `start`."""
        return self.due.timestamp() - start.timestamp() if isinstance(self.due, datetime) else self.due


def read_orders(
    path: str | Path, products: Collection[str] | None = None, encoding: str | None = None
) -> list[Order]:
    """The jobs in file order. With `products`, any other product is an error."""
    try:
        return _orders(read_text(path, encoding=encoding), products)
    except InputError as error:
        raise InputError(error.message, file=str(path), place=error.place) from None


def _orders(text: str, products: Collection[str] | None) -> list[Order]:
    orders: dict[str, Order] = {}
    made: Counter[str] = Counter()
    for line, row in _rows(text):
        product = _product(row, line, products)
        quantity = _whole(row, "quantity", line, default=1)
        if quantity < 0 or len(orders) + quantity > MAX_JOBS:
            problem = f"{quantity} is out of range; a list holds 0 to {MAX_JOBS:,} jobs in all"
            raise InputError(problem, place=f"line {line}, quantity")
        priority, due, name = _whole(row, "priority", line, default=0), _due(row, line), row.get("job", "")
        if any(unicodedata.category(sign) == "Cc" for sign in name):
            raise InputError(f"{name!r} holds a control character; retype it", place=f"line {line}, job")
        for piece in range(1, quantity + 1):
            made[product] += 1
            job = (name if quantity == 1 else f"{name}-{piece}") if name else f"{product}-{made[product]}"
            if job in orders:
                problem = f"{job!r} is already on line {orders[job].line}; give each row its own id"
                raise InputError(problem, place=f"line {line}, job")
            orders[job] = Order(job, product, priority, due, line, named=bool(name))
    if not orders:
        raise InputError("lists no job; add a row with a product under the headings")
    return list(orders.values())


def _rows(text: str) -> Iterator[tuple[int, dict[str, str]]]:
    """The rows under the headings. The separator is the one that makes some line into headings."""
    separator, first_line, headings = _find_headings(text)
    columns = _columns(headings, first_line)
    body = text.split("\n", first_line)[first_line:]
    reader = csv.reader(io.StringIO("".join(body)), delimiter=separator, skipinitialspace=True)
    line = first_line + 1
    try:
        for raw in reader:
            cells = [_clean(cell) for cell in raw]
            if raw and "\n" in raw[-1] and raw[-1].count(separator) >= len(headings) - 1 > 0:
                raise InputError("a quotation mark is never closed; close or remove it", place=f"line {line}")
            if any(cells[len(headings) :]):
                problem = (
                    f"has {len(cells)} cells under {len(headings)} headings; quote any with {separator!r}"
                )
                raise InputError(problem, place=f"line {line}")
            row = {name: cells[index] for name, index in columns.items() if index < len(cells)}
            if any(row.values()) and cells != headings and not _is_remark(cells, row):
                yield line, row
            line = first_line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"is not CSV ({error}); save the sheet as CSV", place=f"line {line}") from None


def _is_remark(cells: list[str], row: dict[str, str]) -> bool:
    """Whether the row is a comment, or the sum under a table."""
    filled = [cell for cell in cells if cell]
    if filled[0].casefold().rstrip(":") in ("total", "sum", "grand total"):
        return row.get("product", "") in ("", filled[0])
    return cells[0].startswith("# ") and len(filled) == 1


def _find_headings(text: str) -> tuple[str, int, list[str]]:
    for number, line in enumerate(text.split("\n", 50)[:50], 1):
        found = []
        for separator in ",;\t|":
            cells = next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True), [])
            keys = [_key(cell) for cell in cells]
            if _HEADINGS["product"] & set(keys):
                found.append((len(cells), separator, [_clean(cell) for cell in cells]))
        if found:
            _, separator, headings = max(found, key=lambda candidate: candidate[0])
            return separator, number, headings
    raise InputError(
        "has no column headed 'product'; start with a row such as: job,product,quantity,priority,due"
    )


def _columns(headings: list[str], line: int) -> dict[str, int]:
    columns = {}
    for name, synonyms in _HEADINGS.items():
        keys = [_key(heading) for heading in headings]
        found = [i for i, key in enumerate(keys) if key == name]
        found = found or [i for i, key in enumerate(keys) if key in synonyms]
        if len(found) > 1:
            both = " and ".join(repr(headings[index]) for index in found)
            raise InputError(f"{both} could each be the {name}; head just one {name!r}", place=f"line {line}")
        if found:
            columns[name] = found[0]
    return columns


def _clean(cell: str) -> str:
    cell = cell.replace("\u200b", "").replace("\ufeff", "").strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell  # how Excel keeps 007 as text


def _key(heading: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


def _product(row: dict[str, str], line: int, products: Collection[str] | None) -> str:
    product, place = row.get("product", ""), f"line {line}, product"
    if not product:
        raise InputError("is empty; name the product or delete the row", place=place)
    if products is not None and product not in products:
        raise InputError(f"{product!r} is not in the plant; use one of {', '.join(products)}", place=place)
    return product


def _whole(row: dict[str, str], column: str, line: int, default: int) -> int:
    text = unicodedata.normalize("NFKC", row.get(column, "")).replace("−", "-")
    if not text:
        return default
    value = float(re.sub("[ ']", "", text).replace(",", ".")) if _NUMBER.fullmatch(text) else None
    if value is None or not value.is_integer():
        problem = f"{text!r} is not a plain whole number; write it with digits alone, such as 12"
        raise InputError(problem, place=f"line {line}, {column}")
    return int(value)


def _due(row: dict[str, str], line: int) -> float | datetime | None:
    text = unicodedata.normalize("NFKC", row.get("due", ""))
    if not text:
        return None
    if (match := _DURATION.fullmatch(text.lower())) is not None:
        count = float(match[1].replace(",", "."))
        if match[2] or int(count) not in _DATE_SERIALS:
            return count * _UNITS[match[2]]
    try:
        date = _DATE.fullmatch(text.lower())
        moment = _date(date) if date else datetime.fromisoformat(text)
        moment.timestamp()
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"{text!r} is no clear time; write a date like 2026-03-31 14:00, or a span like 90min or 4h",
            place=f"line {line}, due",
        ) from None
    return moment


def _date(match: re.Match[str]) -> datetime:
    """Read a date.

    A day with no time is due at its end. 01/02/2026 is refused, because it could mean either of two days.
    """
    first, second, third = (int(match[group]) for group in (1, 3, 4))
    if len(match[1]) == 4:
        year, month, day = first, second, third
    elif len(match[4]) != 4:
        raise ValueError
    elif match[2] == "." or first > 12 or first == second:
        day, month, year = first, second, third
    elif second > 12:
        month, day, year = first, second, third
    else:
        raise ValueError
    if match[5] is None:
        return datetime(year, month, day, 23, 59, 59)
    hour = int(match[5]) if match[8] is None else int(match[5]) % 12 + 12 * (match[8] == "pm")
    return datetime(year, month, day, hour, int(match[6]), int(match[7] or 0))
