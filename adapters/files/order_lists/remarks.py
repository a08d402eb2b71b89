"""Rows that stand among a list's orders and are none: totals, rules, footers, headings and closed rows."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from adapters.files.order_lists.headings import field_count, plain

_TOTAL_WORDS = (
    "(?:grand |sub-?)?totals?|sum|(?:gesamt|zwischen|end)?summe|(?:ins)?gesamt(?:menge)?|(?:gesamt)?ergebnis|"
    "[合总小共總] ?[计計]|汇总|总数|σ"
)
_TOTAL = re.compile(rf"(?:{_TOTAL_WORDS})\b.*|.*\b(?:{_TOTAL_WORDS})\W*")
_TOTAL_ALONE = re.compile(rf"\W*(?:{_TOTAL_WORDS})\W*")
_SUBTOTAL = re.compile(rf".+ (?:{_TOTAL_WORDS})\W*")
_FOOTER = re.compile(
    r"(?:page|seite) \d+\b.*|第 ?\d+ ?页.*|\W*(?:end of (?:report|list)|ende der liste)\W*"
    r"|(?:printed|generated|exported|created|prepared|approved|gedruckt|erstellt|exportiert)[ :].*"
    r"|(?:notes?|remarks?|stand|hinweis|bemerkung|(?:制表|制单|审核|批准|打印|备注)\w{0,2}) ?:.*"
    r"|\(?\d+ (?:rows?|records?|zeilen|datensaetze)\b.*",
    re.DOTALL,
)
_RULE = re.compile(r"[-=_+|: ]*[-=_]{3}[-=_+|: ]*")
_CANCELLED = re.compile(
    "cancell?ed|cancel|void(?:ed)?|deleted|withdrawn|storniert|storno|geloescht|gestrichen|已?(?:取消|作废|撤销|删除)"
)
_AT_REST = re.compile(
    "closed|completed?|done|finished|shipped|delivered|(?:on[ -])?hold|blocked|suspended|erledigt|fertig|"
    "abgeschlossen|(?:aus)?geliefert|gesperrt|已?(?:完成|完工|关闭|结案|暂停|冻结)|已发货"
)
_TICK = re.compile("x|y|yes|true|j|ja|wahr|[是✓✔√]")

Closing = Literal["cancelled", "at rest"]  # the second is done or on hold


@dataclass
class Sums:
    """What a total row could add up, so far."""

    total: int = 0
    group: int = 0  # since the last total
    by_product: Counter[str] = field(default_factory=Counter)

    def add(self, product: str, quantity: int) -> None:
        self.total += quantity
        self.group += quantity
        self.by_product[product] += quantity

    def has(self, product: str, quantity: int | None) -> bool:
        return quantity in (self.total, self.group, self.by_product[product])


def is_decoration(cells: list[str]) -> bool:
    """A comment, or a line that is drawn with dashes."""
    comment = cells[0].startswith("# ") and not any(cells[1:])
    return comment or _RULE.fullmatch("".join(cells)[:300]) is not None


def is_remark(cells: list[str], product: str) -> bool:
    """Ask it only of a row whose product is not known to be one of the plant's."""
    label = next(cell for cell in cells if cell)
    text = plain(label[:200])
    if not product or _FOOTER.fullmatch(plain(product[:200])):
        return bool(_TOTAL.fullmatch(text) or _FOOTER.fullmatch(text))
    # A spreadsheet's subtotal names its group, as in `SHAFT Total`.
    if _TOTAL_ALONE.fullmatch(text) or (label == product and _SUBTOTAL.fullmatch(text)):
        return True
    return field_count([product]) == 1 and field_count(cells) >= 3  # the headings in a second language


def is_total_label(cell: str) -> bool:
    return _TOTAL_ALONE.fullmatch(plain(cell[:200])) is not None


def closing(status: str) -> Closing | None:
    """What a status says, if it is that nothing is to be made."""
    text = plain(status[:40])
    return "cancelled" if _CANCELLED.fullmatch(text) else "at rest" if _AT_REST.fullmatch(text) else None


def seems_closed(heading: str, cell: str) -> bool:
    """Outside a status column: by such a word, or by a tick under one."""
    return bool(closing(cell) or (closing(heading) and _TICK.fullmatch(plain(cell[:40]))))
