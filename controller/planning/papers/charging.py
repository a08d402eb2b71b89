"""The decoder of `pso-ga`: vehicles with batteries, brought in one at a time as they pay."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from controller.errors import InputError
from controller.model.plant import Battery
from controller.planning.schedule import Charge, Decision, Schedule, build_schedule, tidy
from controller.planning.tasks import Tasks

MAKESPAN_WEIGHT, FLEET_WEIGHT = 2 / 3, 1 / 3  # unscaled, as the paper prints them
# Our choices, where the paper gives none.
JOINING_FACTOR = 0.8  # lambda
RANGE_IN_LONGEST_LEGS = 12
CHARGE_TIME_SHARE = 0.25


class Decoded(NamedTuple):
    fitness: float
    makespan: float
    decisions: list[Decision]
    charges: list[Charge]


@dataclass(slots=True)
class _Vehicle:
    home: int
    at: int
    free: float
    charge: float  # as driving time


class _Offer(NamedTuple):
    """Sorts by when the vehicle can pick up, then by its number."""

    pick: float
    vehicle: int
    charge_left: float
    stop: Charge | None


class ChargingDecoder:
    def __init__(self, tasks: Tasks, battery: Battery | None) -> None:
        self.tasks, self.count = tasks, 0
        batch = tasks.batch
        self.loaded, self.empty = batch.travel_loaded, batch.travel_empty
        longest = max(max(row) for row in (*self.loaded, *self.empty)) or 1
        drive_time = RANGE_IN_LONGEST_LEGS * longest
        self.battery = battery or Battery(drive_time, CHARGE_TIME_SHARE * drive_time)
        if tasks.fleet and self.battery.drive_time < 3 * longest:
            raise InputError(
                f"a battery for {self.battery.drive_time:g} of driving may not last a trip and the way home; "
                f"give at least {3 * longest:g}"
            )
        self.firsts = {task.job: number for number, task in enumerate(tasks.all) if task.first}
        self.options = [
            {batch.index[name]: time for name, time in batch.jobs[task.job].operations[task.index].items()}
            if not task.delivery
            else dict.fromkeys(task.options, 0.0)
            for task in tasks.all
        ]

    def schedule(self, jobs: Sequence[int]) -> Schedule:
        decoded = self.decode(jobs)
        schedule = build_schedule(self.tasks, decoded.decisions)
        return replace(
            schedule, battery=self.battery if self.tasks.fleet else None, charges=tuple(decoded.charges)
        )

    def decode(self, jobs: Sequence[int]) -> Decoded:
        self.count += 1
        tasks, batch = self.tasks, self.tasks.batch
        upcoming, job_at, job_free = dict(self.firsts), list(tasks.origin), [job.ready for job in batch.jobs]
        machine_free = [batch.free_from(name) for name in batch.locations]
        families = [tasks.first_family(place) for place in range(tasks.places)]
        fleet = [
            _Vehicle(home, home, vehicle.ready, self.battery.drive_time)
            for home, vehicle in zip(tasks.vehicle_start, batch.vehicles, strict=True)
        ]
        in_use, decisions, charges = 0, [], []
        for job in jobs:
            task, origin, ready = upcoming[job], job_at[job], job_free[job]
            # The paper's operations have one machine each. Given a choice, we take the earliest end.
            choices, family = [], tasks.all[task].family
            for place, duration in self.options[task].items():
                offer = self._hire(fleet, in_use, origin, ready, place) if fleet and place != origin else None
                arrival = offer.pick + self.loaded[origin][place] if offer else ready
                setup = batch.setup_time(batch.locations[place], families[place], family)
                choices.append((max(arrival, machine_free[place]) + setup + duration, place, arrival, offer))
            end, place, arrival, offer = min(choices)
            families[place] = family
            if offer is not None:
                vehicle = fleet[offer.vehicle]
                vehicle.at, vehicle.free, vehicle.charge = place, arrival, offer.charge_left
                in_use = max(in_use, offer.vehicle + 1)
                charges += [offer.stop] if offer.stop else []
            decisions.append(
                Decision(task, place, offer.vehicle if offer else 0, pick_at=offer.pick if offer else 0)
            )
            upcoming[job], job_at[job], job_free[job], machine_free[place] = task + 1, place, end, end
        makespan = max(job_free)
        return Decoded(MAKESPAN_WEIGHT * makespan + FLEET_WEIGHT * in_use, makespan, decisions, charges)

    def _hire(self, fleet: list[_Vehicle], in_use: int, origin: int, ready: float, place: int) -> _Offer:
        """The vehicle in use that comes first, unless a new one delivers in a share lambda of its time."""
        offers = [self._offer(fleet[n], n, origin, ready, place) for n in range(min(in_use + 1, len(fleet)))]
        best, ride = min(offers[: max(1, in_use)]), self.loaded[origin][place]
        newcomer = offers[-1]
        joins = newcomer.pick < best.pick and newcomer.pick + ride - ready <= JOINING_FACTOR * (
            best.pick + ride - ready
        )
        return newcomer if joins else best

    def _offer(self, vehicle: _Vehicle, number: int, origin: int, ready: float, place: int) -> _Offer:
        """Without the charge for the trip and the way home, it first goes home and charges fully."""
        empty, home, full = self.empty, vehicle.home, self.battery.drive_time
        ride, arrival = self.loaded[origin][place], vehicle.free + empty[vehicle.at][origin]
        left = vehicle.charge - empty[vehicle.at][origin] - ride
        if left >= empty[place][home]:
            return _Offer(max(ready, arrival), number, left, None)
        start = vehicle.free + empty[vehicle.at][home]
        end = start + self.battery.charge_time * (1 - (vehicle.charge - empty[vehicle.at][home]) / full)
        stop = Charge(number, self.tasks.batch.locations[home], tidy(start), tidy(end))
        return _Offer(
            max(ready, arrival, end + empty[home][origin]), number, full - empty[home][origin] - ride, stop
        )
