"""Works out from a vehicle's route which gates it holds, and which it should ask for now.

It holds every gate on the track that is released to it, in any mode and through a restart. It asks for one
further on just early enough not to brake.
"""

from collections.abc import Iterator
from itertools import pairwise

from controller.commands import Use
from controller.model.gates import Lift
from controller.state.gate import GateState, Need
from controller.state.link import FREE
from controller.state.shop import Shop
from controller.state.timers import Timer
from controller.state.vehicle import VehicleState
from controller.traffic.route import Route, Step
from controller.vehicles.link import passage

# A vehicle may get there in this share of the time that its type's speed gives.
_HASTE = 0.85
# The time to ask keeps its distance while a vehicle is late, and must not be chased in ever smaller steps.
_AS_GOOD_AS_NOW = 1.0


def review(shop: Shop, vehicle: VehicleState) -> None:
    route, name = shop.traffic.routes.get(vehicle.name), vehicle.name
    needs: dict[str, Need] = {}
    if route is not None:
        for gate_name, need in (
            *_held(shop, vehicle, route),
            *_coming_up(shop, route),
            *_after_pick(shop, vehicle, route),
        ):
            needs.setdefault(gate_name, need)
    for gate in shop.gates.values():
        if gate.name in needs:
            gate.needs[name] = needs[gate.name]
        elif gate.needs.pop(name, None) is None and name not in gate.holders:
            continue
        if (name in gate.holders) != (name in gate.needs and gate.needs[name].step is None):
            gate.holders = tuple(sorted({*gate.holders} ^ {name}))
        shop.gates_to_update[gate.name] = None


def restore(gate: GateState, holders: list[str]) -> None:
    gate.holders = tuple(holders)


def _held(shop: Shop, vehicle: VehicleState, route: Route) -> Iterator[tuple[str, Need]]:
    gates, track = shop.traffic.gating.map, route.released_nodes
    if cabin := gates.cabins.get(track[0]):
        yield cabin.lift, Need(Use.RIDE, _floor_wanted(shop, vehicle, route), None)
    for index in range(1, len(track)):
        for name in gates.on_lane.get((track[index - 1], track[index]), ()):
            yield name, _need(shop, name, track[index], None)
    # It is off the gate's lanes, but some of its body may not be.
    for gate in shop.gates.values():
        if vehicle.name in gate.holders and gate.request is not None:
            ends = (node for lane in gates.lanes[gate.name] for node in lane)
            astray = vehicle.place.off_track and not {track[0], *route.also_locks}.isdisjoint(ends)
            if astray or not {*track[:2]}.isdisjoint(gates.doorways[gate.name]):
                yield gate.name, Need(gate.request.use, gate.request.floor, None)


def _floor_wanted(shop: Shop, vehicle: VehicleState, route: Route) -> int:
    """For a vehicle in a cabin. A ride begins only once it stands still there, with no order."""
    cabins = shop.traffic.gating.map.cabins
    here = cabins[route.steps[0].name]
    if not route.rides_next:
        return here.floor
    goal = cabins[route.steps[1].name].floor
    if passage.is_riding(shop, route):
        return goal
    stands = vehicle.link.state is FREE and vehicle.report is not None and not vehicle.report.driving
    is_held = vehicle.trouble is not None or shop.fleet_paused
    return goal if stands and not is_held else here.floor


def _coming_up(shop: Shop, route: Route) -> Iterator[tuple[str, Need]]:
    steps, gates = route.steps, shop.traffic.gating.map
    if shop.fleet_paused or route.released == len(steps) - 1:
        return
    time = _at_end_of_track(shop, route)
    first, enters_at, met = steps[route.released + 1], time, set()
    for index in range(route.released + 1, len(steps)):
        before, step = steps[index - 1], steps[index]
        if before is route.stop:
            return
        if before.name not in gates.no_stopping:
            # While it has to give way, only the timetable can tell when it will get there.
            first, enters_at = step, max(time, step.start) if route.waits_for else time
        for name in gates.on_lane.get((before.name, step.name), ()):
            if name in met:
                continue
            met.add(name)
            need = _need(shop, name, step.name, first)
            if _is_due(shop, route, shop.gates[name], need, enters_at):
                yield name, need
        time += _HASTE * step.duration
        if gates.is_ride(before.name, step.name):
            enters_at += step.duration


def _after_pick(shop: Shop, vehicle: VehicleState, route: Route) -> Iterator[tuple[str, Need]]:
    """The route to the drop is planned only after the pick, too late for a door that is close by."""
    doors, stops, order = shop.plant.layout.doors, vehicle.stops, vehicle.link.order
    if not doors or len(stops) < 2 or order is None or order.last.action is None or vehicle.trouble:
        return
    if shop.fleet_paused or shop.evacuating:
        return
    begins_at = _at_end_of_track(shop, route) if route.released else max(route.reached_at, order.sent_at)
    time = max(shop.now, begins_at + route.type.handling_time)
    latest = time + max(door.opening_time for door in doors.values()) + shop.traffic.lead_time(route)
    roadmap, need = route.roadmap, Need(Use.OPEN, None, route.decision_point)
    for start, end in pairwise(
        roadmap.poses_to(route.decision_point.pose, roadmap.index[stops[1].node]) or ()
    ):
        for name in shop.traffic.gating.map.on_lane.get((roadmap.names[start], roadmap.names[end]), ()):
            if name in doors and _is_due(shop, route, shop.gates[name], need, time):
                yield name, need
        time += _HASTE * roadmap.exits[start][end]
        if time > latest:
            return


def _at_end_of_track(shop: Shop, route: Route) -> float:
    """The earliest that it may reach its last released node."""
    if not route.released:
        return shop.now
    steps = route.steps
    at_next = max(shop.now, max(route.reached_at, steps[1].released_at) + _HASTE * steps[1].duration)
    return at_next + _HASTE * sum(step.duration for step in steps[2 : route.released + 1])


def _is_due(shop: Shop, route: Route, gate: GateState, need: Need, enters_at: float) -> bool:
    """If it is too early to ask, we are woken when it is time."""
    ask_at = enters_at - _notice(shop, route, gate, need)
    if ask_at > shop.now + _AS_GOOD_AS_NOW:
        shop.timers.set(Timer.GATE, route.vehicle, ask_at)
        return False
    return gate.fault is None


def _need(shop: Shop, gate: str, towards: str, step: Step | None) -> Need:
    cabin = shop.traffic.gating.map.cabins.get(towards)
    if cabin is None or cabin.lift != gate:
        return Need(Use.OPEN, None, step)  # a lift's way out comes after its way in, which takes precedence
    return Need(Use.CALL, cabin.floor, step)


def _notice(shop: Shop, route: Route, gate: GateState, need: Need) -> float:
    """Seconds before a vehicle gets to a gate at which that must be asked."""
    spec, margin = gate.spec, shop.traffic.lead_time(route) + shop.settings.timeouts.reaction
    if not isinstance(spec, Lift):
        return margin + spec.opening_time
    floor = gate.report.floor if gate.report else None
    floors = len(spec.nodes) - 1 if floor is None or need.floor is None else abs(floor - need.floor)
    return margin + spec.ride_time(floors)
