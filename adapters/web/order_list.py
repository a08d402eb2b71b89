"""A CSV order list as jobs for the API, with ids that are the same each time it is sent."""

import hashlib
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from adapters.files.orders import Order, read_orders
from adapters.web.schemas import NewJob
from controller.errors import InputError


def jobs_from_file(
    path: Path, products: Collection[str], speed: float, prefix: str = "", encoding: str | None = None
) -> list[dict[str, Any]]:
    """Every row is checked before any is sent. A span such as `4h` counts from now, on the plant's clock."""
    orders = read_orders(path, products, encoding)
    mark, now = _fingerprint([order for order in orders if not order.named]), datetime.now(UTC)
    jobs = []
    for order in orders:
        name = prefix + (order.job if order.named else f"{mark}-{order.job}")
        job = {"id": name, "product": order.product, "priority": order.priority}
        try:
            job["due"] = _due(order, now, speed)
            NewJob.model_validate(job)
        except OverflowError:
            problem = "is too far away; give a nearer time"
            raise InputError(problem, file=str(path), place=f"line {order.line}, due") from None
        except ValidationError as error:
            mistake = error.errors()[0]
            problem = f"{mistake['input']!r:.80}: {mistake['msg'].removeprefix('Value error, ')}"
            raise InputError(
                problem, file=str(path), place=f"line {order.line}, {mistake['loc'][0]}"
            ) from None
        jobs.append(job)
    return jobs


def _fingerprint(orders: list[Order]) -> str:
    """Of what is ordered, not of the bytes: a list sorted, renamed or saved again is the same list."""
    rows = sorted(repr((order.product, order.priority, str(order.due))) for order in orders)
    return hashlib.sha256("\n".join(rows).encode()).hexdigest()[:8]


def _due(order: Order, now: datetime, speed: float) -> str | None:
    if isinstance(order.due, datetime):
        return order.due.astimezone(UTC).isoformat()
    return None if order.due is None else (now + timedelta(seconds=order.due / speed)).isoformat()
