"""`shopfleet change`."""

import json
from typing import Annotated

import typer

from controller.errors import InputError
from shopfleet.cli.order_text import receipt_line
from shopfleet.cli.remote import DEFAULT_URL, AsJson, Ca, TokenFrom, Url, daemon_at, order_path, printable


def command(
    order: Annotated[str, typer.Argument(metavar="ORDER", help="The order's number.")],
    quantity: Annotated[
        list[str] | None,
        typer.Option(metavar="[PRODUCT=]N", help="Parts in all, finished ones included. Repeatable."),
    ] = None,
    priority: Annotated[int | None, typer.Option(metavar="N", help="Higher goes first.")] = None,
    due: Annotated[
        str | None, typer.Option(metavar="TIME", help="A date, a span from now such as 4h, or none.")
    ] = None,
    url: Url = DEFAULT_URL,
    token_from: TokenFrom = None,
    ca: Ca = None,
    as_json: AsJson = False,
) -> None:
    """Give an order another quantity, priority or due time."""
    if not quantity and priority is None and due is None:
        raise InputError("say what is to change: --quantity, --priority or --due")
    body: dict[str, object] = {"priority": priority}
    quantities = dict(map(_quantity, quantity or ()))
    body |= {"quantity": quantities.pop("", None), "quantities": quantities}
    with daemon_at(url, token_from, ca) as client:
        if due is not None:
            body["due"] = _moment(due, client.get("status")["speed"])
        receipt = client.post(f"{order_path(order)}/change", body)
    print(json.dumps(receipt) if as_json else printable(receipt_line(receipt)))


def _quantity(text: str) -> tuple[str, int]:
    product, _, number = text.rpartition("=")
    if not (number.isascii() and number.isdigit() and len(number) < 10):
        raise InputError(f"--quantity is {text!r}; give a whole number, as in 5 or SHAFT=5")
    return product, int(number)


def _moment(text: str, speed: float) -> str | None:
    from datetime import UTC, datetime, timedelta

    from adapters.files.order_lists.due_times import read_time

    if text.lower() in ("", "none"):
        return None
    due = read_time(text, "--due")
    moment = due if isinstance(due, datetime) else datetime.now(UTC) + timedelta(seconds=due / speed)
    return moment.astimezone(UTC).isoformat()
