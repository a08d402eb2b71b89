"""The moves. Each rewrites the draft from the sweep's position `here` on, keeping a job's steps in order.

A move gives the end of the window that it touched, or 0 if it does not apply and touched nothing.
"""

from typing import Any

import numpy as np

from controller.planning.compiled import Array, at, below, inlined
from controller.planning.search.chain import ANY, MOST_CHANGES, NOISE_LEVELS, SHIFT, Chain

LONGEST_RUN = 3
whole: Any = np.int64


@inlined
def propose(chain: Chain, knobs: Any, here: int) -> tuple[int, float]:
    """Also gives what the move adds to the price of the machines' loads."""
    room = len(chain.order) - here - 1
    there = here + min(room, 1 + below(chain.random, 1 + below(chain.random, min(knobs.reach, room))))
    kind = below(chain.random, 100) - knobs.machine
    if kind < 0:
        return _change_machine(chain, knobs, here, there)
    if kind < knobs.vehicle:
        return _exchange_vehicles(chain, here, there), 0.0
    if there == here:
        return 0, 0.0
    kind -= knobs.vehicle
    if kind < knobs.swap:
        return _swap(chain, here, there), 0.0
    if kind < knobs.swap + knobs.runs:
        return _swap_runs(chain, here, there), 0.0
    if kind < knobs.swap + knobs.runs + knobs.jobs:
        return _swap_jobs(chain, knobs, here, there)
    return _relocate(chain, knobs, here, there), 0.0


@inlined
def chance(chain: Chain, percent: int) -> bool:
    return below(chain.random, 100) < percent


@inlined
def _step_at(chain: Chain, position: int) -> int:
    return whole(chain.order[at(position)] >> SHIFT)  # type: ignore[no-any-return]


@inlined
def _next_position(chain: Chain, step: int) -> Any:
    return len(chain.order) if chain.steps[at(step)].last else whole(chain.steps[at(step + 1)].position)


@inlined
def _previous_position(chain: Chain, step: int) -> Any:
    return -1 if chain.steps[at(step)].first else whole(chain.steps[at(step - 1)].position)


@inlined
def _shift(draft: Array, source: int, target: int, vehicle_mask: int) -> None:
    entry = draft[at(source)]
    direction = 1 if target > source else -1
    while source != target:
        draft[at(source)] = draft[at(source + direction)]
        source += direction
    draft[at(target)] = entry | vehicle_mask


@inlined
def _relocate(chain: Chain, knobs: Any, here: int, there: int) -> int:
    """Moves a step later or earlier, at times dragging along the steps of its job that are in the way."""
    drag = chance(chain, knobs.drag)
    mask = ANY if chance(chain, knobs.any) else 0
    if chance(chain, 50):
        step = _step_at(chain, here)
        if not drag:
            there = min(there, _next_position(chain, step) - 1)
        while _next_position(chain, step) <= there:
            step += 1
        target, last, direction = there, here, -1
    else:
        step = _step_at(chain, there)
        while _previous_position(chain, step) >= here:
            if not drag:
                return 0
            step -= 1
        target, last, direction = here, there, 1
    if there == here:
        return 0
    while True:
        source = whole(chain.steps[at(step)].position)
        _shift(chain.draft, source, target, mask)
        if source == last:
            return there + 1
        step += direction
        target += direction


@inlined
def _swap(chain: Chain, here: int, there: int) -> int:
    """Two steps take each other's position and vehicle."""
    early, late = _step_at(chain, here), _step_at(chain, there)
    if _next_position(chain, early) <= there or _previous_position(chain, late) >= here:
        return 0
    mask = 0 if chain.steps[at(early)].moves and chain.steps[at(late)].moves else ANY
    chain.draft[at(here)] = late << SHIFT | chain.order[at(here)] & ANY | mask
    chain.draft[at(there)] = early << SHIFT | chain.order[at(there)] & ANY | mask
    return there + 1


@inlined
def _exchange_vehicles(chain: Chain, here: int, there: int) -> int:
    """Two vehicles exchange their trips within the window, which may be a single step."""
    if chain.fleet < 2 or not chain.steps[at(_step_at(chain, here))].moves:
        return 0
    one = whole(chain.order[at(here)] & ANY)
    other = below(chain.random, chain.fleet - 1)
    other += other >= one
    end = here + 1 if chance(chain, 50) else there + 1
    for position in range(here, end):
        vehicle = chain.draft[at(position)] & ANY
        chain.draft[at(position)] ^= one ^ other if (vehicle == one) | (vehicle == other) else 0
    return end


