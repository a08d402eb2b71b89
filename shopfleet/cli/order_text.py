"""Orders, and what would change in them, as lines for a terminal."""

from datetime import datetime
from typing import Any

_HEADS = {
    "new": ("is new", "would be new"),
    "updated": ("is updated", "would be updated"),
    "differs": ("differs", "differs"),
    "same": ("is unchanged", "is unchanged"),
    "cancelled": ("is not placed", "would not be placed"),
    "empty": ("is not placed", "would not be placed"),
    "rejected": ("is rejected", "would be rejected"),
}


def local_time(moment: str | None) -> str:
    if moment is None:
        return "none"
    return f"{datetime.fromtimestamp(round(datetime.fromisoformat(moment).timestamp())):%Y-%m-%d %H:%M}"


def receipt_line(receipt: dict[str, Any], dry_run: bool = False) -> str:
    differences = receipt["differences"]
    several = len({each["product"] for each in differences}) > 1
    if receipt["outcome"] == "new":
        parts = [f"{each['after']} {each['product']}" for each in differences]
    else:
        parts = [_difference(each, several) for each in differences]
    details = "; ".join(filter(None, (", ".join(parts), receipt["note"])))
    return f"{receipt['id']} {_HEADS[receipt['outcome']][dry_run]}{details and ': '}{details}"


def _difference(difference: dict[str, Any], with_product: bool) -> str:
    shown = local_time if difference["what"] == "due" else str
    product = f" of {difference['product']}" if with_product or difference["what"] == "quantity" else ""
    return f"{difference['what']}{product} from {shown(difference['before'])} to {shown(difference['after'])}"


def timing(thing: dict[str, Any]) -> str:
    """Of a job or an order."""
    times = [f"{key} {local_time(thing[key])}" for key in ("due", "expected") if thing[key]]
    return ", ".join(times + ["LATE"] * bool(thing["late"]))


def order_lines(order: dict[str, Any]) -> list[str]:
    head = f"Order {order['id']}: {order['state']}, {order['finished']} of {order['quantity']} finished"
    lines = [", ".join(filter(None, (head, f"priority {order['priority']}", timing(order))))]
    for each in order["products"]:
        keys = ("finished", "in_shop", "waiting", "cancelled", "lost")
        counts = (f"{each[key]} {key.replace('_', ' the ')}" for key in keys if each[key])
        lines.append(f"  {each['product']}: {', '.join(counts)}")
    return lines
