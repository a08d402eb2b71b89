"""Tells numbers that may count parts from money, measures and the numbers of things."""

import re
from collections.abc import Sequence

from adapters.files.order_lists.headings import PIECES, plain, split_heading
from adapters.files.order_lists.numbers import whole_number

MAX_JOBS = 100_000
MONEY = re.compile(r"[€$£¥￥元]|\b(eur|usd|gbp|chf|cny|rmb)\b")
MEASURE = re.compile(
    r"\d|^(kg|g|t|lbs?|m|cm|mm|l|k|tsd|thousands?|dozen|doz|pallets?|box(es)?|dz|pal|ctn|cartons?|kartons?|"
    r"paletten?|packs?|cases?|vpe)\.?$|[万千吨箱米斤]"
)
_PRICE = re.compile("price|cost|rate|preis|单价")
_OTHER_STEMS = re.compile(
    "price|cost|preis|betrag|value|wert|weight|gewicht|length|laenge|width|breite|height|hoehe|diameter|"
    "durchmesser|thickness|dicke|revision|version|customer|client|kunde|supplier|lieferant|phone|telefon|"
    "machine|maschine|station|operat|location|lager|drawing|zeichnung|serial|proje[ck]t|department|abteilung|"
    "duration|dauer|zeit|datum|comment|remark|bemerkung|invoice|rechnung|account|konto|program|fixture|"
    "werkzeug|variant|toleran|stock|bestand|kosten|platz|(nummer|nr|code)$|"
    "[价额重长宽高径厚版号码年周班时期库]|客户|备注|产线|工序|车间|批次|机台|工位|设备"
)
_OTHER_LAST_WORDS = re.compile(
    "no|number|id|ref|reference|rev|row|line|linie|zeile|pos|position|item|index|seq|sequence|step|rank|zip|"
    "plz|year|jahr|week|woche|kw|shift|schicht|time|date|hours|minutes|days|plant|werk|site|dept|bin|bay|"
    "dock|cell|size|groesse|grade|class|group|type|colou?r|temp|temperature|notes?|tax|vat|discount|kg|mm|"
    "rack|shelf|regal|slot|aisle|zone|area|hall|halle|floor|room|gate|route|tour|tool|setup|cycle|takt|level|"
    "day|tag|month|monat|op|team|planner|owner|user|worker|buyer|vendor|page|seite|charge|heat|category|"
    "family|flag|score|age|depth|tiefe|min|sec|seconds|hrs"
)


def may_count_parts(heading: str, cells: Sequence[str], is_first: bool) -> bool:
    """For a column of numbers that no field has taken. One that says 1 throughout would change nothing."""
    numbers = [number for cell in cells if (number := whole_number(cell, PIECES)) is not None]
    if not 1 < max(numbers, default=0) <= MAX_JOBS or any(re.match(r"0\d|-", cell) for cell in cells):
        return False
    return not _are_names(numbers, is_first) and not _heads_something_else(heading)


def _are_names(numbers: Sequence[int], is_first: bool) -> bool:
    """Rows are numbered in even steps, and ids such as 4711 are long and seldom round."""
    first, count = numbers[0], len(numbers)
    if list(numbers) == list(range(first, first + count)) and (count > 3 or (is_first and first <= 1)):
        return True
    if is_first and list(numbers) == list(range(10, 10 * count + 1, 10)) and count > 1:
        return True
    return min(numbers) > 1000 and any(number % 100 for number in numbers)


def _heads_something_else(heading: str) -> bool:
    name, unit = split_heading(heading)
    text = plain(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading[:200]))
    words = re.findall(r"[^\W_]+", text)
    return bool(
        _OTHER_STEMS.search(name)
        or (words and _OTHER_LAST_WORDS.fullmatch(words[-1]))
        or text.endswith(("#", "%"))
        or MONEY.search(text)
        or MEASURE.search(unit)
    )


def is_a_factor(heading: str, cells: Sequence[str], amounts: Sequence[str]) -> bool:
    """Money is a price times a quantity. Beside any column but a price, only a large multiple tells."""
    is_price = _PRICE.search(plain(heading)) is not None
    factors = [whole_number(cell) or 0 for cell in cells]
    if len(factors) != len(amounts) or min(factors, default=0) < 1 or max(factors) == 1:
        return False
    if is_price and any(map(has_cents, cells)):
        return False  # a total would be written as its price is
    if not is_price and factors == sorted(set(factors)) and factors[0] in (1, 10):
        return False  # the numbers of the rows
    totals, least = [whole_number(cell) or 0 for cell in amounts], 1 if is_price else 10
    return all(total % by == 0 and total >= least * by for total, by in zip(totals, factors, strict=True))


def has_cents(cell: str) -> bool:
    return re.search(r"[.,]\d\d$", cell) is not None


def exceed(amounts: Sequence[str], counts: Sequence[str]) -> bool:
    """Whether the amounts could be what those counts cost."""
    pairs = zip(amounts, counts, strict=False)
    return all((whole_number(amount) or 0) > (whole_number(count, PIECES) or 0) for amount, count in pairs)
