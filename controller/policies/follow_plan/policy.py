"""Follows a plan's machines and order, and plans the rest again when the shop changes or falls behind.

The plan's times only rank the moves. A move goes to the vehicle that its visit names, in that vehicle's
planned order, or else to the one that can be there first. A job leaves the plan's order only where keeping
it would stop the shop: its machine is down, the job before it cannot come, it blocks a full output buffer,
or nothing else is under way.
"""

import math
from collections.abc import Iterable, Iterator

from controller.commands import Compute
from controller.planning.from_plant import Visit
from controller.policies.base import CallAgain, Hold, Move, Proposal, ShopView, StandBy
from controller.policies.follow_plan.book import PlanBook
from controller.policies.follow_plan.replanning import arrival, can_work, plan_the_rest
from controller.policies.queries import loaded_time, operation_time, pick_node, queued_work, sources
from controller.state.job import Job, Stage
from controller.state.vehicle import VehicleState

ROLL_CALL = 60.0  # seconds from the first job for the other jobs and the devices to show up
REPLAN_PAUSE = 30.0  # between two requests for a new plan
REPLAN_PATIENCE = 600.0  # after which an answer counts as lost
# How far the shop may fall behind a plan: as a share of the plan's length, and at least in seconds.
DRIFT, LEAST_DRIFT = 0.05, 240.0
SOURCE_WINDOW = 50
EARLY = 0.1  # the share of an operation that a vehicle aims to be at the machine before it ends

_Shape = tuple[frozenset[str], frozenset[str]]  # the stations and the vehicles that are out


class FollowPlan:
    def __init__(self, visits: Iterable[Visit]) -> None:
        self.replans = 0
        self._book = PlanBook(visits)
        self._began: float | None = None
        self._planned_for: _Shape = (frozenset(), frozenset())
        self._priorities: dict[str, int] = {}  # of the jobs, as last planned
        self._asked_at = -math.inf
        self._awaited: str | None = None
        self._requests = 0
        self._running = False

    def decide(self, shop: ShopView) -> Iterator[Proposal]:
        self._take_new_plan(shop)
        waiting = (job for source in sources(shop) for job in shop.waiting(source, SOURCE_WINDOW))
        jobs = list(
            {job.id: job for job in (*self._book.open_jobs(shop), *shop.in_shop.values(), *waiting)}.values()
        )
        if not jobs:
            return
        if self._began is None:
            self._began = shop.now
        settling = shop.now < self._began + ROLL_CALL
        if settling:
            yield CallAgain(self._began + ROLL_CALL)
        if not self._running:
            # Jobs come one by one, and the first to come must not take the vehicles of the first in the plan.
            if settling and not self._book.is_complete(shop):
                return
            self._running = True
            self._book.zero += self._book.delay(shop, jobs)
        if not settling:
            yield from self._replan_if_changed(shop, jobs)
        yield from _Round(shop, self._book, settling, replanning=self._awaited is not None).dispatch(jobs)

    def _take_new_plan(self, shop: ShopView) -> None:
        answer = shop.take_result(self._awaited) if self._awaited else None
        if answer is not None or shop.now >= self._asked_at + REPLAN_PATIENCE:
            self._awaited = None
        if answer is not None and answer[0] is not None:
            self._book = PlanBook(Visit(*visit) for visit in answer[0])
            self._book.zero = self._asked_at
            self.replans += 1

    def _replan_if_changed(self, shop: ShopView, jobs: list[Job]) -> Iterator[Proposal]:
        shape = (
            frozenset(name for name, station in shop.stations.items() if not station.available),
            frozenset(name for name, vehicle in shop.vehicles.items() if not can_work(vehicle)),
        )
        if not self._requests:
            self._priorities = {
                job.id: job.priority for job in jobs if job.id in self._book
            } | self._priorities
        on_time = self._book.delay(shop, jobs) < max(LEAST_DRIFT, DRIFT * self._book.span)
        same_jobs = all(self._priorities.get(job.id) == job.priority for job in jobs)
        if shape == self._planned_for and same_jobs and on_time:
            return
        next_request = self._asked_at + (REPLAN_PATIENCE if self._awaited else REPLAN_PAUSE)
        if shop.now < next_request:
            yield CallAgain(next_request)
            return
        self._planned_for, self._priorities = shape, {job.id: job.priority for job in jobs}
        self._requests += 1
        self._book.zero += self._book.delay(shop, jobs)
        task = plan_the_rest(shop, jobs)
        if task is not None:
            self._asked_at, self._awaited = shop.now, f"plan-{self._requests}"
            yield Compute(self._awaited, task)


