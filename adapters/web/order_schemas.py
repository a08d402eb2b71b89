"""The API's bodies and answers for orders."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from adapters.files.order_lists.due_times import LONGEST_SPAN
from adapters.files.orders import MAX_JOBS
from adapters.web.schemas import MOST_IN_BATCH, Body, JobId, Moment, Name, Priority, Receipt

Quantity = Annotated[int, Field(strict=True, ge=0, le=MAX_JOBS)]
Outcome = Literal["new", "same", "differs", "updated", "cancelled", "empty", "rejected"]


class NewLine(Body):
    """For a known order, a `quantity`, `priority` or `due` that is left out stays as it is."""

    product: Name
    quantity: Quantity = 1
    or_more: bool = Field(False, description="A known order that has more of the product keeps them.")
    priority: Priority | None = None
    due: Moment | None = None
    due_in_seconds: float | None = Field(
        None, ge=0, le=LONGEST_SPAN, description="In place of `due`: from when the order was first placed."
    )


class NewOrder(Body):
    id: JobId
    lines: list[NewLine] = Field(min_length=1, max_length=MAX_JOBS)
    numbered: bool = Field(False, description="Give even a single part a number after the order's id.")


class Sending(Body):
    update: bool = Field(False, description="Make known orders match. Without it, differences are reported.")
    dry_run: bool = Field(False, description="Only say what would happen.")
    name: Name | None = Field(None, description="Of the list, for messages and the history.")


class NewOrders(Sending):
    orders: list[NewOrder] = Field(max_length=MOST_IN_BATCH)


class OrderFile(Sending):
    content: str = Field(description="The .xlsx or CSV file, in base64.")
    encoding: Name | None = None
    columns: dict[Literal["job", "product", "quantity", "priority", "due", "status", "from", "to"], str] = (
        Field({}, description="Each field's heading, or an empty text if the list has no such column.")
    )
    sheet: Name | None = None
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    zone: Name | None = Field(None, description="Of its dates, such as Europe/Berlin. Default: the daemon's.")
    prefix: str = Field("", max_length=100)


class OrderChange(Body):
    """What is left out stays as it is. A `due` of null takes the due time away."""

    quantity: Quantity | None = Field(None, description="For an order of one product. Finished parts count.")
    quantities: dict[Name, Quantity] = Field({}, max_length=100, description="By product.")
    priority: Priority | None = None
    due: Moment | None = None


@dataclass(slots=True)
class Difference:
    what: Literal["quantity", "priority", "due"]
    product: str
    before: int | datetime | None
    after: int | datetime | None


@dataclass(slots=True)
class OrderReceipt:
    id: str
    outcome: Outcome
    differences: list[Difference] = field(default_factory=list)
    note: str | None = None
    jobs: list[Receipt] = field(default_factory=list)


@dataclass(slots=True)
class ListedLine:
    order: str
    product: str
    quantity: int
    priority: int | None
    due: datetime | None
    due_in_seconds: float | None
    or_more: bool


@dataclass(slots=True)
class ListReceipt:
    columns: dict[str, str]
    left_out: list[str]
    headings: list[str]
    notes: list[str]
    lines: list[ListedLine]
    orders: list[OrderReceipt]


@dataclass(slots=True)
class Progress:
    """`quantity` is the sum of `finished`, `in_shop` and `waiting`."""

    product: str
    quantity: int = 0
    finished: int = 0
    in_shop: int = 0
    waiting: int = 0
    cancelled: int = 0
    lost: int = 0


@dataclass(slots=True)
class Order:
    id: str
    state: Literal["waiting", "running", "finished", "cancelled", "lost"]
    quantity: int
    finished: int
    products: list[Progress]
    priority: int
    placed: datetime
    due: datetime | None
    expected: datetime | None
    late: int


@dataclass(slots=True)
class OrderPage:
    total: int
    orders: list[Order]