@inlined
def _swap_runs(chain: Chain, here: int, there: int) -> int:
    """Two runs of trips, each by one vehicle, change places. That keeps trips with no empty leg together."""
    order, draft, spare, count = chain.order, chain.draft, chain.spare, len(chain.order)
    early_left, late_left = below(chain.random, LONGEST_RUN + 1), below(chain.random, LONGEST_RUN + 1)
    both_move = chain.steps[at(_step_at(chain, here))].moves and chain.steps[at(_step_at(chain, there))].moves
    if not both_move or early_left + late_left < 2:
        return 0
    early_vehicle, late_vehicle = order[at(here)] & ANY, order[at(there)] & ANY
    written, passed, end = here, count, there
    while late_left > 0 and end < count:
        step = _step_at(chain, end)
        if order[at(end)] & ANY == late_vehicle and chain.steps[at(step)].moves:
            before = _previous_position(chain, step)
            in_run = before >= there and order[at(before)] & ANY == late_vehicle
            if before >= here and not (in_run and chain.steps[at(step - 1)].moves):
                break
            draft[at(written)] = step << SHIFT | early_vehicle
            written += 1
            late_left -= 1
        else:
            spare[at(passed)] = order[at(end)]
            passed += 1
        end += 1
    delayed = 0
    for position in range(here, there):
        entry = whole(order[at(position)])
        record = chain.steps[at(entry >> SHIFT)]
        delay = early_left > 0 and entry & ANY == early_vehicle and record.moves
        if delay:
            early_left -= 1
            entry = entry & ~ANY | late_vehicle
        for index in range(delayed):
            delay |= chain.steps[at(spare[at(index)] >> SHIFT)].job == record.job
        if delay:
            spare[at(delayed)] = entry
            delayed += 1
        else:
            draft[at(written)] = entry
            written += 1
    for index in range(delayed + passed - count):
        draft[at(written + index)] = spare[at(index if index < delayed else count + index - delayed)]
    return end


