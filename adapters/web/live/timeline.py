"""What each machine and vehicle did when: the bars of the Gantt chart, and the busy time in them."""

from dataclasses import dataclass

import orjson

from adapters.web.activity import StationActivity, VehicleActivity, station_activity, vehicle_activity
from adapters.web.live.ring import Ring
from controller.model.plant import StationKind
from controller.state.job import Job
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.state.vehicle import VehicleState

MOST_BARS = 20_000
_IDLE = StationActivity.IDLE.value


class BusyTime:
    """Seconds worked by a group of devices, added up as each one starts and stops."""

    def __init__(self, size: int, now: float) -> None:
        self.size = size
        self._busy = 0
        self._seconds = 0.0
        self._until = now

    def change(self, by: int, now: float) -> None:
        self._seconds, self._until = self.seconds(now), max(now, self._until)
        self._busy += by

    def seconds(self, now: float) -> float:
        return self._seconds + self._busy * max(0.0, now - self._until)


@dataclass(slots=True)
class _Row:
    number: int  # stations first, then vehicles, in the plant's order
    group: BusyTime
    since: float
    activity: str = _IDLE
    job: Job | None = None
    busy: bool = False


class Timeline:
    def __init__(self, shop: Shop, now: float) -> None:
        self._shop = shop
        self._products = {name: number for number, name in enumerate(shop.plant.products)}
        self.machines = BusyTime(len(shop.plant.machines), now)
        self.vehicles = BusyTime(len(shop.vehicles), now)
        self.bars: Ring[bytes] = Ring(MOST_BARS)  # those that have ended, already encoded
        self._machine_rows = {
            name: _Row(number, self.machines, now)
            for number, (name, spec) in enumerate(shop.plant.stations.items())
            if spec.kind is StationKind.MACHINE
        }
        self._vehicle_rows = {
            name: _Row(number, self.vehicles, now)
            for number, name in enumerate(shop.plant.vehicles, start=len(shop.stations))
        }

    def note_station(self, station: StationState, now: float) -> None:
        if row := self._machine_rows.get(station.name):
            activity = station_activity(station)
            if activity is StationActivity.OUT_OF_SERVICE and station.working:
                activity = StationActivity.WORKING
            self._note(row, activity, station.working, activity is StationActivity.WORKING, now)

    def note_vehicle(self, vehicle: VehicleState, now: float) -> None:
        activity = vehicle_activity(self._shop, vehicle)
        busy = activity is VehicleActivity.CARRYING or activity is VehicleActivity.FETCHING
        self._note(self._vehicle_rows[vehicle.name], activity, vehicle.job, busy, now)

    def open_bars(self) -> list[object]:
        rows = (*self._machine_rows.values(), *self._vehicle_rows.values())
        return [self._bar(row, None) for row in rows if row.activity != _IDLE]

    def tag(self, job: Job | None) -> tuple[str, int] | tuple[str, int, str] | None:
        """A job as the console gets it. All that bring their own routing have one colour."""
        if job is None:
            return None
        name = job.product.name
        return (
            (job.id, self._products[name]) if name in self._products else (job.id, len(self._products), name)
        )

    def _note(self, row: _Row, activity: str, job: Job | None, busy: bool, now: float) -> None:
        if activity == row.activity and job is row.job:
            return
        if row.activity != _IDLE and now > row.since:
            # orjson leaves room at the end of what it returns; the copy does not.
            self.bars.append(bytes(memoryview(orjson.dumps(self._bar(row, round(now, 1))))))
        row.group.change(busy - row.busy, now)
        row.since, row.activity, row.job, row.busy = now, activity, job, busy

    def _bar(self, row: _Row, end: float | None) -> object:
        return row.number, round(row.since, 1), end, row.activity, self.tag(row.job)
