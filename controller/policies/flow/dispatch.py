"""One round of dispatch: make the best move, look again, and stop when no move is worth making."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field

from controller.policies.base import CallAgain, Hold, Move, Proposal, ShopView, StandBy
from controller.policies.flow import weights
from controller.policies.flow.admission import Admission, Window
from controller.policies.flow.fleet import Approach, Fleet, is_on_its_way
from controller.policies.flow.offers import Offer, Offers
from controller.policies.flow.outlook import Outlook
from controller.policies.flow.urgency import Urgency
from controller.policies.views import JobView, VehicleView
from controller.state.job import Stage

# These bound the time of one round in a large plant. What is left over gets a round of its own.
_MOST_MOVES = 6
MOST_STATIONS = 16
_NEXT_LOOK = 1.0
_ALIKE_AT_A_STATION = 12

_RIVAL_PATIENCE = 3.0  # trips for which a job is left to a busy vehicle
_FORESIGHT = 3.0  # trips before its end at which an operation is first thought of


@dataclass(slots=True)
class Memory:
    """What one round leaves to the next. Losing it does no harm."""

    left_since: dict[JobView, float] = field(default_factory=dict)  # to a busy vehicle
    cursor: int = 0


class Round:
    def __init__(
        self, shop: ShopView, outlook: Outlook, urgency: Urgency, admission: Admission, memory: Memory
    ) -> None:
        self._shop = shop
        self._outlook = outlook
        self._urgency = urgency
        self._admission = admission
        self._memory = memory
        self._fleet = Fleet(shop, outlook, shop.idle_vehicles())
        self._settled: dict[
            JobView, str
        ] = {}  # jobs that have a vehicle in mind, and what to tell the operator
        self._offers = Offers(shop, outlook, self._fleet, urgency)
        self._shortlist: list[str] | None = None  # in a large plant, the stations that this round looks at
        self.good_until = math.inf  # until then, the same jobs and vehicles would give the same answer

    def run(self) -> Iterator[Proposal]:
        shop, memory = self._shop, self._memory
        for _ in range(_MOST_MOVES):
            window = self._admission.window(shop) if self._fleet.idle else Window()
            offers = self._look(window)
            if not (yield from self._take_best(offers)):
                if self._fleet.idle:
                    yield from self._explain(offers, window)
                    yield from self._wake_for_next_end(window)
                break
        else:
            self.good_until = shop.now
            yield CallAgain(shop.now)
        if self._shortlist and self._fleet.idle:
            self.good_until = shop.now
            yield CallAgain(shop.now + _NEXT_LOOK)
        yield from (Hold(job.id, reason) for job, reason in self._settled.items())
        if memory.left_since:
            memory.left_since = {job: time for job, time in memory.left_since.items() if _is_unmoved(job)}

    def _look(self, window: Window) -> Offers:
        shop, urgency = self._shop, self._urgency
        jobs: dict[str, list[JobView]] = {}
        for job in shop.ready():
            if self._fleet.idle or job.station in shop.options(job):
                jobs.setdefault(job.station, []).append(job)
        for name, waiting in window.jobs.items():
            jobs[name] = [*jobs.get(name, ()), *waiting]  # a store may have parked jobs too
        offers = self._offers
        offers.start_look(window, jobs, self._bar())
        due = urgency.due_to_enter(shop, window)
        for job in due:
            offers.consider(job, jumps_queue=True)
        for name in self._stations(jobs):
            for job in self._candidates(name, jobs.get(name)):
                if job not in self._settled and job not in due:
                    offers.consider(job)
        return offers

    def _bar(self) -> float:
        """Waiting for a better move makes sense only while something is under way."""
        table, stations = self._outlook.table, self._shop.stations
        for job in self._shop.in_shop.values():
            station = stations[job.station]
            working = job is station.working and station.up and not station.blocked
            if (working or is_on_its_way(self._shop, job)) and not self._shop.blocked(job):
                priced = weights.BAR_PRICED * table.fleet_price + weights.BAR_EMPTY * self._fleet.dearest_rate
                return weights.BAR * table.unit + priced * table.trip
        return math.inf

    def _stations(self, jobs: dict[str, list[JobView]]) -> list[str]:
        """All that could have a job to fetch. In a large plant: the near, the urgent, and some by turns."""
        shop, table, memory = self._shop, self._outlook.table, self._memory
        if self._shortlist is not None:
            return self._shortlist
        names = list({**jobs, **table.machines} if self._fleet.idle else jobs)
        if len(names) <= MOST_STATIONS:
            return names
        rushed = [name for name, here in jobs.items() if any(map(self._urgency.is_rushed, here))]
        chosen = rushed[:3]
        for start in sorted(self._fleet.idle, key=lambda start: -start.vehicle.idle_since)[:1]:
            node = shop.free_at(start.vehicle)[1]
            chosen += [name for _, name in table.next_picks(shop, start.vehicle.spec.type.name, node) if name]
        ready = shop.ready()
        chosen += [job.station for job in (*ready[:2], *ready[-2:]) if job.station in jobs]
        chosen += list(self._admission.window(shop).jobs)[:2] if self._fleet.idle else []
        stations, others = dict.fromkeys(chosen), list(jobs)
        for _ in range(min(len(others), max(4, MOST_STATIONS - len(stations)))):
            memory.cursor += 1
            stations[others[memory.cursor % len(others)]] = None
        self._shortlist = list(stations)
        return self._shortlist

    def _candidates(self, name: str, jobs: list[JobView] | None) -> list[JobView]:
        """With nothing to fetch at a machine, the job on it, so that a vehicle can be there in time."""
        shop = self._shop
        station = shop.stations[name]
        if jobs is None:
            job = station.working
            if job is None or station.blocked or not self._fleet.idle or name in shop.out_of_reach:
                return []
            soon = station.work_ends_at(shop.now) - shop.now < _FORESIGHT * self._outlook.table.trip
            return [job] if soon else []
        if station.spec.processes and not station.spec.reports_jobs and jobs[0].stage is Stage.READY:
            return jobs[:1]
        if len(jobs) <= _ALIKE_AT_A_STATION:
            return jobs
        kinds = {(job.product.name, job.routing, job.step, job.priority): job for job in reversed(jobs)}
        return [job for job in jobs if job in kinds.values() or job in self._urgency.pressed]

    def _take_best(self, offers: Offers) -> Generator[Proposal, None, bool]:
        """Whether the shop or the fleet has changed, so that another look is worth its time."""
        shop = self._shop
        for offer in sorted(offers.found):
            job, to = offer.job, offer.to
            if job in self._settled:
                continue
            if job.stage is not Stage.WORKING and shop.refusal(job, to) is not None:
                self.good_until = shop.now
                continue
            if offer.approach is None:
                offers.note_move(job, to)
                yield Move(job.id, to)
                return True
            if self._leave_to_rival(job, offer.approach):
                continue
            vehicle = self._able_vehicle(offer)
            if vehicle is None:
                self.good_until = shop.now
                continue
            self._fleet.take(vehicle)
            if job.stage is Stage.WORKING:
                self._settled[job] = f"{vehicle.name} is coming for it"
                yield StandBy(vehicle.name, job.station)
            else:
                offers.note_move(job, to)
                yield Move(job.id, to, vehicle.name)
            return True
        return False

    def _leave_to_rival(self, job: JobView, approach: Approach) -> bool:
        now, left_since = self._shop.now, self._memory.left_since
        if now - left_since.get(job, now) > _RIVAL_PATIENCE * self._outlook.table.trip:
            return False
        rival = None if self._urgency.is_rushed(job) else self._fleet.reserve_rival(job, approach)
        if rival is not None:
            left_since.setdefault(job, now)
            self._settled[job] = f"{rival.name} will soon be free close by"
        return rival is not None

    def _able_vehicle(self, offer: Offer) -> VehicleView | None:
        """The cheapest may lack the charge, or be cut off."""
        assert offer.approach is not None
        shop, job, first = self._shop, offer.job, offer.approach.vehicle
        if job.stage is Stage.WORKING or shop.refusal(job, offer.to, first) is None:
            return first
        others = sorted(self._fleet.approaches(job.station), key=lambda approach: approach.cost)
        return next(
            (each.vehicle for each in others if shop.refusal(job, offer.to, each.vehicle) is None), None
        )

    def _wake_for_next_end(self, window: Window) -> Iterator[CallAgain]:
        """A quiet shop has few events, and would miss the moment to send a vehicle ahead."""
        shop = self._shop
        if window.jobs or self._shortlist:
            return
        for name in self._outlook.table.machines:
            station = shop.stations[name]
            if station.working is not None and not station.output and station.working not in self._settled:
                drive = min([approach.seconds for approach in self._fleet.approaches(name)], default=math.inf)
                if (leave := station.work_ends_at(shop.now) - drive) > shop.now + _NEXT_LOOK:
                    self.good_until = min(self.good_until, leave)
                    yield CallAgain(leave)

    def _explain(self, offers: Offers, window: Window) -> Iterator[Hold]:
        yield from window.holds
        for job, favourite, has_place in offers.passed_over:
            if not any(start.vehicle.spec.type.name in job.routing.carriers for start in self._fleet.idle):
                continue
            if not has_place:
                reason = f"waiting for a place in {favourite}'s input buffer, the best choice for it"
            elif job.stage is Stage.WAITING and offers.has_work_for(job):
                reason = "the shop has enough work for now"
            elif offers.gauge(favourite).queued > 0:
                reason = f"no hurry: {favourite}, the best choice for it, has work"
            else:
                reason = f"waiting for a vehicle to come closer, to take it to {favourite}"
            yield Hold(job.id, reason)


def _is_unmoved(job: JobView) -> bool:
    return job.destination is None and job.stage in (Stage.WAITING, Stage.WORKING, Stage.READY)
