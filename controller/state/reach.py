"""What can be reached as things are now. Admission, the charge test, reasons and alarms all ask here.

Three things can end a job's way. A station takes nothing: it is down, silent, out of service, withholds its
permit, or is a full sink that nobody empties. A trip cannot be made: see `trips.py`. Or a machine is clogged:
it works, but parts that cannot leave take up its output, so whatever follows them cannot leave either. A
small machine is clogged too if its places are kept for loads that are stranded on their way to it.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

from controller.commands import Handling
from controller.model.flows import Flows
from controller.model.ranges import Ranges
from controller.model.routing import Routing
from controller.state.job import Job
from controller.state.station import StationState
from controller.state.stranded import stranded_loads
from controller.state.trips import FleetTrips, fleet_at_work
from controller.state.vehicle import VehicleState
from controller.state.ways import Blockage, Ways, together
from controller.traffic.base import Traffic

# A sink or a store from which nothing has been taken for this long is not counted on to make room.
SINK_PATIENCE = 60.0
# Some stations permit only a vehicle that stands there. So after this long, one goes to ask for a pick again.
ASK_AGAIN = 1800.0
_MOST_WAYS_KEPT = 32


class Reach:
    def __init__(
        self,
        traffic: Traffic,
        flows: Flows,
        ranges: Ranges,
        stations: Mapping[str, StationState],
        vehicles: Mapping[str, VehicleState],
    ) -> None:
        self._traffic, self._flows, self._ranges = traffic, flows, ranges
        self._stations, self._vehicles = stations, vehicles
        self._machines = [station for station in stations.values() if station.spec.processes]
        self._users: dict[str, list[Routing]] = {}
        for routing in dict.fromkeys(flows.routings.values()):
            for name in dict.fromkeys(name for operation in routing.operations for name in operation):
                self._users.setdefault(name, []).append(routing)
        self._seen: object = None
        self._faultless = True
        self._unvisited: dict[str, str] = {}
        self._unclaimed: dict[str, tuple[int, float]] = {}  # by store: its free loads, and since when

        self.all_clear = True  # nothing ends any way, which spares every look-up
        self.trips = FleetTrips(traffic, flows, ranges, {}, {})
        self.but_for_clogs = self.ways = Ways(flows, self.trips, {})
        self.clogs: dict[str, list[Job]] = {}  # by machine: the jobs that cannot leave it, or get to it
        self.stranded: dict[Job, str] = {}  # loads that cannot get to their next station, and why
        self.neglected_sinks: tuple[str, ...] = ()  # stores too
        self.out_of_reach: dict[str, str] = {}  # the stations that no job gets through, and why
        self._with_clogs: dict[tuple[tuple[str, str], ...], Ways] = {}

    def refresh(self, now: float, ready: Iterable[Job]) -> bool:
        """Whether anything has changed since the last time."""
        shut, no_pick, sinks = self._survey(now)
        kinds = {vehicle.spec.type.name for vehicle in self._vehicles.values() if vehicle.can_work}
        seen = (shut, no_pick, sinks, self._traffic.changes, self._workers(kinds), self._flows.generation)
        changed = seen != self._seen
        if changed:
            self._seen, self.neglected_sinks = seen, sinks
            self._rebuild(shut, no_pick)
        before = self.ways
        self.stranded = stranded_loads(self._traffic, self._vehicles.values())
        if self._faultless and not self.stranded and not any(job.held for job in ready):
            self.ways, self.clogs = self.but_for_clogs, {}
        else:
            self._find_clogs()
        self.all_clear = self._faultless and not self.clogs
        if changed or self.ways is not before:
            self.out_of_reach = self._unvisited | {name: why.text for name, why in self.ways.shut.items()}
        return changed or self.ways is not before

    def blockage(self, job: Job, ways: Ways | None = None) -> Blockage | None:
        """What keeps the job from its end, once it is where it is bound for. None if some way is open."""
        if self.all_clear:
            return None
        return _blockage(ways or self.ways, job)

    def open_options(self, job: Job) -> tuple[str, ...]:
        """The next stations by which the job can get to its end."""
        routing, step = job.routing, job.next_step
        options = self._flows.options(routing, step, job.station)
        if self.all_clear:
            return options
        return tuple(to for to in options if self.ways.by(routing, step, job.station, to) is None)

    def stuck_at(self, station: StationState, ways: Ways | None = None) -> list[Job]:
        """The jobs in or bound for a machine that will not leave it."""
        staying = (job for job in station.jobs if job.destination is None)
        jobs = (*staying, *self.expected_at(station))
        return [job for job in jobs if job.held or _blockage(ways or self.ways, job)]

    def expected_at(self, station: StationState) -> list[Job]:
        """The jobs bound for a station that can get there."""
        return [job for job in station.inbound if job not in self.stranded]

    def _workers(self, kinds: set[str]) -> object:
        """On a whole floor one vehicle of a type is as good as another."""
        if self._traffic.is_obstructed():
            return [vehicle.can_work for vehicle in self._vehicles.values()]
        return kinds

    def _survey(self, now: float) -> tuple[dict[str, str], dict[str, str], tuple[str, ...]]:
        """The stations that take nothing, those that give nothing, and the sinks that nobody empties."""
        shut, no_pick, sinks = {}, {}, []
        for name, station in self._stations.items():
            since = (
                station.uncollected_since if station.stock is None else self._unclaimed_since(station, now)
            )
            if station.available and not station.unpermitted and since is None:
                continue
            if why := gives_nothing(station, now):
                no_pick[name] = why
            if since is not None and now - since >= SINK_PATIENCE:
                sinks.append(name)
                if station.room_for_good <= 0:
                    shut[name] = f"{name} is full"
            if why := (takes_nothing(station) if station.spec.takes else no_pick.get(name)):
                shut[name] = why
        return shut, no_pick, tuple(sinks)

    def _unclaimed_since(self, store: StationState, now: float) -> float | None:
        """Since then a store of limited size has held loads that no job is for, and none has got one."""
        loads = store.stock.free_loads if store.stock and store.spec.places < math.inf else 0
        before, since = self._unclaimed.pop(store.name, (0, now))
        if not loads:
            return None
        self._unclaimed[store.name] = loads, now if loads < before else since
        return self._unclaimed[store.name][1]

    def _rebuild(self, shut: Mapping[str, str], no_pick: Mapping[str, str]) -> None:
        traffic = self._traffic
        fleet = fleet_at_work(traffic, self._vehicles.values())
        self.trips = FleetTrips(traffic, self._flows, self._ranges, fleet, no_pick)
        blockages = {name: Blockage((why,), name) for name, why in shut.items()}
        self.but_for_clogs = Ways(self._flows, self.trips, blockages)
        self._with_clogs = {(): self.but_for_clogs}
        self._faultless = not (shut or no_pick or traffic.is_obstructed()) and len(fleet) == len(
            traffic.roadmaps
        )
        self._unvisited = {
            name: f"no vehicle can get to {name} and back"
            for name, nodes in self.cut_off().items()
            if not all(map(self.trips.can_visit, nodes))
        }

    def cut_off(self, also_closed: Sequence[tuple[str, str]] = ()) -> dict[str, list[str]]:
        """The stations that are cut off from the main part of the floor, each with the nodes concerned."""
        if not (also_closed or self._traffic.is_obstructed()):
            return {}
        docks = {
            name: [node for node in (station.spec.drop, station.spec.pick) if node]
            for name, station in self._stations.items()
        }
        fleet = fleet_at_work(self._traffic, self._vehicles.values())
        lost = self._traffic.cut_off(fleet, [node for nodes in docks.values() for node in nodes], also_closed)
        return {name: cut for name, nodes in docks.items() if (cut := [n for n in nodes if n in lost])}

    def _find_clogs(self) -> None:
        """A clogged machine ends the ways of more jobs, which may clog the machines before it in turn."""
        ways, clogs = self.but_for_clogs, dict[str, list[Job]]()
        while found := self._clogged(ways) or self._spoken_for(ways) or self._in_circles(ways):
            clogs |= found
            key = tuple((name, self._clog_text(name, jobs)) for name, jobs in clogs.items())
            if key not in self._with_clogs:
                if len(self._with_clogs) >= _MOST_WAYS_KEPT:
                    self._with_clogs = {(): self.but_for_clogs}
                shut = {name: Blockage((text,), name) for name, text in key}
                self._with_clogs[key] = Ways(self._flows, self.trips, {**self.but_for_clogs.shut, **shut})
            ways = self._with_clogs[key]
        self.ways, self.clogs = ways, clogs

    def _clogged(self, ways: Ways) -> dict[str, list[Job]]:
        return {
            machine.name: stuck
            for machine in self._machines
            if machine.name not in ways.shut
            and len(stuck := self.stuck_at(machine, ways)) >= machine.fetchable_places
        }

    def _spoken_for(self, ways: Ways) -> dict[str, list[Job]]:
        """The guard needs two places in a machine, or its only one. A stranded load keeps its own."""
        found = {}
        for machine in self._machines if self.stranded else ():
            stranded = [job for job in machine.inbound if job in self.stranded]
            if stranded and machine.name not in ways.shut:
                jobs = [*stranded, *self.stuck_at(machine, ways)]
                if machine.spec.places - len(jobs) < 2:
                    found[machine.name] = jobs
        return found

    def _clog_text(self, name: str, jobs: list[Job]) -> str:
        if jobs[0] in self.stranded:
            return f"{name}'s room is kept for a load that cannot get there"
        return f"{name} is clogged by parts that cannot leave"

    def _in_circles(self, ways: Ways) -> dict[str, list[Job]]:
        """Full machines that wait on each other, because a fault has taken the way out that one had."""
        wants: dict[str, set[str]] = {}
        for machine in self._machines:
            if machine.name not in ways.shut and machine.remaining_capacity + machine.other_parts <= 0:
                jobs = machine.fetchable
                if len(jobs) >= machine.fetchable_places:
                    wants[machine.name] = {
                        to
                        for job in jobs
                        for to in self._flows.options(job.routing, job.next_step, job.station)
                        if not job.held and ways.by(job.routing, job.next_step, job.station, to) is None
                    }
        while free := [name for name, wanted in wants.items() if not wanted <= wants.keys()]:
            for name in free:
                del wants[name]
        return {name: self._stations[name].fetchable for name in wants}

    def why_clogged(self, name: str) -> str:
        """What the jobs that clog a machine wait for."""
        found = []
        for job in self.clogs[name]:
            if job in self.stranded:
                found.append(Blockage((self.stranded[job],), name))
            elif job.held:
                found.append(Blockage((f"job {job.id} is held for a person",), name))
            elif blockage := self.blockage(job, self.but_for_clogs) or self.blockage(job):
                found.append(blockage)
        return together(found).text if found else "they wait for each other"

    def users(self, machine: str) -> list[Routing]:
        """The routings that can have an operation on the machine."""
        return self._users.get(machine, [])


def _blockage(ways: Ways, job: Job) -> Blockage | None:
    if job.destination is None:
        return ways.from_station(job.routing, job.next_step, job.station)
    if job.detours:
        return ways.from_station(job.routing, job.next_step, job.destination)
    return ways.after(job.routing, job.next_step, job.destination)


def distrust(station: StationState) -> str | None:
    if not station.in_touch:
        return f"{station.name} is silent"
    return f"{station.name} is held: {station.mismatch}" if station.mismatch else None


def unavailability(station: StationState) -> str | None:
    if station.available:
        return None
    return distrust(station) or f"{station.name} is {'out of service' if station.up else 'down'}"


def takes_nothing(station: StationState) -> str | None:
    """A machine that lets nothing be picked gets no more parts either."""
    if station.is_stocked_up:
        return f"{station.name} is full"
    return unavailability(station) or (
        f"{station.name} withholds its permit" if station.unpermitted else None
    )


def gives_nothing(station: StationState, now: float) -> str | None:
    """A machine or a store can be emptied even while it is down or out of service."""
    refused = station.unpermitted.get(Handling.PICK)
    if refused is not None and now < refused.since + ASK_AGAIN:
        return f"{station.name} withholds its permit"
    is_source = station.spec.starts_jobs and not station.spec.keeps
    return unavailability(station) if is_source else distrust(station)