@inlined
def _swap_jobs(chain: Chain, knobs: Any, here: int, there: int) -> tuple[int, float]:
    """Two jobs take each other's positions from here on, and perhaps each other's machines. In a shop
    where all jobs flow one way, single moves would have to cross a high ridge to do that."""
    one, other = _step_at(chain, here), _step_at(chain, there)
    if chain.steps[at(one)].job == chain.steps[at(other)].job:
        return 0, 0.0
    while _previous_position(chain, other) >= here:
        other -= 1
    count = 0
    for pairs in range(1, MOST_CHANGES // 2 + 1):
        a, b = one + pairs - 1, other + pairs - 1
        a_fits = _next_position(chain, a) > chain.steps[at(b)].position
        if a_fits and _next_position(chain, b) > chain.steps[at(a)].position:
            count = pairs
        if chain.steps[at(a)].last or chain.steps[at(b)].last:
            break
    trade = chain.stride == 1 and chance(chain, 50)
    end, price = 0, 0.0
    for pair in range(count):
        for step, mate in ((one + pair, other + pair), (other + pair, one + pair)):
            position = whole(chain.steps[at(mate)].position)
            chain.draft[at(position)] = step << SHIFT | chain.order[at(position)] & ANY
            end = max(end, position + 1)
        first, second = whole(chain.steps[at(one + pair)].place), whole(chain.steps[at(other + pair)].place)
        for task, place in ((one + pair, second), (other + pair, first)):
            if trade and first != second and chain.durations[at(task), at(place)] >= 0:
                price += _reassign(chain, task, place)
                if not chain.steps[at(task)].last:
                    end = max(end, _next_position(chain, task) + 1)
    return end, price * knobs.load_price


@inlined
def _change_machine(chain: Chain, knobs: Any, here: int, there: int) -> tuple[int, float]:
    """Gives a task another machine, perhaps with a new position. Its job's next tasks may follow it there,
    or a task on the new machine may make way."""
    step, source, target = _step_at(chain, here), here, here
    if chance(chain, knobs.shift):
        if chance(chain, 50):
            target = min(there, _next_position(chain, step) - 1)
        else:
            step, source = _step_at(chain, there), there
    record = chain.steps[at(step)]
    if record.options < 2 or _previous_position(chain, step) >= here:
        return 0, 0.0
    task, old_place = whole(record.task), whole(record.place)
    place = _other_place(chain, task)
    # Much longer loaded legs are next to never accepted, so they are not worth decoding.
    longer = _legs_through(chain, task, place) - _legs_through(chain, task, old_place)
    if longer * knobs.gate > knobs.temperature * chain.noise[at(below(chain.random, NOISE_LEVELS))]:
        return 0, 0.0
    _shift(chain.draft, source, target, ANY if source != target else 0)
    end, price, ejected = max(source, target) + 1, 0.0, False
    while True:
        last_step = (task + 1) * chain.stride - 1
        goes_on = not chain.steps[at(last_step)].last
        stayed = goes_on and chain.steps[at(last_step + 1)].place == chain.steps[at(last_step)].place
        price += _reassign(chain, task, place)
        end = max(end, chain.steps[at(last_step)].position + 1)
        if goes_on and chain.fleet > 0:
            end = max(end, chain.steps[at(last_step + 1)].position + 1)
        changes = chain.score[0].changes
        if changes == MOST_CHANGES:
            break
        if goes_on and chance(chain, knobs.stay if stayed else knobs.follow):
            task += 1
            wanted = place
        elif not ejected and chance(chain, knobs.eject):
            task, wanted, ejected = _task_on(chain, place, task, here, here + knobs.reach), old_place, True
        else:
            if goes_on and changes == 1 and chain.stride == 1 and chance(chain, knobs.next):
                end = max(end, _shift_next(chain, knobs, step + 1, max(source, target)))
            break
        if task < 0 or chain.steps[at(task * chain.stride)].options < 2:
            break
        fits = chain.durations[at(task), at(wanted)] >= 0
        fits &= chain.steps[at(task * chain.stride)].place != wanted
        place = wanted if fits else _other_place(chain, task)
    return end, price * knobs.load_price


@inlined
def _shift_next(chain: Chain, knobs: Any, step: int, untouched_after: int) -> int:
    source = whole(chain.steps[at(step)].position)
    low = max(untouched_after + 1, source - knobs.reach // 2)
    high = min(_next_position(chain, step), source + knobs.reach // 2)
    if source <= untouched_after or high <= low:
        return 0
    target = low + below(chain.random, high - low)
    _shift(chain.draft, source, target, ANY)
    return max(source, target) + 1


@inlined
def _task_on(chain: Chain, place: int, other_than: int, start: int, end: int) -> Any:
    for position in range(start, min(end, len(chain.order))):
        step = chain.steps[at(_step_at(chain, position))]
        if step.place == place and step.options > 1 and step.task != other_than and chance(chain, 50):
            return whole(step.task)
    return -1


@inlined
def _other_place(chain: Chain, task: int) -> Any:
    step = chain.steps[at(task * chain.stride)]
    place = chain.options[at(task), at(below(chain.random, step.options - 1))]
    return whole(chain.options[at(task), at(step.options - 1)] if place == step.place else place)


@inlined
def _legs_through(chain: Chain, task: int, place: int) -> Any:
    legs = whole(chain.loaded[chain.steps[at(task * chain.stride)].origin, at(place)])
    following = (task + 1) * chain.stride
    if not chain.steps[at(following - 1)].last:
        legs += chain.loaded[at(place), chain.steps[at(following)].place]
    return legs


@inlined
def _reassign(chain: Chain, task: int, place: int) -> Any:
    """Notes the old place for `undo_places`. Gives the change in the sum of the loads' fourth powers."""
    score, load = chain.score[0], chain.load
    old = chain.steps[at(task * chain.stride)].place
    chain.undo[at(score.changes), 0] = task
    chain.undo[at(score.changes), 1] = old
    score.changes += 1
    before = load[old] ** 4 + load[at(place)] ** 4
    _set_place(chain, task, place)
    return load[old] ** 4 + load[at(place)] ** 4 - before


@inlined
def undo_places(chain: Chain) -> None:
    score = chain.score[0]
    while score.changes > 0:
        score.changes -= 1
        _set_place(chain, chain.undo[at(score.changes), 0], chain.undo[at(score.changes), 1])


@inlined
def _set_place(chain: Chain, task: int, place: int) -> None:
    following = (task + 1) * chain.stride
    trip, work = chain.steps[at(task * chain.stride)], chain.steps[at(following - 1)]
    chain.load[work.place] -= work.duration
    trip.place = work.place = place
    work.machine = chain.jobs + place
    work.duration = chain.durations[at(task), at(place)]
    chain.load[work.place] += work.duration
    _set_trip(chain, trip)
    if not work.last:
        chain.steps[at(following)].origin = place
        _set_trip(chain, chain.steps[at(following)])


@inlined
def _set_trip(chain: Chain, step: Any) -> None:
    step.moves = step.carries & (step.origin != step.place)
    step.loaded = chain.loaded[step.origin, step.place]
