"""An order list as a planner saves it, in CSV or Excel. Every command and the console read it here."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, tzinfo
from pathlib import Path

from adapters.files.order_lists.code_pages import text_of
from adapters.files.order_lists.columns import Columns
from adapters.files.order_lists.counts import MAX_JOBS as MAX_JOBS
from adapters.files.order_lists.due_times import Due, read_due_times, with_time_of_day
from adapters.files.order_lists.headings import ENDS, FIELDS, PIECES, plain
from adapters.files.order_lists.numbers import whole_number
from adapters.files.order_lists.remarks import (
    Closing,
    Sums,
    closing,
    is_decoration,
    is_remark,
    is_total_label,
    seems_closed,
)
from adapters.files.order_lists.table import Table, note_on, table_in_text
from adapters.files.order_lists.workbook import NO_VALUE, is_workbook, table_in_workbook
from adapters.text import read_bytes
from controller.errors import InputError
from controller.jobs import ids
from controller.jobs.part_names import part_names
from controller.model.transport import transport_name

_NOTHING = ("", "-", "–", "—")
_NO_DATE = re.compile(
    r"00[./]00[./]0000|0000-?00-?00|9999-?12-?31|31\.12\.9999|12/31/9999"
)  # as an ERP writes it
_OPEN_DATE = re.compile(r"(?:t\.?b\.?[dac]|n[./]?a|none|open|offen|k\. ?a|待定|未定|无)\.?")
_LOW_FIRST = re.compile(r"\b[01] ?(=|is|:)? ?(high|top|first|urgent|ho[ec]|最|高)")
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
_FAILED_FORMULA = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|ERROR)")
_CLOSED_NOTES = {
    "cancelled": "Cancelled by its status, so its quantity counts as 0",
    "at rest": "Done or on hold by its status, so nothing is ordered for it",
}


@dataclass(frozen=True)
class Reading:
    """What a user may say about a list, where it leaves a doubt."""

    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # field to heading; "" for no such column
    sheet: str | None = None
    dates: str | None = None  # dmy, mdy or ymd
    zone: tzinfo | None = None  # of dates that name none; else this computer's


@dataclass(frozen=True)
class Line:
    """One row of the list."""

    order: str  # empty if the row names none
    product: str
    quantity: int
    priority: int
    due: Due | None
    line: int
    closed: Closing | None = None  # by its status

    @property
    def to_make(self) -> int:
        return 0 if self.closed else self.quantity


@dataclass(frozen=True)
class Order:
    """One job. A row with a quantity of three gives three of these."""

    job: str
    product: str
    priority: int = 0
    due: Due | None = None
    line: int = 0
    named: bool = True  # False: the file gave no id, so `job` is the product and a count
    order: str = ""

    def due_in(self, start: datetime) -> float | None:
        """Seconds from `start`."""
        return self.due.timestamp() - start.timestamp() if isinstance(self.due, datetime) else self.due


@dataclass(frozen=True)
class OrderList:
    lines: list[Line]
    jobs: list[Order]  # in file order
    headings: list[str]
    used: dict[str, str]  # field to heading
    left_out: list[str]
    notes: list[str]
    zone: tzinfo | None = None  # given to its dates that name none

    def account(self) -> list[str]:
        """How the file was read, in sentences for the user."""
        used = ", ".join(f"{heading!r} as {name}" for name, heading in self.used.items())
        left_out = [f"Left out {', '.join(map(repr, self.left_out))}."] if self.left_out else []
        return [f"Used {used}.", *left_out, *self.notes]


def read_orders(
    path: str | Path, products: Collection[str] | None = None, encoding: str | None = None
) -> list[Order]:
    """The jobs in file order. With `products`, any other product is an error."""
    return load_order_list(path, products, Reading(encoding)).jobs


def load_order_list(path: str | Path, products: Collection[str] | None, reading: Reading) -> OrderList:
    return parse_order_list(read_bytes(path), str(path), products, reading)


def parse_order_list(data: bytes, file: str, products: Collection[str] | None, reading: Reading) -> OrderList:
    try:
        product_heading = reading.columns.get("product") or None
        if product_heading is not None and re.fullmatch(r"#\d+", product_heading):
            product_heading = None
        if is_workbook(data):
            table, notes = table_in_workbook(data, reading.sheet, product_heading)
        else:
            text, found = text_of(data, reading.encoding, products or ())
            table = table_in_text(text, product_heading)
            notes = [f"Read as {found}; if names look wrong, give --encoding."] if found else []
        return _Reader(table, products, reading, notes).read()
    except InputError as error:
        raise InputError(error.message, file=file, place=error.place) from None


class _Reader:
    def __init__(self, table: Table, products: Collection[str] | None, reading: Reading, notes: list[str]):
        rows = [
            (line, cells)
            for line, cells in table.rows
            if cells != table.headings and not is_decoration(cells)
        ]
        self._table = replace(table, rows=rows)
        self._products, self._reading = products, reading
        self._columns = Columns(self._table, reading.columns, products)
        self._notes = [*notes, *self._columns.notes]

    def read(self) -> OrderList:
        columns, table = self._columns, self._table
        rows = dict(self._rows())
        dues = self._due_times(rows)
        lines = [self._line(number, row, dues.get(number)) for number, row in rows.items()]
        if not lines:
            raise InputError("lists no job; add a row with a product under the headings")
        if "quantity" in columns.of:
            self._note("An empty quantity counts as 1", [line for line in rows if not rows[line]["quantity"]])
        self._note(
            "Without an order number, a row that is edited and sent again counts as new",
            [line.line for line in lines if not line.order],
        )
        if "priority" in columns.of and _LOW_FIRST.search(plain(table.headings[columns.of["priority"]])):
            self._notes.append("The heading puts priority 1 first, but here the highest number goes first.")
        self._note(
            "Named like a total, but no sum of the rows above, so it is ordered",
            [line.line for line in lines if line.to_make and is_total_label(line.order)],
        )
        self._check_repeats(lines)
        self._note_closed_rows(lines)
        used = {
            name: columns.label(columns.of[name]) for name in (*FIELDS, *ENDS, "time") if name in columns.of
        }
        left_out = [
            columns.label(index) for index in columns.spare if table.headings[index] or table.column(index)
        ]
        headings = [columns.label(index) for index in range(len(table.headings))]
        return OrderList(lines, _jobs(lines), headings, used, left_out, self._notes, self._reading.zone)

    def _note(self, text: str, lines: list[int]) -> None:
        self._notes += note_on(text, lines)

    def _rows(self) -> Iterator[tuple[int, dict[str, str]]]:
        skipped = []
        sums = Sums()
        for line, cells in self._table.rows:
            row = {
                name: cells[index] if index < len(cells) else "" for name, index in self._columns.of.items()
            }
            quantity = whole_number(row.get("quantity", ""), PIECES)
            bare_sum = (
                line == self._table.rows[-1][0]
                and quantity == sums.total
                and sum(map(bool, row.values())) == 1
            )
            is_remark = not row.get("to") and self._is_remark(cells, row.get("product", ""))
            labelled_sum = is_total_label(row.get("job", "")) and sums.has(row.get("product", ""), quantity)
            if not any(row.values()) or bare_sum or labelled_sum or is_remark:
                skipped.append(line)
                sums.group = 0
                continue
            for name, cell in row.items():
                if cell == NO_VALUE or _FAILED_FORMULA.fullmatch(cell):
                    problem = (
                        f"its formula gives no value ({cell}); mend it in the spreadsheet, and save again"
                    )
                    raise InputError(problem, place=f"line {line}, {name}")
            sums.add(row.get("product", ""), quantity or 0)
            yield line, row
        self._note("Skipped as a total or a remark", skipped)

    def _is_remark(self, cells: list[str], product: str) -> bool:
        return product not in (self._products or ()) and is_remark(cells, product)

    def _note_closed_rows(self, lines: list[Line]) -> None:
        for kind, text in _CLOSED_NOTES.items():
            self._note(text, [line.line for line in lines if line.closed == kind])
        if any(line.closed for line in lines):
            self._notes.append(
                "The status can be ignored, and such rows ordered; give --column status= for that."
            )
        at_rest = {(line.order, line.product) for line in lines if line.closed == "at rest"}
        self._note(
            "Has the order and product of a row that is done or on hold, so any parts that were ordered "
            "for that row count towards it",
            [
                line.line
                for line in lines
                if line.order and line.to_make and (line.order, line.product) in at_rest
            ],
        )
        spare, headings = self._columns.spare, self._table.headings
        ordered = {line.line for line in lines if line.to_make}
        closed = [
            line
            for line, cells in self._table.rows
            if line in ordered and any(seems_closed(headings[i], cells[i]) for i in spare if i < len(cells))
        ]
        self._note("Marked as done, held or cancelled, but ordered all the same unless you delete it", closed)

    def _due_times(self, rows: Mapping[int, Mapping[str, str]]) -> dict[int, Due]:
        if "due" not in self._columns.of:
            return {}
        undated = {line for line, row in rows.items() if _OPEN_DATE.fullmatch(plain(row["due"][:40]))}
        self._note("The due time is left open, so there is none", sorted(undated))
        cells = {
            line: with_time_of_day(row["due"], row["time"]) if "time" in row else row["due"]
            for line, row in rows.items()
            if line not in undated and row["due"] not in _NOTHING and not _NO_DATE.fullmatch(row["due"])
        }
        heading, reading = self._table.headings[self._columns.of["due"]], self._reading
        dues, notes = read_due_times(cells, heading, reading.dates, reading.zone)
        self._notes += notes
        now = datetime.now().timestamp()
        past = [line for line, due in dues.items() if isinstance(due, datetime) and due.timestamp() < now]
        self._note("Due in the past", [line for line in past if not closing(rows[line].get("status", ""))])
        return dues

    def _line(self, line: int, row: Mapping[str, str], due: Due | None) -> Line:
        product, name = self._routing(row, line), row.get("job", "")
        quantity = _whole(row.get("quantity", ""), f"line {line}, quantity", 1, PIECES)
        priority = row.get("priority", "")
        try:
            priority_value = _whole("" if priority in _NOTHING else priority, f"line {line}, priority", 0)
        except InputError as error:
            fix = "the highest number goes first, and --column priority= leaves the column out"
            raise InputError(f"{error.message}; {fix}", place=error.place) from None
        if _ROUNDED_ID.fullmatch(name):
            problem = f"{name!r} is a long number that a spreadsheet has rounded; format its column as text"
            raise InputError(problem, place=f"line {line}, job")
        if name and (flaw := ids.form_problem(name)):
            raise InputError(f"the id {name!r:.80} {flaw}", place=f"line {line}, id")
        return Line(name, product, quantity, priority_value, due, line, closing(row.get("status", "")))

    def _routing(self, row: Mapping[str, str], line: int) -> str:
        """Whether `from` and `to` fit the plant is judged when the job is submitted."""
        product, origin, to = (row.get(name, "") for name in ("product", *ENDS))
        if "product" in row and not (origin or to):
            return self._product(product, line)
        if product:
            raise InputError("has a product and also from or to; leave out one", place=f"line {line}")
        if not (origin and to):
            raise InputError("is empty; name the place", place=f"line {line}, {'to' if origin else 'from'}")
        return ids.normalised(transport_name(origin, to))

    def _product(self, product: str, line: int) -> str:
        place, known = f"line {line}, product", self._products
        if not product:
            raise InputError("is empty; name the product or delete the row", place=place)
        if known is None or product in known:
            return product
        alike = [name for name in known if plain(name) == plain(product)]
        if len(alike) == 1:
            if (note := f"Took {product!r} for the product {alike[0]!r}.") not in self._notes:
                self._notes.append(note)
            return alike[0]
        names = list(known) if len(known) <= 30 else difflib.get_close_matches(product[:80], known, 10, 0)
        fix = f"use one of {', '.join(names)}{self._columns.other_product_column()}"
        raise InputError(f"{product[:80]!r} is not in the plant; {fix}", place=place)

    def _check_repeats(self, lines: list[Line]) -> None:
        """An order may have many lines, but the same row twice is likelier a slip than two deliveries."""
        cells = dict(self._table.rows)
        rows: dict[tuple[str, ...], int] = {}
        products: dict[tuple[str, str], int] = {}
        for line in lines:
            if line.order and line.to_make:
                if (first := rows.setdefault(tuple(cells[line.line]), line.line)) != line.line:
                    problem = (
                        f"{line.order!r} is already on line {first}; delete one, or add up their quantities"
                    )
                    raise InputError(problem, place=f"line {line.line}, job")
                products.setdefault((line.order, line.product), line.line)
        again = [
            line.line for line in lines if products.get((line.order, line.product), line.line) < line.line
        ]
        self._note("Added to an earlier row of the same order and product", again)


def _whole(cell: str, place: str, default: int, units: Collection[str] = ()) -> int:
    value = whole_number(cell, units) if cell else default
    if value is None:
        problem = f"{cell[:80]!r} is not a plain whole number; write it with digits alone, such as 12"
        raise InputError(problem, place=place)
    return value


def _jobs(lines: list[Line]) -> list[Order]:
    quantities: dict[str, list[int]] = {}
    total = 0
    for line in lines:
        total += line.quantity
        if line.quantity < 0 or total > MAX_JOBS:
            problem = f"{line.quantity} is out of range; a list holds 0 to {MAX_JOBS:,} jobs in all"
            raise InputError(problem, place=f"line {line.line}, quantity")
        quantities.setdefault(line.order, []).append(line.to_make)
    names = {order: part_names(order, counts) for order, counts in quantities.items()}
    jobs: dict[str, Order] = {}
    made: Counter[str] = Counter()
    for line in lines:
        for _ in range(line.to_make):
            made[line.product] += 1
            job = next(names[line.order]) if line.order else f"{line.product}-{made[line.product]}"
            if job in jobs:
                problem = (
                    f"this row and line {jobs[job].line} would both make a job {job!r}, since parts "
                    "are numbered; give one of the two another order number"
                )
                raise InputError(problem, place=f"line {line.line}, job")
            jobs[job] = Order(
                job, line.product, line.priority, line.due, line.line, bool(line.order), line.order
            )
    return list(jobs.values())
