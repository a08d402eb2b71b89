"""One round of dispatch under a plan."""

import math
from collections.abc import Iterator

from controller.planning.from_plant import Visit
from controller.policies.base import CallAgain, Hold, Move, Proposal, ShopView, StandBy
from controller.policies.follow_plan.book import PlanBook
from controller.policies.queries import (
    arrival,
    expected,
    is_stranded,
    loaded_time,
    pick_node,
    queued_work,
    work_ahead,
)
from controller.policies.views import JobView, VehicleView
from controller.state.job import Stage

EARLY = 0.1  # the share of an operation that a vehicle aims to be at the machine before it ends


class Round:
    """One look at the shop."""

    def __init__(self, shop: ShopView, book: PlanBook, settling: bool, replanning: bool) -> None:
        self.shop, self.book, self.settling, self.replanning = shop, book, settling, replanning
        self.spoken_for: set[str] = set()

    def dispatch(self, jobs: list[JobView]) -> Iterator[Proposal]:
        shop = self.shop
        pending = [job for job in jobs if job.destination is None and not job.held]
        pending = sorted((job for job in pending if job.stage is not Stage.QUEUED), key=self._rank)
        moved = True
        while moved:  # a move may make it another job's turn
            self.spoken_for.clear()
            last_words: list[Proposal] = []
            moved = False
            for job in pending:
                for proposal in self._serve(job) if job.destination is None else ():
                    if isinstance(proposal, Move):
                        yield proposal
                        moved |= job.destination is not None or job.stage is Stage.QUEUED
                    else:
                        last_words.append(proposal)
            pending = [job for job in pending if job.stage is not Stage.QUEUED]
        yield from last_words
        if not self.settling and not any(_under_way(shop, job) for job in shop.in_shop.values()):
            self.spoken_for.clear()
            yield from self._any_move(pending)

    def _rank(self, job: JobView) -> tuple[float, int]:
        visit = self.book.next_visit(job)
        if visit is not None:
            return visit.leave, job.number
        return math.inf if job.stage is Stage.WAITING and job.priority <= 0 else -math.inf, job.number

    def _serve(self, job: JobView) -> Iterator[Proposal]:
        shop, visit = self.shop, self.book.next_visit(job)
        if visit is not None and visit.station not in shop.options(job):
            visit = None
        if job.stage is Stage.WORKING:
            if visit is not None and self._objection(job, visit) is None:
                yield from self._meet(job, visit)
        elif visit is None and job.stage is Stage.WAITING and (self.replanning or self.settling):
            yield Hold(job.id, "it is being fitted into the plan")
        elif visit is None or not (self.settling or visit.station in shop.open_options(job)):
            yield from self._off_plan(job, None)
        elif (objection := self._objection(job, visit)) is None and shop.refusal(job, visit.station) is None:
            yield from self._send(job, visit.station, keep_order=True)
        elif job.stage is Stage.READY and self._clogs(job):
            yield from self._off_plan(job, visit.station)
        elif objection is not None:
            yield Hold(job.id, objection)

    def _objection(self, job: JobView, visit: Visit) -> str | None:
        if not self._has_room(visit.station):
            return f"the plan sends it to {visit.station}, whose input buffer is full"
        if visit.step == len(job.routing.operations):
            return self._vehicle_objection(visit)
        ahead = self.book.ahead_of(self.shop, visit, expect_absent=self.settling)
        return (
            self._vehicle_objection(visit)
            if ahead is None
            else f"the plan has job {ahead.job} on {visit.station} first"
        )

    def _vehicle_objection(self, visit: Visit) -> str | None:
        if self._planned_vehicle(visit) is None:
            return None
        first = self.book.carried_first(self.shop, visit, expect_absent=self.settling)
        return None if first is None else f"the plan has {visit.vehicle} carry job {first.job} first"

    def _planned_vehicle(self, visit: Visit | None) -> VehicleView | None:
        vehicle = self.shop.vehicles.get(visit.vehicle or "") if visit else None
        if vehicle is None or not vehicle.can_work or vehicle.must_charge or vehicle.no_way:
            return None
        return None if vehicle.job and vehicle.job.destination in self.shop.out_of_reach else vehicle

    def _has_room(self, name: str) -> bool:
        station = self.shop.stations[name]
        size = station.spec.input_buffer
        return size is None or len(station.input) + len(expected(self.shop, station)) < max(1, size)

    def _clogs(self, job: JobView) -> bool:
        station = self.shop.stations[job.station]
        return station.blocked and not station.being_fetched

    def _off_plan(self, job: JobView, preferred: str | None) -> Iterator[Proposal]:
        """To the machine that would finish it first."""
        shop = self.shop

        def finish(name: str) -> tuple[bool, float]:
            work = queued_work(shop, shop.stations[name]) + work_ahead(job, name)
            return name != preferred, work

        for to in sorted(shop.options(job), key=finish):
            if self._has_room(to) and shop.refusal(job, to) is None:
                yield from self._send(job, to, keep_order=False)
                return

    def _send(self, job: JobView, to: str, keep_order: bool) -> Iterator[Proposal]:
        shop = self.shop
        vehicle, there = None, shop.now
        if shop.flows.needs_vehicle(job.station, to):
            vehicle = self._first_there(job, to, keep_order)
            if vehicle is None:
                return
            self.spoken_for.add(vehicle.name)
            if vehicle.job is not None:
                return
            there += shop.travel_time(vehicle, pick_node(shop, job.station))
            there += loaded_time(shop, job.routing, job.station, to)
        # An input buffer serves in order of arrival, so this job must not overtake one that is on its way.
        in_order = keep_order and shop.stations[to].spec.processes
        drivers = [other for other in expected(shop, shop.stations[to]) if in_order and other.vehicle]
        lead = max((arrival(shop, other) for other in drivers), default=shop.now) - there
        if lead > 0:
            yield CallAgain(shop.now + max(1.0, lead))
            yield Hold(job.id, f"the plan has job {drivers[-1].id} on {to} first")
        else:
            yield Move(job.id, to, vehicle.name if vehicle else None)
            if vehicle is not None and vehicle.job is job:
                self.spoken_for.discard(vehicle.name)

    def _first_there(self, job: JobView, to: str, as_planned: bool) -> VehicleView | None:
        """A busy vehicle counts too: it may be there sooner than any idle one."""
        shop, node = self.shop, pick_node(self.shop, job.station)
        idle = {vehicle.name for vehicle in shop.idle_vehicles()} - self.spoken_for
        if not idle:
            return None

        def fit(vehicle: VehicleView) -> bool:
            if vehicle.name in idle and job.stage is not Stage.WORKING:
                return shop.refusal(job, to, vehicle) is None
            soon_free = vehicle.job is not None and vehicle.job.has_place and not vehicle.job.held
            soon_free &= not (vehicle.job and vehicle.job.destination in shop.out_of_reach)
            soon_free &= vehicle.can_work and not (vehicle.no_way or vehicle.must_charge)
            return (vehicle.name in idle or soon_free) and vehicle.spec.type.name in job.routing.carriers

        planned = self._planned_vehicle(self.book.next_visit(job)) if as_planned else None
        if planned is not None and (planned.job is not None or planned.name in self.spoken_for):
            return None
        if planned is not None and fit(planned):
            return planned
        free = (vehicle for vehicle in shop.vehicles.values() if vehicle.name not in self.spoken_for)
        return min(filter(fit, free), key=lambda vehicle: shop.travel_time(vehicle, node), default=None)

    def _meet(self, job: JobView, visit: Visit) -> Iterator[Proposal]:
        """The plan has a vehicle at the machine when the operation ends, so one must set off before."""
        shop, station = self.shop, self.shop.stations[job.station]
        if (
            station.blocked
            or not station.available
            or not shop.flows.needs_vehicle(job.station, visit.station)
        ):
            return
        vehicle = self._first_there(job, visit.station, as_planned=True)
        if vehicle is None:
            return
        margin = EARLY * job.work_time(job.station)
        drive = shop.travel_time(vehicle, pick_node(shop, job.station))
        set_off = station.work_ends_at(shop.now) - drive - margin
        if set_off > shop.now and vehicle.standby != job.station:
            yield CallAgain(set_off)
        elif set_off <= shop.now + margin:
            self.spoken_for.add(vehicle.name)
            if vehicle.job is None:
                yield StandBy(vehicle.name, job.station)

    def _any_move(self, pending: list[JobView]) -> Iterator[Proposal]:
        for job in pending:
            visit = self.book.next_visit(job)
            if job.stage is not Stage.WORKING and (visit or not self.replanning):
                for proposal in self._off_plan(job, visit.station if visit else None):
                    yield proposal
                    return


def _under_way(shop: ShopView, job: JobView) -> bool:
    if job.vehicle is not None:
        return not (is_stranded(shop.vehicles, job) or job.destination in shop.out_of_reach)
    station = shop.stations[job.destination or job.station]
    has_work = job.destination is not None or job.stage in (Stage.QUEUED, Stage.WORKING)
    return has_work and station.available and not station.blocked
