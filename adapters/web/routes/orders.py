"""Placing, reading and changing orders as a whole."""

import asyncio
import base64
from collections.abc import Sequence
from datetime import tzinfo
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Query, Response

from adapters.files.orders import MAX_JOBS, OrderList, Reading, parse_order_list
from adapters.web import order_schemas as schemas
from adapters.web.backend import Unavailable
from adapters.web.order_book import describe_order, select_orders
from adapters.web.order_desk import place_orders, receipt_for, tell_until_filled
from adapters.web.order_list import orders_in
from adapters.web.pacing import in_slices
from adapters.web.replies import reply
from adapters.web.routes.call import CHANGE_PROBLEMS, Call, check_product, find, http_error
from adapters.web.schemas import composed
from controller.errors import InputError
from controller.events import CancelOrder, ChangeOrder
from controller.jobs.revision import counts, revise
from controller.operating.orders import as_lines

reads = APIRouter(tags=["orders"])
changes = APIRouter(tags=["orders"], responses=CHANGE_PROBLEMS)


def time_zone(name: str | None) -> tzinfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (ValueError, KeyError, OSError):
        raise HTTPException(422, f"zone: {name!r} is no time zone; give one such as Europe/Berlin") from None


def _check_products(call: Call, names: Sequence[str]) -> None:
    for name in dict.fromkeys(names):
        check_product(call, name)


async def _place(
    call: Call, orders: Sequence[schemas.NewOrder], how: schemas.Sending
) -> list[schemas.OrderReceipt]:
    try:
        return await place_orders(
            call.site.backend, orders, call.by, update=how.update, dry_run=how.dry_run, source=how.name or ""
        )
    except Unavailable as error:
        raise HTTPException(503, str(error)) from None


@changes.post("/orders", response_model=list[schemas.OrderReceipt])
async def submit_orders(call: Call, body: schemas.NewOrders) -> Response:
    """A new order gets its parts. For a known one, the receipt says what differs, and `update` applies it."""
    lines = [line for order in body.orders for line in order.lines]
    _check_products(call, [line.product for line in lines])
    if len({order.id for order in body.orders}) < len(body.orders):
        raise HTTPException(422, "orders: an id is used twice; put all of an order's lines under one")
    if sum(line.quantity for line in lines) > MAX_JOBS:
        raise HTTPException(422, f"orders: over {MAX_JOBS:,} parts in all; send fewer at a time")
    return reply(await _place(call, body.orders, body))


@changes.post("/order-lists", response_model=schemas.ListReceipt)
async def submit_order_list(call: Call, file: schemas.OrderFile) -> Response:
    """The same for a file, which is read as `shopfleet submit` reads it."""
    columns = {str(name): heading for name, heading in file.columns.items()}
    reading = Reading(file.encoding, columns, file.sheet, file.dates, time_zone(file.zone))
    products, name = list(call.shop.plant.products), file.name or "the list"

    def read() -> tuple[OrderList, list[schemas.NewOrder]]:
        try:
            data = base64.b64decode(file.content, validate=True)
        except ValueError:
            raise InputError("content: is not base64") from None
        listed = parse_order_list(data, name, products, reading)
        return listed, orders_in(listed, name, file.prefix)

    try:
        listed, orders = await asyncio.to_thread(read)
    except InputError as error:
        raise HTTPException(422, str(error)) from None
    lines = [
        schemas.ListedLine(
            order.id, line.product, line.quantity, line.priority, line.due, line.due_in_seconds, line.or_more
        )
        for order in orders
        for line in order.lines
    ]
    receipts = await _place(call, orders, file)
    return reply(
        schemas.ListReceipt(listed.used, listed.left_out, listed.headings, listed.notes, lines, receipts)
    )


@reads.get("/orders", response_model=schemas.OrderPage)
async def list_orders(
    call: Call,
    search: Annotated[str, Query(max_length=200, description="Part of an id, or a product's name.")] = "",
    offset: Annotated[int, Query(ge=0, le=10_000_000)] = 0,
    limit: Annotated[int, Query(ge=0, le=1000)] = 100,
) -> Response:
    """The open ones as they came, then the ended ones from the latest back."""
    found = await select_orders(call.shop, search)
    page = await in_slices(
        lambda order: describe_order(call.shop, call.clock, order[0], order[1].values()),
        found[offset : offset + limit],
    )
    return reply(schemas.OrderPage(len(found), page))


@reads.get("/orders/{id:path}", response_model=schemas.Order)
async def read_order(call: Call, id: str) -> Response:
    """`GET /jobs?order=` lists its parts."""
    parts = find("order", call.shop.jobs.orders, id)
    return reply(describe_order(call.shop, call.clock, composed(id), parts.values()))


@changes.post("/orders/{id:path}/cancel", response_model=schemas.Order)
async def cancel_order(call: Call, id: str) -> Response:
    """Finished parts stay finished. Those that have left their source go to their sink unfinished."""
    parts = find("order", call.shop.jobs.orders, id)
    await call.tell(CancelOrder(composed(id), call.by))
    return reply(describe_order(call.shop, call.clock, composed(id), parts.values()))


@changes.post("/orders/{id:path}/change", response_model=schemas.OrderReceipt)
async def change_order(call: Call, id: str, body: schemas.OrderChange) -> Response:
    """A lower quantity cancels the parts that are least far on."""
    parts = list(find("order", call.shop.jobs.orders, id).values())
    quantities = dict(body.quantities)
    if body.quantity is not None:
        products = list(dict.fromkeys(job.product.name for job in [*filter(counts, parts)] or parts))
        if len(products) > 1 or quantities:
            raise HTTPException(
                422, f"quantity: the order has {', '.join(products)}; give one for each product"
            )
        quantities[products[0]] = body.quantity
    _check_products(call, list(quantities))
    due = None if body.due is None else call.clock.from_wall(body.due.timestamp())
    change = ChangeOrder(
        composed(id), quantities, body.priority, due, "due" in body.model_fields_set, call.by
    )
    revision = revise(call.shop, as_lines(parts, change), revive=True)
    receipt = receipt_for(call.clock, change.order, revision)
    if revision.differs:
        try:
            refused = await tell_until_filled(call.site.backend, change, len(revision.add))
        except Unavailable as error:
            raise HTTPException(503, str(error)) from None
        if refused is not None:
            raise http_error(refused)
        receipt.outcome = "updated"
    elif not any(job.id in call.shop.jobs.open and counts(job) for job in parts):
        receipt.note = receipt.note or "it has no open part left to change"
    return reply(receipt)
