"""Rows that stand among a list's orders and are none: totals, rules, footers and repeated headings."""

import re

from adapters.files.order_lists.headings import field_count, plain

_TOTAL_WORDS = (
    "(?:grand |sub-?)?totals?|sum|(?:gesamt|zwischen|end)?summe|(?:ins)?gesamt(?:menge)?|(?:gesamt)?ergebnis|"
    "[合总小共總] ?[计計]|汇总|总数|σ"
)
_TOTAL = re.compile(rf"(?:{_TOTAL_WORDS})\b.*|.*\b(?:{_TOTAL_WORDS})\W*")
_TOTAL_ALONE = re.compile(rf"\W*(?:{_TOTAL_WORDS})\W*")
_FOOTER = re.compile(
    r"(?:page|seite) \d+\b.*|第 ?\d+ ?页.*|\W*(?:end of (?:report|list)|ende der liste)\W*"
    r"|(?:printed|generated|exported|created|prepared|approved|gedruckt|erstellt|exportiert)[ :].*"
    r"|(?:notes?|remarks?|stand|hinweis|bemerkung|(?:制表|制单|审核|批准|打印|备注)\w{0,2}) ?:.*"
    r"|\(?\d+ (?:rows?|records?|zeilen|datensaetze)\b.*",
    re.DOTALL,
)
_RULE = re.compile(r"[-=_+|: ]*[-=_]{3}[-=_+|: ]*")
_CLOSED = re.compile(
    r"cancell?ed|closed|completed?|done|finished|shipped|delivered|on hold|storniert|erledigt|fertig|"
    r"abgeschlossen|geliefert|gesperrt|已?(?:取消|完成|完工|关闭|作废|发货)"
)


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
    if _TOTAL_ALONE.fullmatch(text):
        return True
    return field_count([product]) == 1 and field_count(cells) >= 3  # the headings in a second language


def says_closed(cell: str) -> bool:
    return _CLOSED.fullmatch(plain(cell[:40])) is not None
