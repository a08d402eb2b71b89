"""Drives the vehicle on trial about the layout, one order at a time."""

import asyncio
from dataclasses import dataclass
from itertools import cycle, pairwise
from typing import Any

from controller.commands import Action, Drive, Handling, Request
from controller.errors import InputError
from controller.events import Mode, Severity
from controller.model.plant import Plant, Station, StationKind, Vehicle
from controller.model.roadmap import roadmaps
from controller.traffic.locating import Location, Locator
from shopfleet.commissioning.findings import Findings, Stuck, Verdict
from shopfleet.commissioning.first_checks import change_profile
from shopfleet.commissioning.session import Session

_SLOWEST = 4.0  # a drive may take this many times as long as planned
_NODES_IN_AN_ORDER = 50


@dataclass(frozen=True, slots=True)
class Errand:
    pick: Station
    drop: Station
    product: str


def choose_errand(plant: Plant, vehicle: Vehicle, pick: str | None, drop: str | None) -> Errand:
    """Choose the stations to pick and drop at.

    Unless they are named, these are the nearest source and the sink nearest to that.
    """
    roadmap = roadmaps(plant)[vehicle.type.name]

    def station(name: str | None, end: str, kind: StationKind, start: str) -> Station:
        times = {
            s.name: seconds
            for s in plant.stations.values()
            if (node := getattr(s, end)) and (seconds := roadmap.travel_time(start, node)) < float("inf")
        }
        usual = [name for name in times if plant.stations[name].kind is kind]
        chosen = name or min(usual, key=times.__getitem__, default="")
        if chosen not in times:
            raise InputError(
                f"{vehicle.name} cannot {end} at {chosen!r}; give --{end} with one of {', '.join(times)}"
            )
        return plant.stations[chosen]

    source = station(pick, "pick", StationKind.SOURCE, vehicle.start)
    sink = station(drop, "drop", StationKind.SINK, source.pick or "")
    return Errand(source, sink, next(filter(vehicle.type.carries, plant.products), ""))


class Pilot:
    def __init__(
        self, plant: Plant, errand: Errand, session: Session, findings: Findings, tolerance: float
    ) -> None:
        self._errand = errand
        self._session = session
        self._findings = findings
        self._kind = session.vehicle.type
        self.roadmap = roadmaps(plant)[self._kind.name]
        self.locator = Locator(plant, tolerance)
        self.released: tuple[str, ...] = ()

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
            here = self.locate()
            path = (*here.nodes[:-1], *self._path(here.nodes[-1], goal))
            last = len(path) <= self._most_nodes()
            if len(path) > 1 or action:
                await self.arrive(
                    await self._begin(here, path[: self._most_nodes()], (), action if last else None)
                )
            if last:
                return

    async def start(self, released: int, forecast: int) -> Drive:
        """Send a new order towards the errand's stations, with this many nodes in its base and horizon."""
        await self.clear()
        here = self.locate()
        nodes = self.way(here.nodes, min(released + forecast, self._most_nodes()))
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

    def has_arrived(self, drive: Drive) -> bool:
        state, end = self._session.state, drive.first_index + len(drive.base) - 1
        passed = state.next_index is None or state.next_index > end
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
        for error in state.errors:
            if error.severity is Severity.FATAL:
                raise Stuck(f"It reports a fatal error: {error.kind} {error.text}")

    def locate(self) -> Location:
        state = self._session.state
        place = self.locator.locate(self._kind, state.position, state.last_node, self.released)
        if place is None:
            raise Stuck(f"It has no position, and the layout has no node {state.last_node!r}. Initialise it.")
        if not place.on_track:
            raise Stuck(
                f"It is off the track, {place.offset:.1f} m from {place.nodes[0]}. "
                "Drive it onto a node, or give the layout the origin of its map."
            )
        return place

    def way(self, start: tuple[str, ...], length: int) -> tuple[str, ...]:
        way = list(start)
        for turn, goal in enumerate(cycle((self._errand.pick.pick, self._errand.drop.drop))):
            if len(way) >= length or turn > 2 * length:
                break
            way += self._path(way[-1], goal or "")[1:]
        if len(way) < min(length, 2):
            raise Stuck(
                "The pick and the drop are on one node, so it has nowhere to drive. Give another --drop."
            )
        return tuple(way[:length])

    def _path(self, start: str, goal: str) -> tuple[str, ...]:
        path = self.roadmap.path(start, goal)
        if path is None:
            raise Stuck(f"The layout has no way from {start} to {goal}.")
        return tuple(path)

    def _most_nodes(self) -> int:
        described = self._session.described
        return (described and described.max_nodes) or _NODES_IN_AN_ORDER

    def _allowance(self, nodes: tuple[str, ...]) -> float:
        seconds = sum(self.roadmap.travel_time(*ends) for ends in pairwise(nodes))
        return _SLOWEST * seconds + 4 * self._session.patience
