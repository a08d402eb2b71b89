"""Drives the vehicle on trial about the layout, one order at a time."""

import asyncio
from dataclasses import dataclass, replace
from itertools import cycle, pairwise
from typing import Any

from controller.commands import Action, Ask, Drive, Handling, Request
from controller.errors import InputError
from controller.events import Mode, Severity
from controller.model.gate_map import without_gates
from controller.model.plant import Plant, Station, StationKind, Vehicle
from controller.model.roadmap import roadmaps
from controller.traffic.locating import Location, Locator
from shopfleet.commissioning.course import Course
from shopfleet.commissioning.findings import Findings, Stuck, Verdict
from shopfleet.commissioning.first_checks import change_profile
from shopfleet.commissioning.habits import rounded_up, short_of
from shopfleet.commissioning.session import Session

_SLOWEST = 4.0  # a drive may take this many times as long as planned
_NODES_IN_AN_ORDER = 50
_LEAST_SLACK = 0.02
_LEAST_DOCKING = 0.1
_FIRST_LOOK = 0.02  # seconds


@dataclass(frozen=True, slots=True)
class Errand:
    pick: Station
    drop: Station
    product: str
    charger: str | None = None


def choose_errand(
    plant: Plant, vehicle: Vehicle, pick: str | None, drop: str | None, charger: str | None = None
) -> Errand:
    """Choose where to pick, drop and charge.

    Unless they are named, these are the nearest source, and then the nearest sink and charger.
    A charger on which another vehicle starts is the last choice, since that may be standing there.
    """
    roadmap = roadmaps(without_gates(plant))[vehicle.type.name]

    def station(name: str | None, end: str, kind: StationKind, start: str) -> Station:
        times = {
            s.name: seconds
            for s in plant.stations.values()
            if (node := getattr(s, end)) and (seconds := roadmap.travel_time(start, node)) < float("inf")
        }
        usual = [name for name in times if plant.stations[name].kind is kind]
        chosen = name or min(usual, key=times.__getitem__, default="")
        if chosen not in times and plant.layout.gates:
            raise InputError(
                f"{vehicle.name} cannot {end} at {chosen or f'any {kind}'}, since `commission` uses "
                f"no door or lift; start it on that side, or give --{end} with a station on its own"
            )
        if chosen not in times:
            raise InputError(
                f"{vehicle.name} cannot {end} at {chosen!r}; give --{end} with one of {', '.join(times)}"
            )
        return plant.stations[chosen]

    source = station(pick, "pick", StationKind.SOURCE, vehicle.start)
    sink = station(drop, "drop", StationKind.SINK, source.pick or "")
    times = {node: roadmap.travel_time(sink.drop or "", node) for node in plant.layout.chargers}
    chargers = [node for node in times if times[node] < float("inf")] if vehicle.type.battery else []
    if charger is not None and charger not in chargers:
        fix = (
            f"give --charger with one of {', '.join(chargers)}"
            if chargers
            else "it has no battery or no charger"
        )
        raise InputError(f"{vehicle.name} cannot charge at {charger!r}; {fix}")
    product = next(filter(vehicle.type.carries, plant.products), "")
    taken = {other.start for other in plant.vehicles.values() if other.name != vehicle.name}
    nearest = min(chargers, key=lambda node: (node in taken, times[node]), default=None)
    return Errand(source, sink, product, charger or nearest)


