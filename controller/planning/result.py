"""A finished plan, and a fleet study."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from controller.planning.batch import Batch
from controller.planning.schedule import Operation, Schedule, Trip, tidy

WORTHWHILE_GAIN = 0.02


@dataclass(frozen=True)
class FleetPoint:
    vehicles: int
    makespans: tuple[float, ...]  # one for each seed

    @property
    def mean(self) -> float:
        return tidy(fmean(self.makespans))


def enough_vehicles(curve: Sequence[FleetPoint]) -> int | None:
    """The smallest fleet that no larger one beats by 2% a vehicle. None if the largest tried still pays."""
    for index, point in enumerate(curve[:-1]):
        gains = (
            (point.mean - later.mean) / (later.vehicles - point.vehicles) for later in curve[index + 1 :]
        )
        if max(gains) <= WORTHWHILE_GAIN * point.mean:
            return point.vehicles
    return None


@dataclass(frozen=True)
class Plan:
    """A validated schedule, and how it was found. `to_json` gives what `shopfleet plan --json` prints."""

    batch: Batch
    schedule: Schedule
    method: str
    seed: int
    bound: float  # no schedule is shorter
    seconds: float
    compile_seconds: float = 0
    decoded: int = 0
    history: tuple[tuple[float, float], ...] = ()  # (seconds, makespan) at each gain
    interrupted: bool = False
    fleet_curve: tuple[FleetPoint, ...] = ()

    @property
    def makespan(self) -> float:
        return self.schedule.makespan

    @property
    def proven(self) -> bool:
        return self.makespan <= self.bound + 1e-9

    @property
    def vehicle_utilisation(self) -> float:
        """The share of the fleet's time that it drives, loaded or empty."""
        driving = sum(leg.end - leg.start for leg in (*self.schedule.trips, *self.empty_legs()))
        return round(driving / (len(self.batch.vehicles) * self.makespan or 1), 4)

    def job_ends(self) -> list[float]:
        ends = [0.0] * len(self.batch.jobs)
        items: list[Operation | Trip] = [*self.schedule.operations, *self.schedule.trips]
        for item in items:
            ends[item.job] = max(ends[item.job], item.end)
        return ends

    def late_jobs(self) -> list[str]:
        jobs = zip(self.batch.jobs, self.job_ends(), strict=True)
        return [job.name or "" for job, end in jobs if job.due is not None and end > job.due]

    def empty_legs(self) -> Iterator[Trip]:
        """The drive to each pick-up or charger, as soon as the vehicle is free. `job` is -1 for a charger."""
        batch, schedule = self.batch, self.schedule
        at = [(vehicle.start, tidy(vehicle.ready)) for vehicle in batch.vehicles]
        stays = [Trip(-1, c.vehicle, c.place, c.place, c.start, c.end) for c in schedule.charges]
        for trip in sorted([*schedule.trips, *stays], key=lambda trip: (trip.start, trip.end)):
            place, start = at[trip.vehicle]
            end = tidy(start + batch.empty(place, trip.origin))
            if schedule.routes is not None:
                route = schedule.routes[trip.vehicle]
                moves = [
                    time for time in range(int(start), int(trip.start)) if route[time] != route[time + 1]
                ]
                start, end = (moves[0], moves[-1] + 1) if moves else (start, start)
            if end > start:
                yield Trip(trip.job, trip.vehicle, place, trip.origin, start, end)
            at[trip.vehicle] = (trip.destination, trip.end)

    def to_json(self) -> dict[str, Any]:
        batch = self.batch
        document: dict[str, Any] = {
            "makespan": self.makespan,
            "batch": batch.name,
            "time_unit": batch.time_unit,
            "method": self.method,
            "seed": self.seed,
            "vehicles": len(batch.vehicles),
            "vehicles_used": self.schedule.vehicles_used,
            "vehicle_utilisation": self.vehicle_utilisation,
            "bound": self.bound,
            "proven": self.proven,
            "interrupted": self.interrupted,
            **self.schedule.to_json(),
        }
        if batch.from_plant:
            document["vehicle_names"] = [vehicle.name for vehicle in batch.vehicles]
            document["jobs"] = [
                {"id": job.name, "product": job.product, "priority": job.priority, "due": job.due, "end": end}
                | ({"due_at": job.due_at} if job.due_at else {})
                | ({"order": job.order} if job.order else {})
                for job, end in zip(batch.jobs, self.job_ends(), strict=True)
            ]
            document["jobs_late"] = len(self.late_jobs())
            document["left_to_the_shop"] = list(batch.left_to_the_shop)
            if any(job.due_at for job in batch.jobs):
                document["starts_at"] = batch.starts_at
        if self.fleet_curve:
            document["fleet"] = [
                {"vehicles": point.vehicles, "mean": point.mean, "makespans": list(point.makespans)}
                for point in self.fleet_curve
            ]
            document["enough_vehicles"] = enough_vehicles(self.fleet_curve)
        return document
