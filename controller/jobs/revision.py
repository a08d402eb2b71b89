"""Compares an order's parts with what is now asked for. It changes nothing, so a preview can use it too."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, islice

from controller.events import OrderLine, PlaceOrder
from controller.jobs import guard
from controller.jobs.part_names import part_names
from controller.state.job import ENDED, Job, Stage
from controller.state.shop import Shop

# A due time is converted from the wall clock, which drifts against the plant's between two runs.
SAME_DUE_SECONDS = 20.0


@dataclass(frozen=True, slots=True)
class Terms:
    product: str
    priority: int
    due: float | None


@dataclass(slots=True)
class Revision:
    known: list[Job]  # all the parts that the order has had
    add: list[Terms] = field(default_factory=list)
    back: dict[Job, Terms] = field(default_factory=dict)  # surplus parts that are wanted again
    cancel: list[Job] = field(default_factory=list)
    too_many: list[Job] = field(default_factory=list)  # not asked for, but finished
    priorities: dict[Job, int] = field(default_factory=dict)
    dues: dict[Job, float | None] = field(default_factory=dict)
    withheld: bool = False  # the order was cancelled, and a list does not bring it back

    @property
    def differs(self) -> bool:
        return bool(self.add or self.back or self.cancel or self.priorities or self.dues)


def counts(job: Job) -> bool:
    """Whether the part goes towards its order's quantity."""
    return not (job.cancelled or job.scrap_end) and job.stage not in (Stage.CANCELLED, Stage.LOST)


def is_cancelled(parts: Sequence[Job]) -> bool:
    """The order was cancelled as a whole, or part by part, and nothing has been added since."""
    return bool(parts) and (all(job.cancelled for job in parts) or any(job.order_cancelled for job in parts))


def parts_of(shop: Shop, order: str, lines: Sequence[OrderLine]) -> list[Job]:
    """Jobs that were submitted one by one are taken for an order's parts if they have those parts' ids."""
    book = shop.jobs
    if order in book.orders:
        return list(book.orders[order].values())
    products, asked = {line.product for line in lines}, sum(line.quantity for line in lines)
    parts = [job] if (job := book.get(order)) is not None and not job.order else []
    for number in count(1):
        job = book.get(f"{order}-{number}")
        if job is None and number > asked:
            break
        if job is not None and not job.order and job.product.name in products:
            parts.append(job)
    return parts


def revise(shop: Shop, event: PlaceOrder, revive: bool = False) -> Revision:
    revision = Revision(parts_of(shop, event.order, event.lines))
    placed = min((job.submitted for job in revision.known), default=shop.now)
    # The parts that are furthest on come first, so that a lower quantity wastes the least work.
    parts = sorted(filter(counts, revision.known), key=_progress)
    lines = _with_quantities(event.lines, parts)
    wanted: Counter[str] = Counter()
    for line in lines:
        wanted[line.product] += line.quantity
    kept: dict[str, list[Job]] = {product: [] for product in wanted}
    for job in parts:
        if len(kept.get(job.product.name, ())) < wanted[job.product.name]:
            kept[job.product.name].append(job)
        else:
            (revision.too_many if job.stage in ENDED else revision.cancel).append(job)
    # Parts that fit a line as they are stay with it. Only the others are changed.
    fitting = [_take(kept[line.product], line, placed) for line in lines]
    for line, fit in zip(lines, fitting, strict=True):
        spare, missing = kept[line.product], line.quantity - fit
        for job in spare[:missing]:
            _note_changes(revision, job, line, placed)
        if missing > len(spare):
            revision.add += [_terms(line, placed, revision.known)] * (missing - len(spare))
        del spare[:missing]
    if revision.add and not revive and is_cancelled(revision.known):
        revision.add, revision.withheld = [], True
    if revision.add:
        _take_back_surplus(shop, revision)
    return revision


