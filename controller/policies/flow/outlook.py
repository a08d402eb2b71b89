"""The periodic pass: machine prices bent by the work that is coming, and what each route then costs."""

import math
from collections import defaultdict
from collections.abc import Iterable

from controller.model.routing import Routing
from controller.policies.base import ShopView
from controller.policies.flow import weights
from controller.policies.flow.admission import Window
from controller.policies.flow.cost_table import CostTable, Way
from controller.policies.flow.grouping import family_supply
from controller.policies.flow.release import Corners, jobs_under_way
from controller.policies.queries import queued_work
from controller.policies.views import StationView
from controller.state.job import Stage

_DOWN_FOR = 4  # operations that a machine which is down is expected to stay so


def fullness(station: StationView) -> float:
    """From 0 to 1, once every admitted move is made. Squared, since only the last places are dear."""
    return min(1.0, 1 - station.remaining_capacity / station.spec.places) ** 2


class Outlook:
    def __init__(
        self,
        shop: ShopView,
        table: CostTable,
        corners: Corners,
        backlog: int,
        window: Window,
        groups_work: bool,
    ) -> None:
        self.table = table
        self.groups_work = groups_work
        self.supply = family_supply(shop, window.routings) if groups_work else {}
        self.corners = corners
        machines = [shop.stations[name] for name in table.machines]
        crowd = (jobs_under_way(shop).total() + backlog) / (weights.CROWD * (len(machines) + 1))
        # In a quiet shop a job should take the quickest way. In a busy one, the way that costs others least.
        self.own_time = weights.OWN_TIME + weights.OWN_TIME_WHEN_QUIET / (1 + crowd**4)
        queues = {machine.name: queued_work(shop, machine) for machine in machines}
        self.prices = self._bend_prices(self._coming_work(shop, queues, window.products))
        self._fullness = {machine.name: fullness(machine) for machine in machines}
        self._tolls = {
            machine.name: self.own_time * weights.QUEUE_LATER * queues[machine.name]
            + weights.FULL_LATER * table.unit * self._fullness[machine.name]
            + (_DOWN_FOR * table.operation if machine.name in shop.out_of_reach else 0.0)
            for machine in machines
        }
        self.jammed = {
            machine.name
            for machine in machines
            if machine.blocked and not (machine.being_fetched or machine.name in shop.out_of_reach)
        }
        self._routes: dict[tuple[Routing, int, str], list[tuple[Way, float]]] = {}
        self._to_finish: dict[tuple[Routing, int, str], float] = {}
        self._route_fullness: dict[Routing, float] = {}

    def routes(self, shop: ShopView, routing: Routing, step: int, origin: str) -> list[tuple[Way, float]]:
        """Each next station, with the cost of the trip there and of all that follows its operation."""
        key = (routing, step, origin)
        routes = self._routes.get(key)
        if routes is None:
            routes = self._routes[key] = [
                (way, self._trip_cost(way) + self._finish_cost(shop, routing, step + 1, way.to))
                for way in self.table.ways(shop, routing, step, origin)
            ]
        return routes

    def route_fullness(self, routing: Routing) -> float:
        """How full the emptiest machine for each of its operations is, on average."""
        if routing not in self._route_fullness:
            emptiest = [min(map(self._fullness.__getitem__, operation)) for operation in routing.operations]
            self._route_fullness[routing] = sum(emptiest) / max(1, len(emptiest))
        return self._route_fullness[routing]

    def _trip_cost(self, way: Way) -> float:
        return way.carriages[0].cost + self.own_time * way.carriages[0].seconds

    def _finish_cost(self, shop: ShopView, routing: Routing, step: int, origin: str) -> float:
        if step > len(routing.operations):
            return 0.0
        key = (routing, step, origin)
        if key not in self._to_finish:
            best = math.inf
            for way, cost in self.routes(shop, routing, step, origin):
                if way.to in self.prices:
                    cost += way.work * (self.prices[way.to] + self.own_time) + self._tolls[way.to]
                if cost < best:
                    best = cost
            self._to_finish[key] = best
        return self._to_finish[key]

    def _coming_work(
        self, shop: ShopView, queues: dict[str, float], window: Iterable[str]
    ) -> dict[str, float]:
        """What each machine has queued, and its planned share of the operations that lie ahead."""
        heading: defaultdict[tuple[str, int], float] = defaultdict(float)
        for job in shop.in_shop.values():
            if shop.blocked(job):
                continue
            if job.destination is not None:
                heading[job.product.name, job.next_step + 1] += weights.LATER_WORK
            else:
                heading[job.product.name, job.next_step] += (
                    1 if job.stage is Stage.READY else weights.LATER_WORK
                )
        for name in window:
            heading[name, 0] += weights.WAITING_WORK
        coming = dict(queues)
        for name, plan in self.table.prices["shares"].items():
            if name not in shop.plant.products:
                continue
            jobs = 0.0
            for step, times in enumerate(shop.plant.products[name].operations):
                jobs = jobs * weights.LATER_WORK + heading[name, step]
                for machine, share in plan[step].items():
                    coming[machine] += jobs * share * times[machine]
        return coming

    def _bend_prices(self, coming: dict[str, float]) -> dict[str, float]:
        if not coming:
            return {}
        base, operation = self.table.machines, self.table.operation
        usual = sum(base[name] * work for name, work in coming.items()) / sum(base.values()) + operation
        ratios = {name: (work + operation) / usual for name, work in coming.items()}
        return {
            name: base[name] * ratio**weights.PRICE_SWING + weights.PRICE_SURCHARGE * max(0.0, ratio - 1)
            for name, ratio in ratios.items()
        }
