"""An order list as orders for the API, with ids that are the same each time it is sent."""

import hashlib
from datetime import UTC, datetime
from typing import Any

from pydantic import BaseModel, ValidationError

from adapters.files.orders import Line, OrderList
from adapters.web.order_schemas import NewLine, NewOrder
from adapters.web.schemas import NewJob
from controller.errors import InputError


def orders_in(listed: OrderList, file: str, prefix: str = "") -> list[NewOrder]:
    """Every row is checked before any is sent. Rows with no order number make one order for each product."""
    mark = _fingerprint(listed)
    for job in listed.jobs:
        name = prefix + (job.job if job.named else f"{mark}-{job.job}")
        _checked(NewJob, {"id": name, "product": job.product}, file, job.line)
    rows: dict[str, list[Line]] = {}
    for line in listed.lines:
        rows.setdefault(prefix + (line.order or f"{mark}-{line.product}"), []).append(line)
    orders = []
    for name, lines in rows.items():
        lines.sort(key=lambda line: line.closed is not None)  # the open rows have first pick of the parts
        checked = [_checked(NewLine, _fields(listed, line), file, line.line) for line in lines]
        fields = {"id": name, "lines": checked, "numbered": not lines[0].order}
        orders.append(_checked(NewOrder, fields, file, lines[0].line))
    return orders


def _fields(listed: OrderList, line: Line) -> dict[str, object]:
    """A column that the list lacks says nothing, while an empty cell says "none"."""
    fields: dict[str, object] = {"product": line.product}
    if line.closed:
        return {**fields, "quantity": 0, "or_more": line.closed == "at rest"}
    if "quantity" in listed.used:
        fields["quantity"] = line.quantity
    if "priority" in listed.used:
        fields["priority"] = line.priority
    if isinstance(line.due, datetime):
        fields["due"] = line.due.astimezone(UTC).isoformat()
    elif "due" in listed.used:
        fields["due_in_seconds"] = line.due
    return fields


def _checked(model: type[BaseModel], fields: dict[str, Any], file: str, line: int) -> Any:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        mistake = error.errors()[0]
        problem = f"{mistake['input']!r:.80}: {mistake['msg'].removeprefix('Value error, ')}"
        raise InputError(problem, file=file, place=f"line {line}, {mistake['loc'][0]}") from None


def _fingerprint(listed: OrderList) -> str:
    """Of what is ordered, not of the bytes: a list sorted, renamed or saved again is the same list."""

    def due(value: float | datetime | None) -> str:
        return str(value.replace(tzinfo=None) if isinstance(value, datetime) and listed.zone else value)

    # A closed row counts too, or closing it would make a new list of the others.
    unnamed = (line for line in listed.lines if not line.order for _ in range(line.quantity))
    rows = sorted(repr((line.product, line.priority, due(line.due))) for line in unnamed)
    return hashlib.sha256("\n".join(rows).encode()).hexdigest()[:8]
