"""`shopfleet submit`."""

import json
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.errors import InputError
from shopfleet.cli import list_options
from shopfleet.cli.order_text import receipt_line
from shopfleet.cli.remote import DEFAULT_URL, AsJson, Ca, TokenFrom, Url, daemon_at, printable

if TYPE_CHECKING:
    from adapters.web.order_schemas import NewOrder

_LINES_IN_ONE_REQUEST = 250
_MOST_SHOWN = 50


def command(
    orders: Annotated[
        Path | None,
        typer.Argument(metavar="ORDERS", help="A .xlsx or CSV list: job, product, quantity, priority, due."),
    ] = None,
    update: Annotated[
        bool, typer.Option("--update", help="Make known orders match the list, not just report what differs.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would change, and change nothing.")
    ] = False,
    product: Annotated[
        str | None, typer.Option(metavar="NAME", help="Submit one job, in place of a list.")
    ] = None,
    origin: Annotated[
        str | None, typer.Option("--from", metavar="STATION", help="With --to: submit one transport order.")
    ] = None,
    to: Annotated[str | None, typer.Option(metavar="STATION", help="A sink, a store or a group.")] = None,
    job: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="That job's id; else a new one.")
    ] = None,
    priority: Annotated[int, typer.Option(metavar="N", help="That job's priority. Higher goes first.")] = 0,
    prefix: Annotated[
        str, typer.Option(metavar="TEXT", help="Put this before each id, to order the same list again.")
    ] = "",
    encoding: list_options.Encoding = None,
    column: list_options.Column = None,
    sheet: list_options.Sheet = None,
    dates: list_options.Dates = None,
    url: Url = DEFAULT_URL,
    token_from: TokenFrom = None,
    ca: Ca = None,
    as_json: AsJson = False,
) -> None:
    """Submit an order list to a running daemon. Sending it again adds nothing to the orders that it knows."""
    import secrets

    from adapters.web.order_list import orders_in
    from controller.model.transport import transport_name

    if (origin is None) != (to is None) or (to is not None and product is not None):
        raise InputError("give --from and --to together, and then no --product")
    if origin is not None and to is not None:
        product = transport_name(origin, to)
    if (orders is None) == (product is None) or (orders is not None and (job is not None or priority)):
        raise InputError("give either an order list, or --product NAME with --id and --priority if you wish")
    if orders is None and (update or dry_run):
        raise InputError("--update and --dry-run are for an order list; give one, or leave them out")
    receipts: list[dict[str, Any]] = []
    with daemon_at(url, token_from, ca) as client:
        products = client.get("status")["products"]
        if orders is not None:
            listed = list_options.read_aloud(
                orders, products, list_options.reading(encoding, column, sheet, dates), quiet=as_json
            )
            how = {"update": update, "dry_run": dry_run, "name": printable(orders.name)[:200]}
            for some in _portions(orders_in(listed, str(orders), prefix)):
                receipts += client.post("orders", {"orders": some, **how})
            jobs = [job for receipt in receipts for job in receipt.pop("jobs")]
            more = {
                "orders": receipts,
                "columns": listed.used,
                "left_out": listed.left_out,
                "notes": listed.notes,
                "dry_run": dry_run,
            }
        elif product in products or to is not None:
            name = f"{product}-{secrets.token_hex(4)}" if job is None else job
            new = {"id": prefix + name, "product": product, "priority": priority}
            jobs, more = client.post("job-lists", {"jobs": [new]}), {}
        else:
            raise InputError(
                f"--product {product!r} is not in the plant; use one of {printable(', '.join(products))}"
            )
    counts = Counter(each["outcome"] for each in jobs)
    _print_rejections(receipts, jobs, dry_run)
    if as_json:
        print(
            json.dumps(
                {**{key: counts[key] for key in ("accepted", "known", "rejected")}, "jobs": jobs, **more}
            )
        )
    else:
        print("\n".join(map(printable, _report(receipts, jobs, dry_run))))
    if counts["rejected"]:
        raise typer.Exit(1)


def _portions(orders: Sequence["NewOrder"]) -> Iterator[list[dict[str, Any]]]:
    some: list[dict[str, Any]] = []
    lines = 0
    for order in orders:
        some.append(order.model_dump(mode="json", exclude_unset=True))
        if (lines := lines + len(order.lines)) >= _LINES_IN_ONE_REQUEST:
            yield some
            some, lines = [], 0
    if some:
        yield some


def _print_rejections(orders: list[dict[str, Any]], jobs: list[dict[str, Any]], dry_run: bool) -> None:
    if orders:
        lines = [receipt_line(order, dry_run) for order in orders if order["outcome"] == "rejected"]
    else:
        lines = [f"{job['id']} is rejected: {job['reason']}" for job in jobs if job["outcome"] == "rejected"]
    for line in lines[:_MOST_SHOWN]:
        print(printable(line), file=sys.stderr)


def _report(orders: list[dict[str, Any]], jobs: list[dict[str, Any]], dry_run: bool) -> Iterator[str]:
    quiet = ("rejected",) if dry_run else ("rejected", "new")
    news = [each for each in orders if each["outcome"] not in quiet and (each["differences"] or each["note"])]
    news.sort(key=lambda order: {"same": 1, "new": 2, "empty": 3}.get(order["outcome"], 0))
    yield from (receipt_line(order, dry_run) for order in news[:_MOST_SHOWN])
    if len(news) > _MOST_SHOWN:
        yield f"... and {len(news) - _MOST_SHOWN} more, which --json lists"
    counts, outcomes = Counter(job["outcome"] for job in jobs), {order["outcome"] for order in orders}
    if jobs:
        ids = " to ".join(dict.fromkeys((jobs[0]["id"], jobs[-1]["id"])))
        accepted = f"{counts['accepted']} {'would be accepted' if dry_run else 'accepted'}"
        yield f"{ids}: {accepted}, {counts['known']} known already, {counts['rejected']} rejected"
    if "differs" in outcomes:
        yield "Orders that differ are left as they are. To make them match the list, give --update."
    elif counts["known"] == len(jobs) and "updated" not in outcomes:
        yield "Nothing was added." + (
            " To order the same again, give --prefix with a new word." if jobs else ""
        )
    if dry_run:
        yield "This was a dry run, so nothing has changed."
