"""Whole numbers as spreadsheets write them."""

import re
from collections.abc import Collection

from adapters.files.order_lists.headings import plain

# 1.200 and 1,200 are left out: each is 1.2 in one country and 1200 in another.
_NUMBER = re.compile(r"[+-]?\d{1,3}(?:[ ']\d{3}){1,2}|[+-]?\d{1,9}(?:[.,]0{1,2})?|\d(?:[.,]\d{1,9})?e\+0?\d")
_GROUPED = re.compile(r"(\d{1,3})(?:,(\d{3})\.|\.(\d{3}),)0{1,3}")  # with both marks there is no doubt


def whole_number(cell: str, units: Collection[str] = ()) -> int | None:
    text = plain(cell).replace("−", "-").replace("’", "'")
    if (counted := re.fullmatch(r"(.*\d)\s*([^\W\d]+)\.?", text)) and counted[2] in units:
        text = counted[1]
    if grouped := _GROUPED.fullmatch(text):
        return int(grouped[1] + (grouped[2] or grouped[3]))
    if not _NUMBER.fullmatch(text):
        return None
    value = float(re.sub("[ ']", "", text).replace(",", "."))
    return int(value) if value.is_integer() else None
