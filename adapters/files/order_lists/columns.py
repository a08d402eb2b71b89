"""Decides which column is what. A doubt about the quantity stops the reading, since it would make parts."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping

from adapters.files.order_lists.counts import MEASURE, MONEY, exceed, has_cents, is_a_factor, may_count_parts
from adapters.files.order_lists.headings import (
    ENDS,
    FIELDS,
    PIECES,
    is_loose_quantity,
    meaning,
    plain,
    same_heading,
    spellings,
    split_heading,
)
from adapters.files.order_lists.numbers import whole_number
from adapters.files.order_lists.remarks import closing
from adapters.files.order_lists.table import Table
from controller.errors import InputError

_ALIASES = {"order": "job", "qty": "quantity"}
_STEMS = {
    "job": "order|auftrag|订单|工单",
    "quantity": "qty|qnt|quant|menge|anz|stueck|pieces|pcs|units|cantidad|aantal|ilosc|pocet|^qte|^qta|"
    "^(number|nb|nos|parts|teile|los|soll|mng|howmany|wieviele?|wanted|needed)$|"
    "^(numberof|noof)|数$|数量|數量|产量",
    "priority": "prio|urgen|优先",
    "due": "due|deadline|termin|faellig|liefer|deliver|交期|交货|完[成工].*[期间]|^(date|datum|eta|日期)$",
}
_UNIT_HEADINGS = ("unit", "units", "uom", "um", "unitofmeasure", "me", "einheit", "mengeneinheit", "单位")
_CURRENCY_HEADINGS = ("currency", "curr", "ccy", "waehrung", "币种", "币别")
_TIME_HEADINGS = ("duetime", "time", "uhrzeit", "zeit", "时间", "交货时间", "截止时间")
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d)?\s*([ap]m|uhr)?", re.IGNORECASE)


def parse_choices(choices: Iterable[str]) -> dict[str, str]:
    """`FIELD=HEADING`, as `--column` takes it. With no heading, the list has no such column."""
    chosen = {}
    for choice in choices:
        field, equals, heading = choice.partition("=")
        field = _ALIASES.get(field.strip().lower(), field.strip().lower())
        if not equals or field not in (*FIELDS, *ENDS):
            fix = f"write FIELD=HEADING, as in quantity=Menge; the fields are {', '.join(FIELDS)}"
            raise InputError(f"--column is {choice!r}; {fix}")
        chosen[field] = heading.strip()
    return chosen


class Columns:
    """`of` gives each field's column. A due date's time of day may have its own, under `time`."""

    def __init__(self, table: Table, chosen: Mapping[str, str], products: Collection[str] | None) -> None:
        self._table, self._headings = table, table.headings
        self._products = None if products is None else {plain(name) for name in products}
        self.notes: list[str] = []
        self.of = {field: self._named(field, heading) for field, heading in chosen.items() if heading}
        if len(set(self.of.values())) < len(self.of):
            raise self._error("--column gives one column two meanings; give each field its own")
        for field in FIELDS:
            if field not in chosen and (index := self._find(field)) is not None:
                self.of[field] = index
        self._find_ends(chosen)
        if "product" not in self.of and "from" not in self.of:
            raise self._error("no column is left for the product; name it with --column product=HEADING")
        self._find_time_of_day()
        if "quantity" not in chosen:
            self._check_quantity()
        for field in ("job", "priority", "due"):
            if field not in self.of and field not in chosen:
                self.notes += [self._hint(field, index) for index in self._lookalikes(field)[:1]]

    @property
    def spare(self) -> list[int]:
        return [index for index in range(len(self._headings)) if index not in self.of.values()]

    def label(self, index: int) -> str:
        return " ".join(self._headings[index].split()) or f"#{index + 1}"

    def _error(self, message: str) -> InputError:
        return InputError(message, place=f"line {self._table.heading_line}")

    def _option(self, field: str, index: int) -> str:
        label = self.label(index) if self._headings.count(self._headings[index]) == 1 else f"#{index + 1}"
        return f"--column {field}={label}" if label.isalnum() else f'--column "{field}={label}"'

    def _hint(self, field: str, index: int) -> str:
        return f"If {self.label(index)!r} is the {field} column, give {self._option(field, index)}."

    def _named(self, field: str, heading: str) -> int:
        found = [index for index, each in enumerate(self._headings) if same_heading(each, heading)]
        if (
            not found
            and re.fullmatch(r"#[0-9]{1,4}", heading)
            and 0 < int(heading[1:]) <= len(self._headings)
        ):
            return int(heading[1:]) - 1
        if len(found) > 1:
            raise self._error(f"two columns are headed {heading!r}; give {self._option(field, found[0])}")
        if not found:
            known = ", ".join(repr(self.label(index)) for index, each in enumerate(self._headings) if each)
            raise self._error(f"no column is headed {heading!r}; for the {field}, use one of {known}")
        return found[0]

    def _find(self, field: str) -> int | None:
        ranks = {
            index: found[1]
            for index in self.spare
            if (found := meaning(self._headings[index])) and found[0] == field
        }
        if field == "product":
            # An `Item` may be a line number beside the `Material`.
            ranks = {index: rank for index, rank in ranks.items() if self._names_products(index)} or ranks
        if field == "due":
            # A `Delivery` may be by truck.
            ranks = {index: rank for index, rank in ranks.items() if rank <= 2 or self._has_digits(index)}
        if field == "quantity":
            ranks = {index: rank for index, rank in ranks.items() if self._may_count_parts(index)}
            ranks = {index: rank for index, rank in ranks.items() if not self._is_money(index)} or ranks
        if field == "status":
            # Unless it closes a row, it tells us nothing.
            ranks = {i: rank for i, rank in ranks.items() if any(map(closing, self._table.column(i)))}
        ranks = {index: rank for index, rank in ranks.items() if self._table.column(index)} or ranks
        plainest = [index for index, rank in ranks.items() if rank == min(ranks.values())]
        if any(self._table.column(index) != self._table.column(plainest[0]) for index in plainest[1:]):
            both = " and ".join(repr(self.label(index)) for index in plainest)
            raise self._error(
                f"{both} could each be the {field}; say which, as in {self._option(field, plainest[0])}"
            )
        return plainest[0] if plainest else None

    def _has_digits(self, index: int) -> bool:
        cells = self._table.column(index)
        return not cells or any(re.search(r"\d", cell) for cell in cells)

    def _numbers_the_rows(self, index: int) -> bool:
        cells = self._table.column(index)
        return (
            self._name(index) == "number"
            and len(cells) > 1
            and cells == [str(n + 1) for n in range(len(cells))]
        )

    def _may_count_parts(self, index: int) -> bool:
        heading = self._headings[index]
        return not is_loose_quantity(heading) or self._name(index) == "amount" or self._holds_numbers(index)

    def _name(self, index: int) -> str:
        return split_heading(self._headings[index])[0]

    def other_product_column(self) -> str:
        """Advice, if the plant's products stand in a column that was left out."""
        is_right = "product" not in self.of or self._names_products(self.of["product"])
        others = [] if is_right else filter(self._names_products, self.spare)
        return next((f", or give {self._option('product', index)}" for index in others), "")

    def _find_ends(self, chosen: Mapping[str, str]) -> None:
        """Beside a product in every row, `From` and `To` may well be dates, and are left out."""
        product = self.of.get("product")
        if product is None or len(self._table.column(product)) < len(self._table.rows):
            found = {field: self._find(field) for field in ENDS if field not in chosen}
            if None not in found.values():
                self.of |= {field: index for field, index in found.items() if index is not None}
        if ("from" in self.of) != ("to" in self.of):
            raise self._error(
                "a transport needs both ends; give --column from=HEADING and --column to=HEADING"
            )

    def _names_products(self, index: int) -> bool:
        known = self._products
        return known is not None and any(plain(cell) in known for cell in self._table.column(index))

    def _find_time_of_day(self) -> None:
        for index in self.spare if "due" in self.of else ():
            cells, name = self._table.column(index), split_heading(self._headings[index])[0]
            belongs = name == "duetime" or (name in _TIME_HEADINGS and index == self.of["due"] + 1)
            if belongs and cells and all(map(_CLOCK.fullmatch, cells)):
                self.of["time"] = index
                return

    def _lookalikes(self, field: str) -> list[int]:
        def is_alike(name: str) -> bool:
            return bool(
                re.search(_STEMS[field], name) or difflib.get_close_matches(name, spellings(field), 1, 0.8)
            )

        return [
            index
            for index in self.spare
            if self._table.column(index)
            and not meaning(self._headings[index])
            and not self._numbers_the_rows(index)
            and is_alike(split_heading(self._headings[index])[0])
        ]

    def _holds_numbers(self, index: int) -> bool:
        cells = self._table.column(index)
        return bool(cells) and 2 * sum(whole_number(cell, PIECES) is not None for cell in cells) >= len(cells)

    def _check_quantity(self) -> None:
        index = self.of.get("quantity")
        name, unit = ("", "") if index is None else split_heading(self._headings[index])
        none = "--column quantity= to make each row one part"
        if index is None or name == "amount":
            for other in filter(self._holds_numbers, self._lookalikes("quantity")):
                raise self._error(
                    f"{self.label(other)!r} is no heading that I know; did you mean quantity? "
                    f"Give {self._option('quantity', other)}, or {none}"
                )
        others = {other for field in ("job", "priority", "due") for other in self._lookalikes(field)}
        numbers = [other for other in self.spare if other not in others and self._holds_numbers(other)]
        if index is None:
            for other in filter(self._may_be_the_quantity, numbers):
                raise self._error(
                    f"no column is headed quantity, but {self.label(other)!r} holds numbers; if they count "
                    f"parts give {self._option('quantity', other)}, or else {none}"
                )
            self.notes.append("No column is the quantity, so each row is one part.")
            self.notes += [self._hint("quantity", other) for other in numbers]
            return
        units = [unit] + [
            plain(cell)
            for other in self.spare
            if self._name(other) in _UNIT_HEADINGS
            for cell in self._table.column(other)
            if not re.search(r"\d", cell)
        ]
        measure = next(filter(MEASURE.search, units), None)
        if measure or self._is_money(index):
            raise self._error(
                f"{self.label(index)!r} looks like {f'a measure ({measure})' if measure else 'money'}, not a "
                f"number of parts; if it is the quantity give {self._option('quantity', index)}, "
                f"or else name another column, or give {none}"
            )
        if name == "amount":
            # Beside an empty `Qty` or other counts, an `Amount` is as likely to be money.
            column = self._table.column
            blank = [other for other in self._rivals() if not column(other)]
            smaller = [other for other in numbers if exceed(column(index), column(other))]
            for other in (*blank, *filter(self._may_be_the_quantity, smaller)):
                raise self._error(
                    f"{self.label(index)!r} may be money, and {self.label(other)!r} the quantity; say which "
                    f"it is, with {self._option('quantity', index)} or {self._option('quantity', other)}"
                )
        self.notes += [
            self._hint("quantity", other)
            for other in self._rivals()
            if self._holds_numbers(other)
            and not self._is_money(other)
            and self._table.column(other) != self._table.column(index)
        ]

    def _rivals(self) -> list[int]:
        return [index for index in self.spare if (meaning(self._headings[index]) or "-")[0] == "quantity"]

    def _may_be_the_quantity(self, index: int) -> bool:
        heading = self._headings[index]
        return not meaning(heading) and may_count_parts(heading, self._table.column(index), index == 0)

    def _is_money(self, index: int) -> bool:
        if self._name(index) != "amount":
            return False
        if any(self._name(other) in _CURRENCY_HEADINGS for other in self.spare):
            return True
        cells = self._table.column(index)
        if any(MONEY.search(plain(text)) for text in (self._headings[index], *cells)):
            return True
        return any(map(has_cents, cells)) or any(
            is_a_factor(self._headings[other], self._table.column(other), cells)
            for other in self.spare
            if other != index
        )
