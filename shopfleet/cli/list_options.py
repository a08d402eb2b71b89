"""The options that settle a doubt about an order list. Every command that reads one has them."""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopfleet.cli.remote import printable

if TYPE_CHECKING:
    from adapters.files.orders import OrderList, Reading

Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="Of a CSV order list, such as cp1252. Default: found."),
]
Column = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="FIELD=HEADING",
        help="Which column is the job, product, quantity, priority, due time or status. Repeatable.",
    ),
]
Sheet = Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="The workbook's sheet to read.")]
Dates = Annotated[
    str | None,
    typer.Option("--dates", metavar="dmy|mdy|ymd", help="The order in a date such as 01/02/27, if in doubt."),
]


def reading(
    encoding: str | None, column: list[str] | None, sheet: str | None, dates: str | None
) -> "Reading":
    from adapters.files.order_lists.columns import parse_choices
    from adapters.files.orders import Reading

    return Reading(encoding, parse_choices(column or ()), sheet, dates)


def read_aloud(path: Path, products: Collection[str], how: "Reading", quiet: bool = False) -> "OrderList":
    """Read the list, and say on standard error how it was understood."""
    from adapters.files.orders import load_order_list
    from shopfleet.examples import locate

    listed = load_order_list(locate(path), products, how)
    for sentence in () if quiet else listed.account():
        print(printable(f"{path.name}: {sentence}"), file=sys.stderr)
    return listed
