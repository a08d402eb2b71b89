"""The kernel: sweeps of moves at one temperature."""

from typing import Any

from controller.planning.compiled import Array, at, below, inlined, kernel
from controller.planning.search.chain import ANY, NOISE_LEVELS, SHIFT, Chain
from controller.planning.search.lanes import copy_row, largest_sum
from controller.planning.search.lateness import lateness_from, lateness_in_trial
from controller.planning.search.moves import chance, propose, undo_places
from controller.planning.search.timing import (
    advance,
    join_vehicles,
    rename_vehicles,
    retreat,
    setup_time,
    tails_fit,
)


@kernel
def anneal(chain: Chain, knob_record: Array, moves: int) -> tuple[int, int]:
    """Sweeps until at least `moves` were tried, and gives how many were tried and how many decoded."""
    knobs, score, count, length = knob_record[0], chain.score[0], len(chain.order), len(chain.head)
    tried = decoded = 0
    while True:
        _survey(chain)
        if tried >= moves:
            return tried, decoded
        copy_row(chain.head, 0, chain.start, 0, length)
        tails_from = driven = 0
        for here in range(count):
            critical = chain.steps[at(chain.order[at(here)] >> SHIFT)].critical
            for _ in range(knobs.tries if critical else knobs.slack_tries):
                tried += 1
                score.changes = 0
                end, price = propose(chain, knobs, here)
                if end == 0:
                    continue
                decoded += 1
                while tails_from > end:
                    tails_from -= 1
                    retreat(chain, tails_from)
                accepted, end = _judge(chain, knobs, here, end, driven, price)
                if accepted:
                    tails_from = end
                else:
                    for position in range(here, end):
                        chain.draft[at(position)] = chain.order[at(position)]
                    undo_places(chain)
            driven += advance(chain, chain.head, chain.order[at(here)])[0]


@inlined
def _survey(chain: Chain) -> None:
    """Decodes the whole order, renews every tail, and marks the steps on a critical path."""
    score, count, length = chain.score[0], len(chain.order), len(chain.head)
    copy_row(chain.trial, 0, chain.start, 0, length)
    score.drive = score.wait = 0
    for position in range(count):
        entry = chain.order[at(position)]
        step = chain.steps[at(entry >> SHIFT)]
        drive, vehicle = advance(chain, chain.trial, entry)
        score.drive += drive
        score.wait += step.weight * position
        chain.order[at(position)] = chain.draft[at(position)] = _with_vehicle(chain, entry, vehicle)
        chain.spare[at(position)] = (
            chain.trial[step.job] - step.duration * step.works - step.loaded * step.moves
        )
        step.follows = step.trial_follows
        if chain.first_family and step.works:
            chain.spare[at(position)] -= setup_time(chain, step, step.follows)
    score.makespan = largest_sum(chain.trial, chain.tails, count * length, chain.width)
    score.late = lateness_in_trial(chain)
    for position in range(count - 1, -1, -1):
        retreat(chain, position)
        step = chain.steps[at(chain.order[at(position)] >> SHIFT)]
        step.critical = (
            chain.spare[at(position)] + chain.tails[at(position * length + step.job)] >= score.makespan
            or chain.trial[step.job] > chain.due[step.job]
        )
    _keep_if_best(chain)


@inlined
def _with_vehicle(chain: Chain, entry: int, vehicle: int) -> int:
    """A step with no trip holds no vehicle, so that it chooses afresh when it next needs one."""
    return entry & ~ANY | (vehicle if chain.steps[at(entry >> SHIFT)].moves else ANY)


@inlined
def _judge(chain: Chain, knobs: Any, here: int, end: int, driven: int, price: float) -> tuple[bool, int]:
    """Decodes the draft's window, and makes it the order if the Metropolis rule lets it pass.

    The window grows to take in each step whose set-up the move has changed, so its end is given too.
    """
    score, draft, length = chain.score[0], chain.draft, len(chain.head)
    drive, wait, position = driven, 0, here
    choose_afresh = ANY if chance(chain, knobs.greedy) else 0
    copy_row(chain.trial, 0, chain.head, 0, length)
    while position < end or not tails_fit(chain, position):
        entry = draft[at(position)] | choose_afresh
        leg, vehicle = advance(chain, chain.trial, entry)
        drive += leg
        step = chain.steps[at(entry >> SHIFT)]
        wait += step.weight * (position - step.position)
        draft[at(position)] = _with_vehicle(chain, entry, vehicle)
        position += 1
    end, row = position, position * length
    drive += chain.tails[at(row + length - 1)]
    allowed = score.makespan + knobs.drive_price * score.drive - price - knobs.wait_price * wait
    allowed += knobs.temperature * chain.noise[at(below(chain.random, NOISE_LEVELS))]
    allowed += knobs.late_price * score.late
    floor = largest_sum(chain.trial, chain.tails, row, chain.width)
    if floor + knobs.drive_price * drive > allowed:
        return False, end
    makespan, across, exchanged = join_vehicles(chain, row, floor, knobs.drive_price)
    allowed -= makespan + knobs.drive_price * (drive + across)
    if allowed < 0:
        return False, end
    late = lateness_from(chain, end, exchanged) if chain.dated else 0
    if knobs.late_price * late > allowed:
        return False, end
    score.makespan, score.drive, score.late = makespan, drive + across, late
    score.wait += wait
    for position in range(here, end):
        chain.order[at(position)] = draft[at(position)]
        step = chain.steps[at(draft[at(position)] >> SHIFT)]
        step.position, step.follows = position, step.trial_follows
    if exchanged:
        rename_vehicles(chain, end)
    _keep_if_best(chain)
    return True, end


@inlined
def _keep_if_best(chain: Chain) -> None:
    score = chain.score[0]
    best = score.best_late, score.best, score.best_wait, score.best_drive
    if (score.late, score.makespan, score.wait, score.drive) < best:
        score.best_late = score.late
        score.best, score.best_wait, score.best_drive = score.makespan, score.wait, score.drive
        for position in range(len(chain.order)):
            chain.best_order[position] = chain.order[position]
        for task in range(len(chain.best_places)):
            chain.best_places[task] = chain.steps[task * chain.stride].place
        for vehicle in range(chain.fleet):
            chain.best_label[vehicle] = chain.label[vehicle]
