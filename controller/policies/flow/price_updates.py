"""Keeps the prices in step with the live mix, the machines that are up and the vehicles in service."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from controller.commands import Compute
from controller.model.layout import Layout
from controller.model.plant import Product
from controller.policies.base import ShopView
from controller.policies.flow.distances import StationRoadmap
from controller.policies.flow.prices import Prices, find_prices, neutral_prices

_KEY = "flow.prices"
_DRIFT = 0.1  # the share of jobs by which the mix must have moved to be priced again
_SAMPLE_FOR_EACH_PRODUCT = 40
_PRIOR = 2  # jobs of each product that the sample starts with, so that every product has a price
_REMEMBERED = 64
# In the mix, the jobs that bring their own routing count as one product, and this many of them are priced.
_OWN, _OWN_SAMPLE = "", 40

Condition = tuple[tuple[str, ...], tuple[tuple[str, float], ...]]  # stations down, and the fleet at work


class PriceUpdates:
    def __init__(self, shop: ShopView) -> None:
        plant = shop.plant
        # Worked out at the start, since the route searches behind it would hold up a running plant.
        self._roadmaps = {name: StationRoadmap(plant, roadmap) for name, roadmap in shop.roadmaps.items()}
        self._plant = replace(plant, layout=Layout({}, {}))
        self.prices = neutral_prices(plant)
        self._released: deque[Product] = deque(maxlen=_SAMPLE_FOR_EACH_PRODUCT * max(1, len(plant.products)))
        self._own: dict[str, Product] = {}
        self._mix: dict[str, float] = {}
        self._sample_size = 0
        self._known: dict[Condition, Prices] = {}  # for that mix
        self._asked: Condition | None = None

    def note_release(self, product: Product) -> None:
        self._released.append(product)

    def collect(self, shop: ShopView) -> bool:
        """Whether a solution has come. After a failed one, the old prices stay."""
        if self._asked is None or (result := shop.take_result(_KEY)) is None:
            return False
        if len(self._known) >= _REMEMBERED:
            del self._known[next(iter(self._known))]
        self.prices = self._known[self._asked] = result[0] or self.prices
        self._asked = None
        return True

    def review(self, shop: ShopView, sources: Sequence[str], down: tuple[str, ...]) -> Iterator[Compute]:
        if self._asked is not None or not (shop.in_shop or any(map(shop.backlog, sources))):
            return
        self._follow_mix(shop, sources)
        condition = (down, _fleet_at_work(shop))
        if condition in self._known:
            self.prices = self._known[condition]
        else:
            self._asked = condition
            plant = replace(self._plant, products={**self._plant.products, **self._own})
            mix = {name: share for name, share in self._mix.items() if name != _OWN}
            mix |= {name: self._mix[_OWN] / len(self._own) for name in self._own}
            task = partial(find_prices, plant, self._roadmaps, mix, down, dict(condition[1]))
            yield Compute(_KEY, task)

    def _follow_mix(self, shop: ShopView, sources: Sequence[str]) -> None:
        """The mix that matters is the one going in now: the last jobs released, and the next in line."""
        listed, seen = shop.plant.products, list(self._released)
        backlog = sum(map(shop.backlog, sources))
        wanted = min(backlog, (self._released.maxlen or 0) // 2)
        for source in sources if backlog else ():
            jobs = shop.waiting(source, round(wanted * shop.backlog(source) / backlog))
            seen += [job.product for job in jobs]
        if not (listed or seen):
            seen = [job.product for job in shop.in_shop.values()]
            seen += [job.product for source in sources for job in shop.waiting(source, 1)]
        sample = Counter(dict.fromkeys(listed, _PRIOR))
        sample.update(product.name if product.name in listed else _OWN for product in seen)
        size = sample.total()
        mix = {name: count / size for name, count in sample.items()}
        drift = sum(abs(share - self._mix.get(name, 0.0)) for name, share in mix.items()) / 2
        if drift > _DRIFT or size >= 2 * self._sample_size:
            self._mix, self._sample_size = mix, size
            own = [product for product in seen if product.name not in listed][-_OWN_SAMPLE:]
            self._own = {f"\n{at}": replace(each, name=f"\n{at}") for at, each in enumerate(own)}
            self._known.clear()


def _fleet_at_work(shop: ShopView) -> tuple[tuple[str, float], ...]:
    """By type: the vehicles in service, less the share of their time that charging takes."""
    counts = Counter(
        each.spec.type.name for each in shop.vehicles.values() if each.in_service and not each.removed
    )
    fleet = []
    for name, kind in shop.plant.vehicle_types.items():
        battery = kind.battery
        duty = battery.drive_time / (battery.drive_time + battery.charge_time) if battery else 1.0
        fleet.append((name, max(1, counts[name]) * duty))
    return tuple(fleet)
