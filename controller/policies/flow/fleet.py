"""Which vehicle should fetch from a station: an idle one, or a busy one that will soon be free nearby."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from controller.policies.base import ShopView
from controller.policies.flow import weights
from controller.policies.flow.outlook import Outlook
from controller.policies.queries import pick_node
from controller.state.job import Job
from controller.state.vehicle import VehicleState


class Approach(NamedTuple):
    cost: float
    seconds: float
    vehicle: VehicleState


class _Start(NamedTuple):
    vehicle: VehicleState
    node: int
    delay: float
    credit: float  # the empty driving that even its best next pick would take


class Fleet:
    """The vehicles during one round of dispatch."""

    def __init__(self, shop: ShopView, outlook: Outlook, idle: Sequence[VehicleState]) -> None:
        self._shop = shop
        self._tariff = outlook.tariff
        own = weights.EMPTY + weights.EMPTY_OWN * outlook.own_time
        self._priced = {kind: weights.EMPTY_PRICED * price for kind, price in self._tariff.fleets.items()}
        self._rates = {kind: priced + own for kind, priced in self._priced.items()}
        self.dearest_rate = max(self._rates.values())
        self.idle = [self._start(vehicle) for vehicle in idle]
        self._busy: list[VehicleState] | None = None
        self._best: dict[tuple[str, float], dict[str, Approach]] = {}

    def take(self, vehicle: VehicleState) -> None:
        self.idle = [start for start in self.idle if start.vehicle is not vehicle]
        self._best.clear()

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
        soonest = ready_in - weights.EARLIEST * self._tariff.trip
        found = []
        for vehicle, node, delay, credit in self.idle:
            kind = vehicle.spec.type.name
            seconds = delay + times[kind][node]
            if seconds < math.inf and (seconds >= soonest or vehicle.standby == station):
                early = weights.EARLY * (ready_in - seconds) if ready_in > seconds else 0.0
                position = self._tariff.picks[kind].get(station, 0.0) - credit
                cost = self._rates[kind] * (seconds + early) + self._priced[kind] * position
                found.append(Approach(cost, seconds, vehicle))
        return found

    def reserve_rival(self, job: Job, approach: Approach) -> VehicleState | None:
        """A busy vehicle that would fetch the job for less. Each is counted on only once in a round."""
        shop, tariff = self._shop, self._tariff
        if self._busy is None:
            self._busy = [
                vehicle for vehicle in shop.vehicles.values() if vehicle.job and _is_dependable(vehicle)
            ]
        times, pick = self._times_to(job.station), pick_node(shop, job.station)
        own = approach.vehicle.spec.type.name
        seconds = shop.travel_time(approach.vehicle, pick)
        node = shop.free_at(approach.vehicle)[1]
        position = tariff.picks[own].get(job.station, 0.0) - tariff.next_picks(shop, own, node)[0][0]
        best, rival = self._rates[own] * seconds + self._priced[own] * position, None
        for vehicle in self._busy:
            assert vehicle.job is not None and vehicle.job.destination is not None
            kind, drop = vehicle.spec.type.name, shop.plant.stations[vehicle.job.destination].drop or ""
            drive = times[kind][shop.roadmaps[kind].index[drop]]
            if drive > 2 * seconds or not vehicle.spec.type.carries(job.product.name):
                continue
            wait = shop.free_at(vehicle)[0] - shop.now
            position = tariff.picks[kind].get(job.station, 0.0) - tariff.next_picks(shop, kind, drop)[0][0]
            cost = self._rates[kind] * (drive + weights.RIVAL_WAIT * wait) + self._priced[kind] * position
            if cost < best:
                best, rival = cost, vehicle
        if rival is not None:
            self._busy.remove(rival)
        return rival

    def _start(self, vehicle: VehicleState) -> _Start:
        shop, kind = self._shop, vehicle.spec.type.name
        time, node = shop.free_at(vehicle)
        credit = self._tariff.next_picks(shop, kind, node)[0][0]
        return _Start(vehicle, shop.roadmaps[kind].index[node], time - shop.now, credit)

    def _times_to(self, station: str) -> dict[str, Sequence[float]]:
        pick = pick_node(self._shop, station)
        return {kind: roadmap.times_to(roadmap.index[pick]) for kind, roadmap in self._shop.roadmaps.items()}


def _is_dependable(vehicle: VehicleState) -> bool:
    """Its move should end when it is expected to, and leave it free for another."""
    job = vehicle.job
    hindered = vehicle.trouble or vehicle.no_way or vehicle.paused or vehicle.must_charge
    return (
        job is not None and job.destination is not None and vehicle.in_service and not (hindered or job.held)
    )
