"""The changes that the search tries, each at the position that its sweep has reached."""

from controller.planning.compiled import at, below, inlined
from controller.planning.rolling.state import State
from controller.planning.rolling.window import ANY_VEHICLE


@inlined
def propose(state: State, here: int) -> int:
    """Changes the draft and some moves. Gives the position after the last that it touched, or 0."""
    knobs, number = state.knobs[0], state.order[at(here)]
    move, room = state.moves[at(number)], len(state.order) - here - 1
    state.score[0].changes = 0
    kind = below(state.random, 100)
    if kind < knobs.insist:
        if move.vehicle < 0 or state.vehicles.shape[1] < 2:
            return 0
        other = below(state.random, state.vehicles.shape[1])
        if other == move.vehicle and move.insist == ANY_VEHICLE:
            return 0
        _change(state, number, move.option, ANY_VEHICLE if other == move.vehicle else other)
        return here + 1
    # Near changes are more often good than far ones.
    there = here + min(room, 1 + below(state.random, 1 + below(state.random, knobs.reach)))
    kind -= knobs.insist
    if kind < knobs.machine:
        return _other_machine(state, here, there)
    kind -= knobs.machine
    if there == here:
        return 0
    if kind < knobs.push:
        _change(state, number, move.option, ANY_VEHICLE)
        _shift(state, here, there)
        return there + 1
    if kind - knobs.push < knobs.whole_job:
        return _exchange_jobs(state, here, there)
    return _pull(state, here, there)


@inlined
def set_option(state: State, number: int, option: int) -> None:
    move, chosen = state.moves[at(number)], state.options[at(option)]
    move.option, move.to, move.work, move.price = option, chosen.station, chosen.work, chosen.price
    if move.after >= 0:
        state.moves[at(move.after)].origin = chosen.station


@inlined
def take_back(state: State, here: int, end: int) -> None:
    for change in range(state.score[0].changes - 1, -1, -1):
        set_option(state, state.undo[change, 0], state.undo[change, 1])
        state.moves[at(state.undo[change, 0])].insist = state.undo[change, 2]
    for position in range(here, end):
        state.draft[at(position)] = state.order[at(position)]


@inlined
def _change(state: State, number: int, option: int, insist: int) -> None:
    move, row = state.moves[at(number)], state.score[0].changes
    state.undo[row, 0], state.undo[row, 1], state.undo[row, 2] = number, move.option, move.insist
    state.score[0].changes += 1
    set_option(state, number, option)
    move.insist = insist


@inlined
def _other_option(state: State, number: int) -> int:
    move = state.moves[at(number)]
    option = move.first_option + below(state.random, move.options - 1)
    return int(option + 1 if option >= move.option else option)


@inlined
def _shift(state: State, source: int, to: int) -> None:
    draft, step = state.draft, 1 if to > source else -1
    number = draft[at(source)]
    for position in range(source, to, step):
        draft[at(position)] = draft[at(position + step)]
    draft[at(to)] = number


@inlined
def _position(state: State, number: int, start: int) -> int:
    while state.draft[at(start)] != number:
        start += 1
    return start


@inlined
def _other_machine(state: State, here: int, there: int) -> int:
    """Often a job that is bound for the new machine then takes another in turn."""
    number, knobs = state.order[at(here)], state.knobs[0]
    move = state.moves[at(number)]
    if move.options < 2:
        return 0
    _change(state, number, _other_option(state, number), ANY_VEHICLE)
    end = here + 1
    if below(state.random, 100) < knobs.exchange:
        for position in range(here + 1, min(len(state.order), here + knobs.reach)):
            other = state.order[at(position)]
            if state.moves[at(other)].to == move.to and state.moves[at(other)].options > 1:
                _change(state, other, _other_option(state, other), ANY_VEHICLE)
                end = position + 1
                break
    elif below(state.random, 3) == 0:
        _shift(state, here, there)
        end = there + 1
    if move.after >= 0:
        position = _position(state, move.after, here)
        end = max(end, position + 1)
        if state.moves[at(move.after)].options > 1 and below(state.random, 4) == 0:
            _change(state, move.after, _other_option(state, move.after), ANY_VEHICLE)
    return end


@inlined
def _pull(state: State, here: int, there: int) -> int:
    """Brings a move to the front, with its job's earlier ones, and at times its later ones as far."""
    number = state.order[at(there)]
    move, front = state.moves[at(number)], here
    for position in range(here, there + 1):
        if state.moves[at(state.draft[at(position)])].job == move.job:
            _shift(state, position, front)
            front += 1
    other = move.options > 1 and below(state.random, 4) == 0
    _change(state, number, _other_option(state, number) if other else move.option, ANY_VEHICLE)
    end = there + 1
    if below(state.random, 100) < state.knobs[0].drag:
        later = move.after
        while later >= 0:
            end = _position(state, later, end) + 1
            _shift(state, end - 1, max(front, end - 1 - (there - here)))
            later = state.moves[at(later)].after
    return end


@inlined
def _exchange_jobs(state: State, here: int, there: int) -> int:
    """Two jobs take each other's positions, move by move. One that is about to enter meets another such."""
    first, moves, draft = state.order[at(here)], state.moves, state.draft
    if moves[at(first)].bit:
        while there < len(draft) and not moves[at(draft[at(there)])].bit:
            there += 1
        if there == len(draft):
            return 0
    second, end = draft[at(there)], 0
    if moves[at(first)].job == moves[at(second)].job:
        return 0
    while first >= 0 and second >= 0:
        one, other = _position(state, first, here), _position(state, second, here)
        draft[at(one)], draft[at(other)] = second, first
        end = max(end, one + 1, other + 1)
        first, second = moves[at(first)].after, moves[at(second)].after
    return end
