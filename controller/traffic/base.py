"""What the core asks of traffic control, and the part that every kind of it shares."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence

from controller.model.gate_map import GateMap
from controller.model.plant import Plant
from controller.model.roadmap import Roadmap
from controller.settings import Settings
from controller.traffic import facing
from controller.traffic.facing import Stance
from controller.traffic.gating import Gating
from controller.traffic.route import Obstacles, Route, Step

# Seconds of track released beyond the need, so that not every node costs an order update.
_TOP_UP = 12.0


class Traffic(ABC):
    def __init__(self, plant: Plant, roadmaps: Mapping[str, Roadmap], settings: Settings) -> None:
        self.plant = plant
        self.roadmaps = roadmaps
        self.routes: dict[str, Route] = {}
        # Vehicles whose plan has changed, or whose next step may have come free. The core empties it.
        self.disturbed: dict[str, None] = {}
        self.changes = 0  # counts each change of what can be passed
        self.handling_times = {name: kind.handling_time for name, kind in plant.vehicle_types.items()}
        self.gating = Gating(GateMap(plant))
        self.barred: dict[
            str, bool
        ] = {}  # the gates that no new route may use, and whether one may leave them
        self._lookahead = settings.lookahead + settings.timeouts.reaction

    def place(
        self,
        vehicle: str,
        nodes: Sequence[str],
        now: float,
        also: Sequence[str] = (),
        stance: Stance | None = None,
    ) -> list[str]:
        """Put a vehicle, frozen, on `nodes[0]` with the rest released to it, in place of all it held.

        `stance` says how it faces on them. Returns the vehicles that already hold some of the same space.
        """
        self.remove(vehicle)
        spec = self.plant.vehicles[vehicle]
        roadmap = self.roadmaps[spec.type.name]
        if stance is None and len(nodes) == 1:
            stance = facing.at_start(roadmap, nodes[0], spec.heading if nodes[0] == spec.start else None)
        stance = stance or facing.likeliest(roadmap, nodes)
        assert stance is not None
        route = self.routes[vehicle] = Route(vehicle, spec.type, stance, now)
        route.also_locks = tuple(also)
        route.frozen = route.halted = True
        return []

    def remove(self, vehicle: str) -> None:
        self.routes.pop(vehicle, None)

    def freeze(self, route: Route) -> None:
        """It cannot be commanded: withdraw its plan, and keep what it may still occupy locked."""
        del route.steps[route.released + 1 :]
        if route.stop is not route.steps[-1]:
            route.stop = None
        route.frozen = route.halted = True

    def thaw(self, route: Route) -> None:
        route.frozen = False

    @abstractmethod
    def send(self, route: Route, goal: str, dwell: float | None, now: float) -> bool:
        """Plan from the last released node to `goal`. With a `dwell`, the goal becomes the route's stop."""

    def end_stop(self, route: Route) -> None:
        if route.stop is not None:
            route.stop.dwell = 0.0
            route.stop = None

    def release(self, route: Route, now: float, most: int, skip: int = 0) -> None:
        """Release steps while they are free, up to `most` ahead, so that the vehicle need not brake.

        The next chance comes only at its next node, so the distance counts from there. It has already
        reported the first `skip` steps.
        """
        steps, needed = route.steps, self.lead_time(route)
        ahead = 0.0
        for index in range(skip + 2, route.released + 1):
            ahead += steps[index].duration
        if ahead >= needed:
            return
        self._release_until(route, now, most, needed - ahead + max(needed, _TOP_UP), skip)

    def lead_time(self, route: Route) -> float:
        """Seconds of track that the vehicle must have before it, or it will brake."""
        kind = route.type
        return self._lookahead + (kind.speed / kind.acceleration if kind.acceleration else 0.0)

    def _release_until(self, route: Route, now: float, most: int, seconds: float, skip: int) -> None:
        steps = route.steps
        last = min(len(steps) - 1, most)
        route.waits_for = None
        gates, under_way = self.gating.map, False  # a passage is released as a whole
        while under_way or (
            route.released < last and seconds > 0 and steps[route.released] is not route.stop
        ):
            step = steps[route.released + 1]
            if gates.lanes and not under_way:
                if route.drivable < route.released:  # it has its way out of a lift, which will do for now
                    return
                if self.gating.refusing(route, route.released + 1):
                    route.waits_for = self._ahead(route, step)
                    return
            under_way = step.name in gates.no_stopping and step is not steps[-1]
            if not self._take(route, step, now):
                return
            step.released_at = now
            route.released += 1
            if route.released > skip + 1:
                seconds -= step.duration

    def lacks_its_way_out(self, route: Route) -> bool:
        """Its track ends where none may wait, as after it lost its order, and the rest is not free yet.

        It had better wait where it is, unless the vehicle that it waits for needs it gone from there.
        """
        if route.waits_for is None or route.decision_point.name not in self.gating.map.no_stopping:
            return False
        chain, ahead = [route.vehicle], self.routes.get(route.waits_for)
        while ahead is not None and ahead.vehicle not in chain:
            chain.append(ahead.vehicle)
            ahead = self.routes.get(ahead.waits_for or "")
        return ahead is None

    def _take(self, route: Route, step: Step, now: float) -> bool:
        """Give the step to the vehicle, or set `route.waits_for`."""
        return True

    def _ahead(self, route: Route, step: Step) -> str | None:
        """The vehicle that must pass first."""
        return None

    def advance(self, route: Route, count: int, now: float) -> None:
        """The vehicle has reported the node `count` steps on."""
        del route.steps[:count]
        route.released -= count
        route.reached_at = route.steps[0].end = now

    def reconsider(self, route: Route, now: float) -> None:  # noqa: B027
        """The vehicle stands waiting for another. Find it a quicker way, if there is one."""

    def set_closed(self, start: str, end: str, closed: bool) -> None:  # noqa: B027
        """Close or open both directions between two nodes."""

    def set_barred(self, gate: str, barred: bool, may_leave: bool) -> None:
        self.barred.pop(gate, None)
        if barred:
            self.barred[gate] = may_leave

    def barring(self, start: str, end: str) -> list[str]:
        """The gates that bar this direction of a lane."""
        gates = self.gating.map
        leaves = start in gates.cabins and end not in gates.cabins
        barred = (gate for gate in gates.on_lane.get((start, end), ()) if gate in self.barred)
        return [gate for gate in barred if not (leaves and self.barred[gate])]

    def can_reach(self, vehicle_type: str, start: str, goal: str) -> bool:
        """There is a way that no closed lane or frozen vehicle cuts."""
        return self.roadmaps[vehicle_type].travel_time(start, goal) < math.inf

    def has_way(self, route: Route, goal: str) -> bool:
        """As `can_reach`, from the end of its released track, facing and loaded as it is there."""
        return route.roadmap.times_to(route.roadmap.index[goal])[route.decision_point.pose] < math.inf

    def is_obstructed(self) -> bool:
        """Some lane is closed, or some vehicle is frozen."""
        return False

    def travel_time(self, vehicle_type: str, start: str, *goals: str) -> float:
        """Seconds to the nearest of the goals, round closed lanes and frozen vehicles."""
        roadmap = self.roadmaps[vehicle_type]
        return roadmap.times_to(*(roadmap.index[goal] for goal in goals))[roadmap.index[start]]

    def obstacles(self, vehicle_type: str, start: str, goal: str) -> Obstacles:
        """The closed lanes and frozen vehicles on the way that would be quickest without them."""
        return Obstacles()

    def cut_off(
        self,
        fleet: Mapping[str, Sequence[str]],
        nodes: Iterable[str],
        also_closed: Collection[tuple[str, str]] = (),
    ) -> dict[str, Obstacles]:
        """Those of the nodes that are not connected to the main part of the floor, but usually are.

        `fleet` gives, by type, the nodes at which the vehicles that can work are.
        """
        return {}

    def can_leave(
        self,
        fleet: Mapping[str, Sequence[str]],
        vehicle: str,
        node: str,
        also_closed: Collection[tuple[str, str]],
    ) -> bool:
        """The vehicle could get from the node to the main part of the floor."""
        return True

    def in_the_way(self, route: Route, goal: str) -> list[str]:
        """The vehicles that rest on this one's quickest way, nearest first."""
        return []

    def connects(self, vehicle_type: str, one: str, other: str) -> bool:
        """There and back, so that no vehicle is sent into a trap."""
        return self.can_reach(vehicle_type, one, other) and self.can_reach(vehicle_type, other, one)

    def is_held(self, vehicle: str, node: str) -> bool:
        """On the node, this vehicle would be in space that another has now."""
        return any(node in route.released_nodes for name, route in self.routes.items() if name != vehicle)

    def is_taken(self, route: Route, node: str) -> bool:
        """Another vehicle rests on the node, or plans to."""
        return False

    def park(self, route: Route, now: float, stations_will_do: bool) -> bool:
        """Make the route of a vehicle with nothing to do end out of the way. False: try again later."""
        return True
