"""Which vehicle should fetch from a station: an idle one, or a busy one that will soon be free nearby."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from controller.policies.base import ShopView
from controller.policies.flow import weights
from controller.policies.flow.outlook import Outlook
from controller.policies.queries import pick_node
from controller.policies.views import JobView, VehicleView


class Approach(NamedTuple):
    cost: float
    seconds: float
    vehicle: VehicleView


class _Start(NamedTuple):
    vehicle: VehicleView
    node: int
    delay: float
    credit: float  # the empty driving that even its best next pick would take


class _Rival(NamedTuple):
    vehicle: VehicleView
    kind: str
    drop: str
    node: int


class Fleet:
    """The vehicles during one round of dispatch."""

    def __init__(self, shop: ShopView, outlook: Outlook, idle: Sequence[VehicleView]) -> None:
        self._shop = shop
        self._table = outlook.table
        own = weights.EMPTY + weights.EMPTY_OWN * outlook.own_time
        self._priced = {kind: weights.EMPTY_PRICED * price for kind, price in self._table.fleets.items()}
        self._rates = {kind: priced + own for kind, priced in self._priced.items()}
        self.dearest_rate = max(self._rates.values())
        self.idle = [self._start(vehicle) for vehicle in idle]
        self._busy: list[_Rival] | None = None
        self._best: dict[tuple[str, float], dict[str, Approach]] = {}

    def take(self, vehicle: VehicleView) -> None:
        self.idle = [start for start in self.idle if start.vehicle is not vehicle]
        self._best = {
            key: best
            for key, best in self._best.items()
            if all(approach.vehicle is not vehicle for approach in best.values())
        }

    def best(self, station: str, ready_in: float) -> dict[str, Approach]:
        """The cheapest idle vehicle of each type."""
        best = self._best.get((station, ready_in))
        if best is None:
            best = self._best[station, ready_in] = {}
            for approach in self.approaches(station, ready_in):
                kind = approach.vehicle.spec.type.name
                if kind not in best or approach.cost < best[kind].cost:
                    best[kind] = approach
        return best

    def approaches(self, station: str, ready_in: float = 0.0) -> list[Approach]:
        """Those of idle vehicles that would not be there much too early."""
        times = self._times_to(station)
        soonest = ready_in - weights.EARLIEST * self._table.trip
        found = []
        for vehicle, node, delay, credit in self.idle:
            kind = vehicle.spec.type.name
            seconds = delay + times[kind][node]
            if seconds < math.inf and (seconds >= soonest or vehicle.standby == station):
                early = weights.EARLY * (ready_in - seconds) if ready_in > seconds else 0.0
                position = self._table.picks[kind].get(station, 0.0) - credit
                cost = self._rates[kind] * (seconds + early) + self._priced[kind] * position
                found.append(Approach(cost, seconds, vehicle))
        return found

    def reserve_rival(self, job: JobView, approach: Approach) -> VehicleView | None:
        """A busy vehicle that would fetch the job for less. Each is counted on only once in a round."""
        shop, table = self._shop, self._table
        if self._busy is None:
            self._busy = list(_rivals(shop))
        times, own = self._times_to(job.station), approach.vehicle.spec.type.name
        near = [rival for rival in self._busy if times[rival.kind][rival.node] < 2 * approach.seconds]
        if not near:
            return None

        def cost(kind: str, node: str, seconds: float) -> float:
            position = table.picks[kind].get(job.station, 0.0) - table.next_picks(shop, kind, node)[0][0]
            return self._rates[kind] * seconds + self._priced[kind] * position

        least, best = cost(own, shop.free_at(approach.vehicle)[1], approach.seconds), None
        for rival in near:
            vehicle, kind, drop, node = rival
            price = cost(kind, drop, times[kind][node])
            if price < least and vehicle.spec.type.name in job.routing.carriers:
                price += self._rates[kind] * weights.RIVAL_WAIT * (shop.free_at(vehicle)[0] - shop.now)
                if price < least:
                    least, best = price, rival
        if best is None:
            return None
        self._busy.remove(best)
        return best.vehicle

    def _start(self, vehicle: VehicleView) -> _Start:
        shop, kind = self._shop, vehicle.spec.type.name
        time, node = shop.free_at(vehicle)
        credit = self._table.next_picks(shop, kind, node)[0][0]
        return _Start(vehicle, shop.roadmaps[kind].index[node], time - shop.now, credit)

    def _times_to(self, station: str) -> dict[str, Sequence[float]]:
        pick = pick_node(self._shop, station)
        return {kind: roadmap.times_to(roadmap.index[pick]) for kind, roadmap in self._shop.roadmaps.items()}


def is_on_its_way(shop: ShopView, job: JobView) -> bool:
    """It has a vehicle, and the move should end when it is expected to."""
    if job.vehicle is None or job.held or job.destination in shop.out_of_reach:
        return False
    vehicle = shop.vehicles[job.vehicle]
    return vehicle.can_work and not vehicle.no_way


def _rivals(shop: ShopView) -> Iterator[_Rival]:
    """Vehicles whose move will leave them free for another."""
    for vehicle in shop.vehicles.values():
        job = vehicle.job
        if job is not None and job.destination and not vehicle.must_charge and is_on_its_way(shop, job):
            kind, drop = vehicle.spec.type.name, shop.plant.stations[job.destination].drop or ""
            yield _Rival(vehicle, kind, drop, shop.roadmaps[kind].index[drop])
