"""Times an order of moves by the running shop's own rules.

A move needs a place at its destination that no job has and none is promised. A machine serves in order of
arrival, and keeps a finished job while its output is full. No vehicle sets off to wait, loaded, at a full
input. An order that can be made to its end is therefore free of deadlock.
"""

from typing import Any

from controller.planning.compiled import at, inlined
from controller.planning.rolling.state import State
from controller.planning.rolling.window import NO_WAY

START = 2


@inlined
def copy_shop(state: State, to: int, source: int) -> None:
    for machine in range(len(state.machines)):
        state.counts[to, machine] = state.counts[source, machine]
    for vehicle in range(state.vehicles.shape[1]):
        state.vehicles[to, vehicle] = state.vehicles[source, vehicle]
    state.progress[to] = state.progress[source]


@inlined
def can_make(state: State, shop: int, number: int, stamp: int) -> bool:
    move, machines = state.moves[at(number)], len(state.machines)
    if move.before >= 0 and state.moves[at(move.before)].stamp < stamp:
        return False
    if move.origin < machines:
        if move.slot - state.counts[shop, at(move.origin)].left >= state.machines[at(move.origin)].reach:
            return False
    elif move.needs & ~state.progress[shop].entered:
        return False
    if move.to < machines:
        machine, count = state.machines[at(move.to)], state.counts[shop, at(move.to)]
        return bool(count.came - count.left <= machine.input + machine.output)
    return True


@inlined
def _cleared_at(state: State, machine: int, slot: int) -> float:
    """When a part that has been begun is off the machine."""
    if slot < 0:
        return 0.0
    end: float = state.log[at(machine), at(slot)].end
    ahead = slot - state.machines[at(machine)].output
    return max(end, state.log[at(machine), at(ahead)].left_at) if ahead >= 0 else end


@inlined
def _work_up_to(state: State, shop: int, machine: int, slot: int) -> None:
    """A start is worked out only when it is needed, since it may depend on picks that come later."""
    count = state.counts[shop, at(machine)]
    while count.begun <= slot:
        entry = state.log[at(machine), at(count.begun)]
        entry.start = max(entry.arrival, _cleared_at(state, machine, count.begun - 1))
        entry.end = entry.start + entry.work + state.setups[at(machine), at(count.family), at(entry.family)]
        count.family = entry.family
        count.begun += 1


@inlined
def _room_at(state: State, shop: int, machine: int) -> float:
    """When the next part can be put down."""
    size, came = state.machines[at(machine)].input, state.counts[shop, at(machine)].came
    ahead = came - max(1, size)
    if ahead < 0:
        return 0.0
    _work_up_to(state, shop, machine, ahead)
    return state.log[at(machine), at(ahead)].start if size else _cleared_at(state, machine, ahead)


@inlined
def make(state: State, shop: int, number: int, stamp: int) -> None:
    """Carry out a move that `can_make` allows, and note what it costs."""
    move, knobs, machines = state.moves[at(number)], state.knobs[0], len(state.machines)
    origin, to = move.origin, move.to
    ready = room = behind = cost = 0.0
    if origin < machines:
        _work_up_to(state, shop, origin, move.slot)
        ready = state.log[at(origin), at(move.slot)].end
        cost = move.work_weight * ready
        ahead = move.slot - state.machines[at(origin)].reach
        if ahead >= 0:
            ready = max(ready, state.log[at(origin), at(ahead)].left_at)
    else:
        state.progress[shop].entered |= move.bit
    if to < machines:
        machine, count = state.machines[at(to)], state.counts[shop, at(to)]
        ahead = count.came - machine.input - 1 - machine.output
        ready = max(ready, count.admitted, state.log[at(to), at(ahead)].left_at if ahead >= 0 else 0.0)
        room = _room_at(state, shop, to)
        behind = state.log[at(to), at(count.came - 1)].arrival if count.came else 0.0

    usage = move.price
    if origin == to and to < machines and state.machines[at(to)].requeues:
        move.vehicle = -1
        admitted = gone = move.pick = move.arrival = max(ready, room, behind)
    else:
        vehicle = _carry(state, shop, move, ready, room, behind)
        admitted, gone = max(ready, vehicle.free), move.pick + vehicle.handling
        usage += vehicle.price * (state.empty[at(vehicle.row), at(origin)] + move.arrival - move.pick)
        vehicle.free, vehicle.row = move.arrival, vehicle.base + to

    if origin < machines:
        count = state.counts[shop, at(origin)]
        state.log[at(origin), at(count.left)].left_at = gone
        count.left += 1
    if to < machines:
        count = state.counts[shop, at(to)]
        entry = state.log[at(to), at(count.came)]
        entry.arrival, entry.work, entry.family = move.arrival, move.work, move.family
        state.moves[at(move.after)].slot = count.came
        count.came += 1
        count.admitted = admitted
    move.new_penalty = 0.0
    if move.after < 0:
        state.progress[shop].latest = max(state.progress[shop].latest, move.arrival)
        late = move.arrival * knobs.reserve - move.due
        if late > 0:
            move.new_penalty = knobs.late * late + knobs.late_job * min(1.0, late / knobs.late_span)
    move.new_cost = cost + move.trip_weight * move.arrival + knobs.usage * usage + move.new_penalty
    move.stamp = stamp


@inlined
def _carry(state: State, shop: int, move: Any, ready: float, room: float, behind: float) -> Any:
    """The vehicle that delivers first, counting its empty drive and its wait once more."""
    knobs, best, chosen = state.knobs[0], 1e300, 0
    for number in range(state.vehicles.shape[1]):
        vehicle = state.vehicles[shop, number]
        empty = state.empty[at(vehicle.row), at(move.origin)]
        loaded = state.loaded[at(vehicle.base + move.origin), at(move.to)]
        if not move.carriers & vehicle.kind:
            loaded = NO_WAY
        there = vehicle.free + empty
        pick = max(there, ready, max(room + vehicle.handling, behind) - loaded)
        score = pick + loaded + knobs.empty * empty + knobs.idle * (pick - there)
        if number == move.insist:
            score -= NO_WAY / 2
        if score < best:
            best, chosen, move.pick, move.arrival = score, number, pick, pick + loaded
    move.vehicle = chosen
    return state.vehicles[shop, at(chosen)]
