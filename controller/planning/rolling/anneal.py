"""The kernel: sweeps of changes along the order, each judged by timing the moves that follow it."""

from controller.planning.compiled import at, below, inlined, kernel
from controller.planning.rolling.changes import propose, set_option, take_back
from controller.planning.rolling.decoding import START, can_make, copy_shop, make
from controller.planning.rolling.state import MADE, SWEEP, TRIAL, State

MOST_PUT_OFF = 10
REJECTED = 1e300


@kernel
def anneal(state: State, sweeps: int, tries: int, cooling: float) -> bool:
    """Leaves the best plan found in the state, timed. False if the draft leads into a deadlock."""
    score, knobs, count = state.score[0], state.knobs[0], len(state.order)
    score.best = REJECTED
    for sweep in range(sweeps + 2):
        if sweep == sweeps + 1:
            _restore_best(state)
        copy_shop(state, SWEEP, START)
        for number in range(count):
            state.moves[number].stamp = 0
        for here in range(count):
            # Before the first sweep and after the last, the whole draft is timed as it is.
            whole = sweep == 0 or sweep > sweeps
            for _ in range((here == 0) if whole else tries):
                end = count if whole else propose(state, here)
                if end == 0:
                    continue
                allowed = knobs.temperature * state.noise[at(below(state.random, len(state.noise)))]
                change = _try(state, here, end, REJECTED if whole else allowed)
                if change < (REJECTED if whole else allowed):
                    _accept(state, here, change)
                elif whole:
                    return False
                else:
                    take_back(state, here, end)
            if whole:
                break
            make(state, SWEEP, state.order[at(here)], MADE)
        knobs.temperature *= cooling
    return True


@inlined
def _try(state: State, here: int, end: int, allowed: float) -> float:
    """What the draft costs more than the order. A move that cannot be made yet is put off until it can."""
    score, knobs, waiting, count = state.score[0], state.knobs[0], state.waiting, len(state.order)
    score.trial += 1
    copy_shop(state, TRIAL, SWEEP)
    most = count if allowed == REJECTED else MOST_PUT_OFF
    change, hope, done, position, put_off, looked_at = 0.0, score.hope, here, here, 0, 0
    while done < count:
        if looked_at < put_off:
            number = waiting[at(looked_at)]
        elif position < count and put_off <= most:
            number = waiting[at(put_off)] = state.draft[at(position)]
            put_off, position = put_off + 1, position + 1
        else:
            return REJECTED
        if not can_make(state, TRIAL, number, score.trial):
            looked_at += 1
            continue
        put_off -= 1
        for index in range(looked_at, put_off):
            waiting[at(index)] = waiting[at(index + 1)]
        looked_at = 0
        make(state, TRIAL, number, score.trial)
        move = state.moves[at(number)]
        change += move.new_cost - move.cost
        hope -= move.penalty
        state.made[at(done)] = number
        done += 1
        # A delay that has lasted this long past the change is seldom made good.
        if done >= end + knobs.settle and change > allowed + hope + knobs.patience:
            return REJECTED
    return float(change + knobs.makespan * (state.progress[TRIAL].latest - score.latest))


@inlined
def _accept(state: State, here: int, change: float) -> None:
    score = state.score[0]
    score.cost += change
    score.latest = state.progress[TRIAL].latest
    for position in range(here, len(state.order)):
        number = state.order[at(position)] = state.draft[at(position)] = state.made[at(position)]
        move = state.moves[at(number)]
        score.hope += move.new_penalty - move.penalty
        move.cost, move.penalty = move.new_cost, move.new_penalty
    if score.cost < score.best - 1e-6:
        score.best = score.cost
        for position in range(len(state.order)):
            move = state.moves[at(state.order[position])]
            state.best[position, 0] = state.order[position]
            state.best[position, 1], state.best[position, 2] = move.option, move.insist


@inlined
def _restore_best(state: State) -> None:
    for position in range(len(state.order)):
        number = state.draft[position] = state.best[position, 0]
        set_option(state, number, state.best[position, 1])
        state.moves[at(number)].insist = state.best[position, 2]
