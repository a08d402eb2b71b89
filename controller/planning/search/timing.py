"""Heads, tails, and the makespan where they meet."""

from typing import Any

import numpy as np

from controller.planning.compiled import Array, at, inlined
from controller.planning.search.chain import ANY, NEVER, SHIFT, Chain
from controller.planning.search.lanes import copy_row

MOST_EXCHANGES = 2


@inlined
def advance(chain: Chain, row: Array, entry: int) -> tuple[int, int]:
    """Moves a row of heads past one entry. Gives its driving time and its vehicle."""
    step = chain.steps[at(entry >> SHIFT)]
    time: Any = np.int64(row[step.job])
    vehicle: Any = np.int64(entry & ANY)
    drive = 0
    if step.moves:
        if vehicle == ANY:
            vehicle = _handiest_vehicle(chain, row, step.origin, time)
        slot = chain.width + 2 * vehicle
        empty = chain.empty[at(row[at(slot + 1)]), step.origin]
        time = max(time, row[at(slot)] + empty)
        if step.in_turn:
            time = _wait_turn(row, step.machine + chain.places, time, step.loaded, chain.places)
        else:
            time += step.loaded
        drive = empty + step.loaded
        row[at(slot)] = time
        row[at(slot + 1)] = step.place
    elif step.in_turn:
        time = _wait_turn(row, step.machine + chain.places, time, 0, chain.places)
    if step.works:
        time = max(time, row[step.machine]) + step.duration
        if chain.first_family:
            step.trial_follows = row[at(chain.first_family + step.place)]
            row[at(chain.first_family + step.place)] = chain.families[step.task, step.place]
            time += setup_time(chain, step, step.trial_follows)
        row[step.machine] = time
    row[step.job] = time
    return drive, vehicle


@inlined
def setup_time(chain: Chain, step: Any, follows: int) -> Any:
    return chain.setups[step.place, at(follows), at(chain.families[step.task, step.place])]


@inlined
def tails_fit(chain: Chain, position: int) -> bool:
    """Whether the trial leaves each machine set up as the tails at this position assume."""
    if chain.first_family:
        for slot in range(chain.first_family, chain.first_family + chain.places):
            assumed = chain.tails[at(position * len(chain.head) + slot)]
            if assumed >= 0 and assumed != chain.trial[at(slot)]:
                return False
    return True


@inlined
def _wait_turn(row: Array, gate: int, time: int, ride: int, next_gate: int) -> int:
    """Through one gate, the ride, and the gate so many slots on. Tails pass them the other way round."""
    time = row[at(gate)] = max(time, row[at(gate)])
    time = row[at(gate + next_gate)] = max(time + ride, row[at(gate + next_gate)])
    return time


@inlined
def _handiest_vehicle(chain: Chain, row: Array, origin: int, ready: int) -> int:
    """The earliest pick-up, with empty driving counted once more."""
    best = NEVER << SHIFT
    for vehicle in range(chain.fleet):
        slot = chain.width + 2 * vehicle
        empty = chain.empty[at(row[at(slot + 1)]), origin]
        best = min(best, (max(ready, row[at(slot)] + empty) + empty) << SHIFT | vehicle)
    return best & ANY


@inlined
def retreat(chain: Chain, position: int) -> None:
    """Works out the tails at a position from those at the next one."""
    tails, length = chain.tails, len(chain.head)
    row = position * length
    after = row + length
    copy_row(tails, row, tails, after, length)
    entry = chain.order[at(position)]
    step = chain.steps[at(entry >> SHIFT)]
    door = row + step.machine + 2 * chain.places
    time: Any = np.int64(tails[at(after + step.job)])
    if step.works:
        time = max(time, tails[at(after + step.machine)]) + step.duration
        if chain.first_family:
            time += setup_time(chain, step, step.follows)
            tails[at(row + chain.first_family + step.place)] = step.follows
        tails[at(row + step.machine)] = time
    if step.moves:
        slot = chain.width + 2 * (entry & ANY)
        empty = chain.empty[step.place, at(tails[at(after + slot + 1)])]
        time = max(time, tails[at(after + slot)] + empty)
        time = (
            _wait_turn(tails, door, time, step.loaded, -chain.places) if step.in_turn else time + step.loaded
        )
        tails[at(row + slot)] = time
        tails[at(row + slot + 1)] = step.origin
        tails[at(after - 1)] = tails[at(after + length - 1)] + empty + step.loaded
    elif step.in_turn:
        time = _wait_turn(tails, door, time, 0, -chain.places)
    tails[at(row + step.job)] = time


@inlined
def _link(chain: Chain, row: int, vehicle: int, tail: int) -> tuple[int, int]:
    """The longest path, and the empty leg, if `vehicle` goes on with the trips that `tail` had."""
    head_slot, tail_slot = chain.width + 2 * vehicle, row + chain.width + 2 * tail
    empty = chain.empty[at(chain.trial[at(head_slot + 1)]), at(chain.tails[at(tail_slot + 1)])]
    return chain.trial[at(head_slot)] + empty + chain.tails[at(tail_slot)], empty


@inlined
def join_vehicles(chain: Chain, row: int, floor: int, drive_price: float) -> tuple[int, int, bool]:
    """Joins the trial's vehicles to the tails, exchanging the rest of two routes where that pays.

    `floor` is the longest path through jobs and machines. Gives the makespan, the empty driving
    across the cut, and whether `chain.match` holds an exchange.
    """
    match = chain.match
    for vehicle in range(chain.fleet):
        match[at(vehicle)] = vehicle
    exchanges = 0
    while True:
        drive, worst = 0, -1
        for vehicle in range(chain.fleet):
            path, empty = _link(chain, row, vehicle, match[at(vehicle)])
            drive += empty
            worst = max(worst, path << SHIFT | vehicle)
        makespan, late = max(floor, worst >> SHIFT), worst & ANY
        if worst < 0 or exchanges >= min(chain.fleet - 1, MOST_EXCHANGES):
            break
        own = _link(chain, row, late, match[at(late)])[1]
        partner, most = -1, 0.0
        for other in range(chain.fleet):
            if other != late:
                path, empty = _link(chain, row, late, match[at(other)])
                other_path, other_empty = _link(chain, row, other, match[at(late)])
                saved = own + _link(chain, row, other, match[at(other)])[1] - empty - other_empty
                gain = makespan - max(floor, path, other_path) + drive_price * saved
                if gain > most:
                    partner, most = other, gain
        if partner < 0:
            break
        match[at(late)], match[at(partner)] = match[at(partner)], match[at(late)]
        exchanges += 1
    return makespan, drive, exchanges > 0


@inlined
def rename_vehicles(chain: Chain, end: int) -> None:
    """Exchanges routes by renaming the vehicles before the cut, which keeps the tails valid."""
    for position in range(end):
        entry = chain.order[at(position)]
        chain.order[at(position)] = chain.draft[at(position)] = entry & ~ANY | chain.match[at(entry & ANY)]
    for vehicle in range(chain.fleet):
        chain.label[at(vehicle)] = chain.match[at(chain.label[at(vehicle)])]
    _rename_in(chain, chain.head)
    _rename_in(chain, chain.start)


@inlined
def _rename_in(chain: Chain, row: Array) -> None:
    copy_row(chain.trial, 0, row, 0, len(row))
    for vehicle in range(chain.fleet):
        old, new = chain.width + 2 * vehicle, chain.width + 2 * chain.match[at(vehicle)]
        row[at(new)] = chain.trial[at(old)]
        row[at(new + 1)] = chain.trial[at(old + 1)]