class Pilot:
    def __init__(
        self, plant: Plant, errand: Errand, session: Session, findings: Findings, tolerance: float
    ) -> None:
        self._errand = errand
        self._session = session
        self._findings = findings
        self.roadmap = roadmaps(without_gates(plant))[session.kind.name]
        self.carries = False  # for a vehicle that does not say
        self._course = Course(plant, session.vehicle, self.roadmap)
        self.locator = Locator(plant, tolerance)
        self.released: tuple[str, ...] = ()
        self.slack = _LEAST_SLACK  # the least distance that stands out from the noise in its position
        self._since = 0  # the number of the first state under the last order of `travel`
        self._came_from: str | None = None  # the node before that of its last arrival

    def halt(self) -> None:
        if self.released:
            self._session.send(self._session.request(Request.CANCEL_ORDER))

    def parameter_hint(self, action: Action) -> str:
        picks = action.kind is Handling.PICK
        sent = self._session.profile.parameters_for(picks, action.job, action.product, action.station)
        return f"It was sent {sent}; set `parameters` to what its maker asks for."

    async def travel(self, goal: str, action: Action | None) -> None:
        while True:
            await self.clear()
            here = self._set_out()
            self._course.lead_on_to(goal)
            path = self._course.nodes
            last = len(path) <= self._most_nodes()
            self._since = len(history := self._session.history)
            if len(path) > 1 or action:
                drive = await self._begin(here, path[: self._most_nodes()], (), action if last else None)
                shown = (n for n, state in enumerate(history) if state.order == drive.order)
                self._since = next(shown, len(history) - 1)
                await self.arrive(drive)
            if last:
                self.carries = action.kind is Handling.PICK if action else self.carries
                return

    async def stay(self, request: Ask | None = None) -> str | None:
        """Send an order that goes nowhere. Returns why the vehicle does not take it, or None if it does."""
        session, here = self._session, self.locate()
        await asyncio.sleep(session.factsheet.min_order_interval)
        drive = Drive(
            session.vehicle.name, session.new_id(), 0, 0, here.nodes[:1], (), None, here.offset, request
        )
        return await session.order(drive)

    def measure_docking(self, name: str, deed: str) -> None:
        """Judge how far an action has moved it from the node that it has last travelled to."""
        session, findings = self._session, self._findings
        nodes, kind = session.plant.layout.nodes, session.kind
        before, reach = nodes[self._came_from or name], self.locator.lane_tolerance(kind)
        depth, deepest = max(
            (
                (nodes[name].distance_to(state.position.x, state.position.y), state.position)
                for state in session.history[self._since :]
                if state.position and state.last_node == name and state.next_index is None
                if not 0 < short_of(nodes[name], before, state.position) <= reach
            ),
            key=lambda found: found[0],
            default=(0.0, None),
        )
        if deepest is None or depth <= max(findings.habits.get("docking", 0.0), _LEAST_DOCKING) + self.slack:
            return
        findings.habits["docking"] = round(depth, 2)
        text = f"{deed} moves it {depth:.2f} m from {name}."
        if not self.locator.is_at(kind, name, deepest):
            session.kind = replace(kind, docking_depth=rounded_up(depth))
            findings.advise("vehicle_types", kind.name, docking_depth=rounded_up(depth))
            findings.add(Verdict.FAULT, f"{text} It would count as off the track.")
        elif depth > kind.docking_depth + self.slack:
            advice = f"Set `docking_depth: {rounded_up(depth):g}` to keep that space clear beforehand."
            findings.add(Verdict.NOTE, f"{text} {advice}")

    def measure_stop(self, drive: Drive) -> None:
        """Judge how far short of the end of its base it stands."""
        session, findings = self._session, self._findings
        nodes, position, end = session.plant.layout.nodes, session.state.position, drive.base[-1]
        short = short_of(nodes[end], nodes[drive.base[-2]], position) if position else 0.0
        if position is None or short <= self.slack:
            return
        text = f"It stops {short:.2f} m short of {end}."
        if short <= self.locator.lane_tolerance(session.kind):
            findings.habit(text, stops_short=True)
        else:
            change_profile(session, findings, deviation=rounded_up(short))
            findings.habits["stops_short"] = True
            findings.add(Verdict.FAULT, f"{text} It would not count as there.")

    async def start(self, released: int, forecast: int) -> Drive:
        """Send a new order towards the errand's stations, with this many nodes in its base and horizon."""
        await self.clear()
        here = self._set_out()
        nodes = self.way(min(released + forecast, self._most_nodes()))
        return await self._begin(here, nodes[:released], nodes[released:], None)

    async def _begin(
        self, here: Location, base: tuple[str, ...], horizon: tuple[str, ...], action: Action | None
    ) -> Drive:
        session, original, first_refusal = self._session, self._session.profile, None
        remedies: list[dict[str, Any]] = (
            [{"deviation_key": "both"}, {"rejoin": "position"}] if here.offset else []
        )
        self.released = base
        for settings in ({}, *remedies):
            await asyncio.sleep(session.factsheet.min_order_interval)
            if settings:
                session.use(original.model_copy(update=settings))
            drive = Drive(session.vehicle.name, session.new_id(), 0, 0, base, horizon, action, here.offset)
            drive = self.with_manner(drive)
            if (refusal := await session.order(drive)) is None:
                if settings:
                    change_profile(session, self._findings, **settings)
                    self._findings.add(Verdict.FAULT, f"It refuses to start between nodes: {first_refusal}.")
                return drive
            first_refusal = first_refusal or refusal
        hint = (
            self.parameter_hint(action)
            if action
            else "Compare the layout with the vehicle's map, and see `omit`."
        )
        raise Stuck(f"It refuses an order: {first_refusal}. {hint}")

    async def wait_until_between_nodes(self, drive: Drive) -> None:
        """It need not report between nodes, so it is asked, ever less often. It may get to the end first."""
        session, nodes = self._session, self._session.plant.layout.nodes
        wait, longest = _FIRST_LOOK, self._allowance(drive.base)
        while session.state.position and wait < longest and not self.has_arrived(drive):
            here, ahead = session.state.position, (session.state.last_node, *session.state.base[:1])
            gaps = [nodes[name].distance_to(here.x, here.y) for name in ahead if name in nodes]
            if session.state.driving and len(gaps) == 2 and sum(gaps) / 8 < gaps[0] < gaps[1]:
                return
            await asyncio.sleep(wait)
            await session.ask(Request.REPORT, 0)
            wait *= 1.5

    def has_arrived(self, drive: Drive) -> bool:
        state, end = self._session.state, drive.first_index + len(drive.base) - 1
        passed = state.next_index is None or state.next_index > end
        if not state.order:  # it has blanked the order, and may have blanked its count too
            return state.next_index is None and state.last_node == drive.base[-1]
        return (
            state.order == drive.order
            and passed
            and (state.last_node, state.last_index) == (drive.base[-1], end)
        )

    async def arrive(self, drive: Drive) -> None:
        session = self._session

        def over() -> bool:
            self.check_fitness()
            index, end = session.state.next_index, drive.first_index + len(drive.base) - 1
            overshot = index is not None and index > end + 1
            return overshot or (self.has_arrived(drive) and not session.state.driving)

        if len(drive.base) > 1 and not await session.follow(over, self._allowance(drive.base)):
            state = session.state
            raise Stuck(
                f"It does not report reaching {drive.base[-1]}; its last node is {state.last_node!r}, "
                f"with sequenceId {2 * state.last_index}."
            )
        if len(drive.base) > 1:
            self._came_from = drive.base[-2]

    async def clear(self, force: bool = False) -> None:
        """Cancel the rest of the vehicle's order. With `force`, do so even if it lists no node."""
        session = self._session

        def idle() -> bool:
            return session.state.next_index is None and not session.state.driving

        if force or not idle():
            allowance = self._allowance(self.released)
            status = await session.ask(Request.CANCEL_ORDER, allowance)
            if status is None:
                self._findings.add(Verdict.FAULT, "It does not answer cancelOrder.")
            if not await session.follow(idle, allowance):
                raise Stuck("It still drives or lists nodes after cancelOrder.")

    def check_fitness(self) -> None:
        state = self._session.state
        if state.mode is not Mode.AUTOMATIC:
            raise Stuck("It is not in automatic mode.")
        if state.emergency_stop:
            raise Stuck("Its emergency stop is active.")
        if not state.localised:
            raise Stuck("It does not know where it is. Initialise its position.")
        for error in state.errors:
            if error.severity is Severity.FATAL:
                raise Stuck(f"It reports a fatal error: {error.kind} {error.text}")

    def locate(self) -> Location:
        state = self._session.state
        place = self.locator.locate(self._session.kind, state.position, state.last_node, self.released)
        if place is None:
            raise Stuck(f"It has no position, and the layout has no node {state.last_node!r}. Initialise it.")
        if not place.on_track:
            raise Stuck(
                f"It is off the track, {place.offset:.1f} m from {place.nodes[0]}. "
                "Drive it onto a node, or give the layout the origin of its map."
            )
        return place

    def way(self, length: int) -> tuple[str, ...]:
        """The first nodes of the course, which goes on to and fro between the errand's stations."""
        for turn, goal in enumerate(cycle((self._errand.pick.pick, self._errand.drop.drop))):
            if len(self._course.nodes) >= length or turn > 2 * length:
                break
            self._course.lead_on_to(goal or "")
        if len(self._course.nodes) < min(length, 2):
            raise Stuck(
                "The pick and the drop are on one node, so it has nowhere to drive. Give another --drop."
            )
        return self._course.nodes[:length]

    def with_manner(self, drive: Drive) -> Drive:
        return self._course.with_manner(drive, self._session.factsheet.max_id_length)

    def _set_out(self) -> Location:
        """Begin a new course where it stands."""
        here, state = self.locate(), self._session.state
        loaded = self.carries if state.loaded is None else state.loaded
        self._course.begin(here, state, self._session.kind.load(self._errand.product) if loaded else None)
        return here

    def _most_nodes(self) -> int:
        described = self._session.described
        return (described and described.max_nodes) or _NODES_IN_AN_ORDER

    def _allowance(self, nodes: tuple[str, ...]) -> float:
        seconds = sum(self.roadmap.travel_time(*ends) for ends in pairwise(nodes))
        return _SLOWEST * seconds + 4 * self._session.patience