def _with_quantities(lines: Sequence[OrderLine], parts: Sequence[Job]) -> list[OrderLine]:
    """A product's last line that names no quantity stands for all the parts that no other line does."""
    left = Counter(job.product.name for job in parts)
    for line in lines:
        left[line.product] -= line.quantity
    filled = [
        line if line.counted else replace(line, quantity=line.quantity + max(0, left.pop(line.product, 0)))
        for line in reversed(lines)
    ]
    return filled[::-1]


def _take_back_surplus(shop: Shop, revision: Revision) -> None:
    """A new part beside a surplus one that will come out whole would be one too many."""
    surplus: dict[str, list[Job]] = {}
    for job in sorted((job for job in revision.known if job.surplus), key=_progress, reverse=True):
        if _can_come_out_whole(shop, job):
            surplus.setdefault(job.product.name, []).append(job)
    missing, revision.add = revision.add, []
    for terms in missing:
        if surplus.get(terms.product):
            revision.back[surplus[terms.product].pop()] = terms
        else:
            revision.add.append(terms)


def _can_come_out_whole(shop: Shop, job: Job) -> bool:
    machined, ends = job.step == len(job.routing.operations), job.routing.ends
    if job.scrap_end is not None:
        return False
    if job.stage in ENDED:
        return job.stage is Stage.CANCELLED and machined and job.station in ends
    return (machined or job.destination not in ends) and guard.may_rejoin_its_routing(shop, job)


def new_ids(shop: Shop, event: PlaceOrder, revision: Revision) -> Iterator[str]:
    """Ids for the parts to add, passing over any that is taken."""
    quantities = [line.quantity for line in event.lines]
    first = [] if revision.known else list(part_names(event.order, quantities, event.numbered))
    # A single part has no number, so the second one of its order is number 2.
    start = 2 if any(job.id == event.order for job in revision.known) and sum(quantities) > 1 else 1
    names = first if first and not any(map(shop.jobs.get, first)) else _numbered(event.order, start)
    return islice((name for name in names if shop.jobs.get(name) is None), len(revision.add))


def _numbered(order: str, start: int) -> Iterator[str]:
    return (f"{order}-{number}" for number in count(start))


def _progress(job: Job) -> tuple[bool, bool, int, bool, int]:
    return job.stage not in ENDED, job.stage is Stage.WAITING, -job.step, job.vehicle is None, job.number


def _terms(line: OrderLine, placed: float, known: Sequence[Job]) -> Terms:
    """What the line leaves open is as the order's last part has it. A cancelled one may be out of date."""
    known = [*filter(counts, known)] or known
    alike = next((job for job in reversed(known) if job.product.name == line.product), None)
    last = alike or (known[-1] if known else None)
    priority = line.priority if line.priority is not None else last.priority if last else 0
    return Terms(line.product, priority, _due(line, placed) if line.dated or last is None else last.due)


def _due(line: OrderLine, placed: float) -> float | None:
    return line.due if line.due_in is None else placed + line.due_in


def _has_priority(job: Job, line: OrderLine) -> bool:
    return line.priority in (None, job.priority)


def _has_due(job: Job, line: OrderLine, placed: float) -> bool:
    due = _due(line, placed)
    if due is None or job.due is None:
        return not line.dated or due == job.due
    return abs(due - job.due) <= SAME_DUE_SECONDS


def _take(parts: list[Job], line: OrderLine, placed: float) -> int:
    """Remove those that fit the line, up to its quantity, and count them."""
    fitting = (job for job in parts if _has_priority(job, line) and _has_due(job, line, placed))
    taken = set(islice(fitting, line.quantity))
    parts[:] = [job for job in parts if job not in taken]
    return len(taken)


def _note_changes(revision: Revision, job: Job, line: OrderLine, placed: float) -> None:
    if job.stage in ENDED:
        return
    if line.priority is not None and not _has_priority(job, line):
        revision.priorities[job] = line.priority
    if not _has_due(job, line, placed):
        revision.dues[job] = _due(line, placed)
