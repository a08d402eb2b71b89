"""Scores every move that could be made now. The lower the score, the better the move.

score = regret (what the machine costs beyond the job's best) + the empty drive - the gain of moving now
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from controller.model.routing import Routing
from controller.policies.base import ShopView
from controller.policies.flow import weights
from controller.policies.flow.admission import Window
from controller.policies.flow.cost_table import Way
from controller.policies.flow.fleet import Approach, Fleet
from controller.policies.flow.gauge import Gauge, read_gauge
from controller.policies.flow.grouping import Lineups, grouping_terms
from controller.policies.flow.outlook import Outlook
from controller.policies.flow.release import jobs_under_way, release_gain
from controller.policies.flow.urgency import Urgency
from controller.policies.queries import expected
from controller.policies.views import JobView
from controller.state.job import Stage

# For a rushed job, its own time outweighs what it costs the shop.
_RUSH_TIME = 3.0
_NEGLIGIBLE_PRICE = 0.02
_MOST_BEHIND = 4.0
_FAR = 1.5  # typical trips


_Costs = dict[str, tuple[float, Way, Gauge]]  # by next station


class Offer(NamedTuple):
    rank: tuple[int, float]  # by priority, and then by a due date at risk; it comes before the score
    score: float
    serial: int  # keeps ties in a fixed order
    job: JobView
    to: str
    approach: Approach | None  # None where the job stays at its machine


class Offers:
    """The scores of one round. What a move leaves unchanged is kept from one look to the next."""

    def __init__(
        self,
        shop: ShopView,
        outlook: Outlook,
        fleet: Fleet,
        urgency: Urgency,
    ) -> None:
        self.found: list[Offer] = []
        self.passed_over: list[
            tuple[JobView, str, bool]
        ] = []  # its best station, and whether that has a place
        self._shop = shop
        self._outlook = outlook
        self._fleet = fleet
        self._urgency = urgency
        self._window = Window()
        self._fetchable: Mapping[str, object] = {}
        self._bar = 0.0
        self._priced: dict[tuple[Routing, int, str], _Costs] = {}
        self._gauges: dict[str, Gauge] = {}
        self._next_pick: dict[str, float] = {}
        self._under_way: Counter[Routing] | None = None
        self._lineups: Lineups | None = None

    def start_look(self, window: Window, fetchable: Mapping[str, object], bar: float) -> None:
        self.found, self.passed_over = [], []
        self._window, self._fetchable, self._bar = window, fetchable, bar

    def note_move(self, job: JobView, to: str) -> None:
        origin, self._lineups = job.station, None
        if job.stage is Stage.WAITING and self._under_way is not None:
            self._under_way[job.routing] += 1
        self._gauges.pop(origin, None)
        self._gauges.pop(to, None)
        self._priced = {
            key: costs for key, costs in self._priced.items() if origin not in costs and to not in costs
        }

    def gauge(self, name: str) -> Gauge:
        gauge = self._gauges.get(name)
        if gauge is None:
            gauge = self._gauges[name] = read_gauge(self._shop, self._outlook, self._shop.stations[name])
        return gauge

    def has_work_for(self, job: JobView) -> bool:
        """Some machine in the job's corner of the shop has work."""
        stations = [self._shop.stations[name] for name in self._outlook.corners[job.routing].machines]
        return any(each.working or each.input or expected(self._shop, each) for each in stations)

    def consider(self, job: JobView, jumps_queue: bool = False) -> None:
        """Add each move of this job that is under the bar. A rushed job's best move needs no gain."""
        origin = self.gauge(job.station)
        vehicles = self._fleet.best(job.station, origin.ends_in if job.stage is Stage.WORKING else 0.0)
        if not vehicles and job.stage is not Stage.READY:
            return
        rushed = self._urgency.is_rushed(job) or (jumps_queue and self._urgency.has_room())
        costs = self._costs(job)
        if (haste := _RUSH_TIME * rushed + self._haste(job)) > _NEGLIGIBLE_PRICE:
            costs = {
                to: (cost + haste * (max(gauge.queued, way.carriages[0].seconds) + way.work), way, gauge)
                for to, (cost, way, gauge) in costs.items()
            }
        if not costs:
            return
        least, favourite = min([(cost[0], to) for to, cost in costs.items()])
        gain = origin.push + self._gain_of_waiting(job) - self._cost_of_broken_runs(job)
        count, has_place = len(self.found), False
        for to, (cost, way, gauge) in costs.items():
            score = weights.REGRET * (cost - least) - gain - gauge.pull
            if score >= self._bar and to != favourite:
                continue
            extra, approach = self._carriage(job, way, gauge, vehicles)
            has_place |= to == favourite and extra < math.inf
            if score + self._deterrent(job, extra, approach) < self._bar or (
                rushed and to == favourite and extra < math.inf
            ):
                rank = self._rank(job, jumps_queue)
                self.found.append(Offer(rank, score + extra, len(self.found), job, to, approach))
        if len(self.found) == count and job.stage is not Stage.WORKING:
            self.passed_over.append((job, favourite, has_place))

    def _costs(self, job: JobView) -> _Costs:
        """To its end, by each next station that leads there or, with none, that the guard allows."""
        shop, step = self._shop, job.next_step
        costs = self._priced.get((job.routing, step, job.station))
        if costs is not None:
            return costs
        costs = self._priced[job.routing, step, job.station] = {}
        counts_driving = self._fleet.idle and self._outlook.table.fleet_price > _NEGLIGIBLE_PRICE
        stations = shop.open_options(job) or [to for to in shop.options(job) if shop.refusal(job, to) is None]
        for way, cost in self._outlook.routes(shop, job.routing, step, job.station):
            to = way.to
            if to not in stations:
                continue
            gauge = self._gauges.get(to) or self.gauge(to)
            cost += way.work * gauge.rate + gauge.toll
            if self._outlook.groups_work and shop.plant.stations[to].minds_families:
                choice, gain = grouping_terms(
                    shop, self._outlook.table, self._outlook.supply, job, to, has_work=gauge.queued > 0
                )
                cost, gauge = cost + choice, gauge._replace(pull=gauge.pull + gain)
            if counts_driving:
                cost += self._cost_of_next_pick(way)
            costs[to] = (cost, way, gauge)
        return costs

    def _haste(self, job: JobView) -> float:
        """In a quiet shop, a job that has fallen behind takes quicker ways. That cuts the longest stays."""
        quiet, table = self._outlook.own_time - weights.OWN_TIME, self._outlook.table
        if quiet < _NEGLIGIBLE_PRICE:
            return 0.0
        stages = (self._shop.now - job.submitted) / (table.operation + table.trip)
        behind = max(0.0, stages - weights.PACE * job.next_step)
        return weights.HASTE * quiet * min(_MOST_BEHIND, behind)

    def _carriage(
        self, job: JobView, way: Way, gauge: Gauge, vehicles: Mapping[str, Approach]
    ) -> tuple[float, Approach | None]:
        """No vehicle is sent to wait, loaded, at a full input: it would stand in the way of others."""
        best: tuple[float, Approach | None] = (math.inf, None)
        if way.to == job.station and self._shop.plant.stations[way.to].has_one_place:
            gauge = gauge._replace(place_in=0.0)  # the place that it has
        for kind, seconds, cost in way.carriages:
            if kind is None:
                if job.stage is Stage.READY and (gauge.place_in == 0 or self._shop.stations[way.to].blocked):
                    return weights.STAY * self._outlook.table.unit, None
            elif (approach := vehicles.get(kind)) and gauge.place_in <= approach.seconds + seconds:
                extra = approach.cost + cost - way.carriages[0].cost
                if extra < best[0]:
                    best = (extra, approach)
        return best

    def _deterrent(self, job: JobView, extra: float, approach: Approach | None) -> float:
        """What the empty drive counts against making the move at all. It still counts in full between moves.

        Once the job has waited as long as the drive takes, no vehicle is likely to come closer by chance.
        """
        trip = self._outlook.table.trip
        if approach is None or approach.seconds <= _FAR * trip or job.stage is Stage.WORKING:
            return extra
        waited = self._shop.now - job.since
        return extra * max(0.0, 1 - waited / approach.seconds)

    def _gain_of_waiting(self, job: JobView) -> float:
        """It grows without end, so no job is left for ever."""
        shop, outlook, table = self._shop, self._outlook, self._outlook.table
        if job.stage is Stage.WAITING:
            if self._under_way is None:
                self._under_way = jobs_under_way(shop)
            # In overload every job at a source is old. What counts is how long its line has stood.
            stood = shop.now - self._window.first_since.get(job, shop.now)
            return table.unit * (
                release_gain(shop, outlook.corners[job.routing], self._under_way, outlook.jammed)
                + weights.RELEASE_TURN * self._window.lead.get(job, 1.0)
                - weights.RELEASE_ROUTE * outlook.route_fullness(job.routing)
                + weights.AGE * max(0.0, stood / (table.operation + table.trip) - 1)
            )
        if job.stage is Stage.WORKING:
            return -weights.STANDBY * table.unit
        return weights.AGE * table.unit * (self._shop.now - job.since) / (table.operation + table.trip)

    def _cost_of_broken_runs(self, job: JobView) -> float:
        if not self._outlook.groups_work or job.stage is not Stage.WAITING:
            return 0.0
        if self._lineups is None:
            self._lineups = Lineups(self._shop, self._outlook.table, self._window.routings)
        return weights.SETUP_LATER * self._lineups.cost_of_entering(job.routing)

    def _rank(self, job: JobView, jumps_queue: bool) -> tuple[int, float]:
        if job.due is not None and (jumps_queue or job in self._urgency.pressed):
            return -job.priority, job.due
        return -job.priority, math.inf if job in self._window.ahead_of_turn else 1e18

    def _cost_of_next_pick(self, way: Way) -> float:
        """A drop is cheap where the vehicle finds its next load close by."""
        cost = self._next_pick.get(way.to)
        if cost is None:
            shop, table = self._shop, self._outlook.table
            kind = way.carriages[0].kind or self._fleet.idle[0].vehicle.spec.type.name
            picks = table.next_picks(shop, kind, shop.plant.stations[way.to].drop or "")
            seconds = next((seconds for seconds, name in picks if name in self._fetchable), None)
            if seconds is None:
                seconds = picks[-1][0] if self._fetchable else picks[0][0]
            cost = self._next_pick[way.to] = weights.NEXT_PICK * table.fleets[kind] * (seconds - picks[0][0])
        return cost