class _Round:
    """One look at the shop."""

    def __init__(self, shop: ShopView, book: PlanBook, settling: bool, replanning: bool) -> None:
        self.shop, self.book, self.settling, self.replanning = shop, book, settling, replanning
        self.spoken_for: set[str] = set()

    def dispatch(self, jobs: list[Job]) -> Iterator[Proposal]:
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

    def _rank(self, job: Job) -> tuple[float, int]:
        visit = self.book.next_visit(job)
        if visit is not None:
            return visit.leave, job.number
        return math.inf if job.stage is Stage.WAITING and job.priority <= 0 else -math.inf, job.number

    def _serve(self, job: Job) -> Iterator[Proposal]:
        shop, visit = self.shop, self.book.next_visit(job)
        if visit is not None and visit.station not in shop.options(job):
            visit = None
        if job.stage is Stage.WORKING:
            if visit is not None and self._objection(job, visit) is None:
                yield from self._meet(job, visit)
        elif visit is None and job.stage is Stage.WAITING and (self.replanning or self.settling):
            yield Hold(job.id, "it is being fitted into the plan")
        elif visit is None or not (self.settling or shop.stations[visit.station].available):
            yield from self._off_plan(job, None)
        elif (objection := self._objection(job, visit)) is None and shop.refusal(job, visit.station) is None:
            yield from self._send(job, visit.station, keep_order=True)
        elif job.stage is Stage.READY and self._clogs(job):
            yield from self._off_plan(job, visit.station)
        elif objection is not None:
            yield Hold(job.id, objection)

    def _objection(self, job: Job, visit: Visit) -> str | None:
        if not self._has_room(visit.station):
            return f"the plan sends it to {visit.station}, whose input buffer is full"
        if visit.step == len(job.product.operations):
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

    def _planned_vehicle(self, visit: Visit | None) -> VehicleState | None:
        vehicle = self.shop.vehicles.get(visit.vehicle or "") if visit else None
        return vehicle if vehicle and can_work(vehicle) and not vehicle.must_charge else None

    def _has_room(self, name: str) -> bool:
        station = self.shop.stations[name]
        size = station.spec.input_buffer
        return size is None or len(station.input) + len(station.inbound) < size

    def _clogs(self, job: Job) -> bool:
        station = self.shop.stations[job.station]
        return station.blocked and not station.being_fetched

    def _off_plan(self, job: Job, preferred: str | None) -> Iterator[Proposal]:
        """To the machine that would finish it first."""
        shop = self.shop

        def finish(name: str) -> tuple[bool, float]:
            work = queued_work(shop.stations[name], shop.now) + operation_time(job, job.next_step, name)
            return name != preferred, work

        for to in sorted(shop.options(job), key=finish):
            if self._has_room(to) and shop.refusal(job, to) is None:
                yield from self._send(job, to, keep_order=False)
                return

    def _send(self, job: Job, to: str, keep_order: bool) -> Iterator[Proposal]:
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
            there += loaded_time(shop, job.product.name, job.station, to)
        # An input buffer serves in order of arrival, so this job must not overtake one that is on its way.
        on_their_way = shop.stations[to].inbound if keep_order and shop.stations[to].spec.pick else []
        drivers = [
            other for other in on_their_way if other.vehicle and can_work(shop.vehicles[other.vehicle])
        ]
        lead = max((arrival(shop, other) for other in drivers), default=shop.now) - there
        if lead > 0:
            yield CallAgain(shop.now + max(1.0, lead))
            yield Hold(job.id, f"the plan has job {drivers[-1].id} on {to} first")
        else:
            yield Move(job.id, to, vehicle.name if vehicle else None)
            if vehicle is not None and vehicle.job is job:
                self.spoken_for.discard(vehicle.name)

    def _first_there(self, job: Job, to: str, as_planned: bool) -> VehicleState | None:
        """A busy vehicle counts too: it may be there sooner than any idle one."""
        shop, node = self.shop, pick_node(self.shop, job.station)
        idle = {vehicle.name for vehicle in shop.idle_vehicles()} - self.spoken_for
        if not idle:
            return None

        def fit(vehicle: VehicleState) -> bool:
            if vehicle.name in idle and job.stage is not Stage.WORKING:
                return shop.refusal(job, to, vehicle) is None
            soon_free = vehicle.job is not None and vehicle.job.has_place and not vehicle.job.held
            soon_free &= can_work(vehicle) and not (vehicle.stalled or vehicle.no_way or vehicle.must_charge)
            return (vehicle.name in idle or soon_free) and vehicle.spec.type.carries(job.product.name)

        planned = self._planned_vehicle(self.book.next_visit(job)) if as_planned else None
        if planned is not None and (planned.job is not None or planned.name in self.spoken_for):
            return None
        if planned is not None and fit(planned):
            return planned
        free = (vehicle for vehicle in shop.vehicles.values() if vehicle.name not in self.spoken_for)
        return min(filter(fit, free), key=lambda vehicle: shop.travel_time(vehicle, node), default=None)

    def _meet(self, job: Job, visit: Visit) -> Iterator[Proposal]:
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
        margin = EARLY * operation_time(job, job.step, job.station)
        drive = shop.travel_time(vehicle, pick_node(shop, job.station))
        set_off = station.work_ends_at(shop.now) - drive - margin
        if set_off > shop.now and vehicle.standby != job.station:
            yield CallAgain(set_off)
        elif set_off <= shop.now + margin:
            self.spoken_for.add(vehicle.name)
            if vehicle.job is None:
                yield StandBy(vehicle.name, job.station)

    def _any_move(self, pending: list[Job]) -> Iterator[Proposal]:
        for job in pending:
            visit = self.book.next_visit(job)
            if job.stage is not Stage.WORKING and (visit or not self.replanning):
                for proposal in self._off_plan(job, visit.station if visit else None):
                    yield proposal
                    return


def _under_way(shop: ShopView, job: Job) -> bool:
    if job.vehicle is not None:
        return not job.held and can_work(shop.vehicles[job.vehicle])
    station = shop.stations[job.destination or job.station]
    has_work = job.destination is not None or job.stage in (Stage.QUEUED, Stage.WORKING)
    return has_work and station.available and not station.blocked
