"""Orders as the API shows them: their parts, progress and lateness."""

from collections import Counter
from collections.abc import Collection
from typing import Literal

from adapters.web import order_schemas as schemas
from adapters.web.backend import PlantClock
from adapters.web.describe import due_time, wall_time
from adapters.web.pacing import in_slices
from adapters.web.schemas import composed
from controller.jobs.forecasting import expected_end
from controller.jobs.lateness import is_late
from controller.jobs.revision import counts, is_cancelled
from controller.state.job import ENDED, Job, Stage
from controller.state.shop import Shop


def describe_order(shop: Shop, clock: PlantClock, name: str, parts: Collection[Job]) -> schemas.Order:
    products: dict[str, Counter[str]] = {}
    for job in parts:
        products.setdefault(job.product.name, Counter()).update(
            {"quantity": int(counts(job)), _heading(job): 1}
        )
    counted = [job for job in parts if counts(job)]
    running = [job for job in counted if job.stage not in ENDED]
    current = running or counted or list(parts)
    due = min((job.due for job in current if job.due is not None), default=None)
    expected = max((expected_end(shop, job) for job in running), default=None)
    return schemas.Order(
        id=name,
        state=_state(list(parts), counted, running),
        quantity=len(counted),
        finished=len(counted) - len(running),
        products=[schemas.Progress(product, **numbers) for product, numbers in products.items()],
        priority=max(job.priority for job in current),
        placed=wall_time(clock, min(job.submitted for job in parts)),
        due=due_time(clock, due),
        expected=None if expected is None else wall_time(clock, max(expected, clock.now())),
        late=sum(is_late(shop, job) for job in counted),
    )


def _heading(job: Job) -> str:
    if job.stage is not Stage.LOST and job.cancelled:
        return "cancelled"
    return job.stage.value if job.stage in ENDED or job.stage is Stage.WAITING else "in_shop"


def _state(
    parts: list[Job], counted: list[Job], running: list[Job]
) -> Literal["waiting", "running", "finished", "cancelled", "lost"]:
    if running:
        return "waiting" if all(job.stage is Stage.WAITING for job in counted) else "running"
    return "cancelled" if is_cancelled(parts) else "finished" if counted else "lost"


async def select_orders(shop: Shop, search: str) -> list[tuple[str, dict[str, Job]]]:
    """The open ones as they came, then the ended ones from the latest back."""
    part = composed(search).casefold()
    products = {name for name in shop.plant.products if name.casefold() == part}
    running: list[tuple[str, dict[str, Job]]] = []
    ended: list[tuple[str, dict[str, Job]]] = []

    def sort(order: tuple[str, dict[str, Job]]) -> None:
        jobs = order[1].values()
        if part in order[0].casefold() or (products and any(job.product.name in products for job in jobs)):
            is_open = any(job.stage not in ENDED and not job.cancelled for job in reversed(jobs))
            (running if is_open else ended).append(order)

    await in_slices(sort, list(shop.jobs.orders.items()))
    return running + ended[::-1]
