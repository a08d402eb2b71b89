"""`shopfleet submit`."""

import json
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from controller.errors import InputError
from shopfleet.cli.remote import DEFAULT_URL, AsJson, Ca, TokenFrom, Url, daemon_at, printable

_IN_ONE_REQUEST = 250
_MOST_REJECTIONS_SHOWN = 20


def command(
    orders: Annotated[
        Path | None,
        typer.Argument(metavar="ORDERS.csv", help="Columns: job, product, quantity, priority, due."),
    ] = None,
    product: Annotated[
        str | None, typer.Option(metavar="NAME", help="Submit one job, in place of a list.")
    ] = None,
    job: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="That job's id; else a new one.")
    ] = None,
    priority: Annotated[int, typer.Option(metavar="N", help="That job's priority. Higher goes first.")] = 0,
    prefix: Annotated[
        str, typer.Option(metavar="TEXT", help="Put this before each id, to order the same list again.")
    ] = "",
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="For a legacy file, such as cp1252.")
    ] = None,
    url: Url = DEFAULT_URL,
    token_from: TokenFrom = None,
    ca: Ca = None,
    as_json: AsJson = False,
) -> None:
    """Submit an order list to a running daemon. Sending it again adds nothing."""
    import secrets

    from adapters.web.order_list import jobs_from_file

    if (orders is None) == (product is None) or (orders is not None and (job is not None or priority)):
        raise InputError(
            "give either a CSV order list, or --product NAME with --id and --priority if you wish"
        )
    with daemon_at(url, token_from, ca) as client:
        status = client.get("status")
        if orders is not None:
            jobs = jobs_from_file(orders, status["products"], status["speed"], prefix, encoding)
        elif product in status["products"]:
            name = f"{product}-{secrets.token_hex(4)}" if job is None else job
            jobs = [{"id": prefix + name, "product": product, "priority": priority}]
        else:
            known = printable(", ".join(status["products"]))
            raise InputError(f"--product {product!r} is not in the plant; use one of {known}")
        receipts = []
        for start in range(0, len(jobs), _IN_ONE_REQUEST):
            receipts += client.post("job-lists", {"jobs": jobs[start : start + _IN_ONE_REQUEST]})
    _report(receipts, as_json)


def _report(receipts: list[dict[str, Any]], as_json: bool) -> None:
    counts = Counter(receipt["outcome"] for receipt in receipts)
    rejected = [receipt for receipt in receipts if receipt["outcome"] == "rejected"]
    for receipt in rejected[:_MOST_REJECTIONS_SHOWN]:
        print(printable(f"{receipt['id']} is rejected: {receipt['reason']}"), file=sys.stderr)
    if as_json:
        print(
            json.dumps({**{key: counts[key] for key in ("accepted", "known", "rejected")}, "jobs": receipts})
        )
    else:
        first, last = receipts[0]["id"], receipts[-1]["id"]
        ids = printable(first if first == last else f"{first} to {last}")
        print(
            f"{ids}: {counts['accepted']} accepted, {counts['known']} known already, {len(rejected)} rejected"
        )
        if counts["known"] == len(receipts):
            print("Nothing was added. To order the same again, give --prefix with a new word.")
    if rejected:
        raise typer.Exit(1)
