"""The deadlock guard for a plant with machines that hold one part in all.

There a shop can be doomed before any circle shows: two jobs that head for each other through one such
machine each have a move left, and whichever makes it closes the circle. So the guard searches for moves that
lead to an open state, in which no machine is full, or only a single one-place machine. From an open state
every job can finish (docs/deadlock.md). Where a part may come back for rework, both results must lead there.

The problem is NP-hard, so the search gives up after a number of states, and the move is then refused.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from controller.model.flows import Flows
from controller.model.routing import Routing
from controller.state.job import Job
from controller.state.shop import Shop
from controller.state.station import StationState

_STATES = 300
_STATES_WHEN_IN_DOUBT = 6000
_DEEPEST = 450  # within Python's limit on recursion
_MOST_VERDICTS_KEPT = 2000


class Token(NamedTuple):
    """A job in a machine."""

    routing: Routing
    step: int  # the one for which it will leave, if its result is good
    awaits_result: bool = False


# Each machine's jobs, the first to come out first. None stands for one whose place in that order is open.
State = tuple[tuple[Token | None, ...], ...]


def allows_move(shop: Shop, job: Job, to: str) -> bool:
    return _allows(shop, _state(shop, {job: to}, {}), is_inside=job.id in shop.jobs.in_shop)


def allows_order(shop: Shop, station: StationState, jobs: list[Job]) -> bool:
    """Whether the station may hand out its jobs in this order."""
    return _is_safe(shop, _state(shop, {}, {station.name: jobs}), _STATES)


def _allows(shop: Shop, after: State, is_inside: bool) -> bool:
    if _is_safe(shop, after, _STATES):
        return True
    now = _state(shop, {}, {})
    if not is_inside or _is_safe(shop, now, _STATES):
        return False
    # A cancellation or a move taken back can leave a state that the short search cannot see through.
    if _is_safe(shop, now, _STATES_WHEN_IN_DOUBT):
        return _is_safe(shop, after, _STATES_WHEN_IN_DOUBT)
    return not Search(shop.flows, shop.machines, 0).has_circle(after)


def _is_safe(shop: Shop, state: State, states: int) -> bool:
    verdicts, key = shop.verdicts, (state, states)
    if key not in verdicts:
        if len(verdicts) >= _MOST_VERDICTS_KEPT:
            verdicts.clear()
        try:
            verdicts[key] = Search(shop.flows, shop.machines, states).is_safe(state)
        except _GaveUpError:
            verdicts[key] = False
    return verdicts[key]


def _state(shop: Shop, moves: Mapping[Job, str], orders: Mapping[str, list[Job]]) -> State:
    """As it will be once all admitted moves, and these, are made."""
    state = []
    for machine in shop.machines:
        tokens: list[Token | None] = [
            Token(job.routing, job.next_step, job.awaits_result)
            for job in orders.get(machine.name) or machine.jobs
            if job.destination is None and job not in moves
        ]
        coming = [job for job in machine.inbound if job not in moves]
        coming += [job for job, to in moves.items() if to == machine.name]
        tokens += (
            [_on_arrival(coming[0].routing, coming[0].next_step)]
            if len(coming) == 1
            else [None] * len(coming)
        )
        state.append(tuple(tokens))
    return tuple(state)


def _on_arrival(routing: Routing, step: int) -> Token:
    return Token(routing, min(step + 1, len(routing.operations)), routing.details_of(step).rework is not None)


class _GaveUpError(Exception):
    pass


class Search:
    """Depth first. It takes the same turns from a given state wherever it began, and counts each state once.

    So if it finds a way from one state within its limit, it finds one from the next state on that way too.
    """

    def __init__(self, flows: Flows, machines: Sequence[StationState], states: int) -> None:
        self._flows = flows
        self._names = [machine.name for machine in machines]
        self._index = {name: index for index, name in enumerate(self._names)}
        self._places = [machine.spec.places for machine in machines]
        self._fetchable = [machine.fetchable_places for machine in machines]
        self._states_left = states
        self._known: dict[State, bool] = {}
        self._found_safe: list[State] = []

    def is_safe(self, state: State, depth: int = 0) -> bool:
        if state in self._known:
            return self._known[state]
        full = self._full(state)
        if not full or (len(full) == 1 and self._places[full[0]] == 1):
            return True
        self._states_left -= 1
        if self._states_left < 0 or depth > _DEEPEST:
            raise _GaveUpError
        # Only rework leads back to a state, and that may happen any number of times without harm.
        self._known[state], earlier = True, len(self._found_safe)
        for results in () if self.has_circle(state) else self._choices(state, full):
            for after in results:
                if not self.is_safe(after, depth + 1):
                    break
            else:
                self._found_safe.append(state)
                return True
        for other in self._found_safe[earlier:]:  # these may have counted on this state
            del self._known[other]
        del self._found_safe[earlier:]
        self._known[state] = False
        return False

    def has_circle(self, state: State) -> bool:
        wants = {
            at: {to for _, token in self._in_reach(state, at) for to in self._wants(token, at)}
            for at in self._full(state)
        }
        while free := [at for at, wanted in wants.items() if not wanted <= wants.keys()]:
            for at in free:
                del wants[at]
        return bool(wants)

    def _full(self, state: State) -> list[int]:
        return [at for at, tokens in enumerate(state) if len(tokens) >= self._places[at]]

    def _in_reach(self, state: State, at: int) -> Iterator[tuple[int, Token]]:
        for place, token in enumerate(state[at][: self._fetchable[at]]):
            if token is None:
                return
            yield place, token

    def _wants(self, token: Token, at: int) -> list[int | None]:
        """None is a way out that no other job can block: its end, or its own one-place machine."""
        if token.awaits_result:
            return [None]  # judged once the result is known
        options = map(self._index.get, self._flows.options(token.routing, token.step, self._names[at]))
        return [None if to == at and self._places[at] == 1 else to for to in options]

    def _choices(self, state: State, full: list[int]) -> Iterator[list[State]]:
        """What could be done next, the most promising first, each as the states that it can lead to."""
        moves = []
        for at in range(len(state)):
            for place, token in self._in_reach(state, at):
                left = len(token.routing.operations) - token.step
                if at in full and (token.awaits_result or not left):
                    yield self._after(state, at, place, None)  # it harms nothing, so nothing else is tried
                    return
                if token.awaits_result or not left:
                    moves.append((True, False, left, at, place, -1))
                    continue
                for name in self._flows.options(token.routing, token.step, self._names[at]):
                    to = self._index[name]
                    room = self._places[to] - len(state[to])
                    if room > 0 or (to == at and self._places[at] == 1):
                        moves.append((at not in full, room == 1 and to != at, left, at, place, to))
        for *_, at, place, to in sorted(moves):
            yield self._after(state, at, place, to if to >= 0 else None)

    def _after(self, state: State, at: int, place: int, to: int | None) -> list[State]:
        """With no machine to go to, the job's result becomes known, or else it leaves the shop."""
        token = state[at][place]
        assert token is not None
        routing, step = token.routing, token.step

        def with_(*tokens: Token) -> State:
            return (*state[:at], (*state[at][:place], *tokens, *state[at][place + 1 :]), *state[at + 1 :])

        if token.awaits_result:
            back = routing.details_of(step - 1).rework or 0
            steps = [step, back] if self._flows.options(routing, back, self._names[at]) else [step]
            return [with_(Token(routing, each)) for each in steps]
        left = with_()
        if to is None:
            return [left]
        return [(*left[:to], (*left[to], _on_arrival(routing, step)), *left[to + 1 :])]
