"""The guard against an exhaustive search, in shops with one-place machines, ovens, rework and a store.

The search shares nothing with the guard. It plays against a station that reports whichever result is worst.
A job is its number and the operation for which it will leave; `open` means that its result is not known yet.
"""

import random
from collections import Counter, namedtuple

import pytest

from controller.jobs import guard
from controller.model.plant import Plant, Product, Station, StationKind
from controller.model.routing import Details
from controller.settings import Settings
from controller.state.job import Job, Stage
from controller.state.shop import Shop
from controller.traffic.free import FreeFloor
from tests.support.floors import floor

MACHINES, STORE, SINK = "ABC", "S", "Z"
Part = namedtuple("Part", "job step open")
Size = namedtuple("Size", "input output batch")
ONE_PLACE = Size(0, 0, 1)
SIZES = [Size(0, 1, 1), Size(1, 0, 1), Size(1, 1, 1), Size(2, 1, 2)]
BASE = floor({name: (9 * n, 0) for n, name in enumerate("ABCSZ")}, "Z", two_way=["ABCSZ"], docks="Z")


class SmallShop:
    """A state has the jobs of A, B and C, first out first, and then those parked in the store."""

    def __init__(self, luck, one_place):
        self.sizes = [luck.choice(SIZES + [ONE_PLACE] * 4 * one_place) for _ in MACHINES]
        self.routes, self.back, stations = [], [], []
        for size, machine in zip(self.sizes, MACHINES, strict=True):
            count = luck.randint(size.input + size.output, size.input + size.output + 1)
            stations.append(tuple(self._new_part(luck, machine) for _ in range(count)))
        parked = (self._new_part(luck, "A")._replace(open=False) for _ in range(luck.randint(0, 1)))
        self.start = (*stations, tuple(parked))

    def _new_part(self, luck, machine):
        later = ["".join(luck.sample(MACHINES, luck.choice((1, 1, 1, 2)))) for _ in range(luck.randint(0, 2))]
        self.routes.append([machine, *later])
        self.back.append(
            [luck.randint(0, at) if luck.random() < 0.15 else None for at in range(len(later) + 1)]
        )
        return self.arrived(len(self.routes) - 1, 0)

    def arrived(self, job, step):
        return Part(job, step + 1, self.back[job][step] is not None)

    def in_reach(self, state, at):
        return state[at] if at == 3 else state[at][: self.sizes[at].output or 1]

    def results(self, state):
        """The states after a good result and after rework, if some part in reach is yet to be judged."""
        for at in range(3):
            for part in self.in_reach(state, at):
                if part.open:
                    steps = part.step, self.back[part.job][part.step - 1]
                    return [put(state, at, part, Part(part.job, step, False)) for step in steps]
        return None

    def moves(self, state):
        for at in range(4):
            for part in self.in_reach(state, at):
                route, left = self.routes[part.job], put(state, at, part)
                if part.step == len(route):
                    yield part, SINK, left
                for name in route[part.step] if part.step < len(route) else ():
                    to = MACHINES.index(name)
                    size = self.sizes[to]
                    if len(state[to]) <= size.input + size.output or (to == at and size == ONE_PLACE):
                        yield part, name, join(left, to, self.arrived(part.job, part.step))

    def parkings(self, state):
        for at in range(3) if len(state[3]) < 2 else ():
            yield from ((part, join(put(state, at, part), 3, part)) for part in self.in_reach(state, at))

    def safe_states(self, roots, most):
        """Those from which good results empty the shop, and no rework leads to a state that is not safe.

        None are given if there are over `most` states to look at.
        """
        graph, unseen = {}, list(roots)
        while unseen:
            if len(graph) > most:
                return set()
            if (state := unseen.pop()) not in graph:
                results = self.results(state)
                graph[state] = bool(results), results or [after for *_, after in self.moves(state)]
                unseen += graph[state][1]
        by_work_left = sorted(graph, key=self._work_left)
        safe = set(graph)
        while True:
            finishing = set()
            for state in by_work_left:
                judged, after = graph[state]
                if judged and after[0] in finishing and after[1] in safe:
                    finishing.add(state)
                if not judged and (not any(state) or not finishing.isdisjoint(after)):
                    finishing.add(state)
            if finishing == safe:
                return safe
            safe = finishing

    def _work_left(self, state):
        return sum(2 * (len(self.routes[p.job]) - p.step + 1) + p.open for parts in state for p in parts)

    def as_shop(self, state):
        stations = {
            name: Station(name, StationKind.MACHINE, name, name, size.input, size.output, batch=size.batch)
            for name, size in zip(MACHINES, self.sizes, strict=True)
        }
        stations[STORE] = Station(STORE, StationKind.STORE, STORE, STORE, store_places=2, overflow=True)
        shop = Shop(
            Plant("p", BASE.layout, BASE.stations | stations, {}, BASE.vehicles), Settings(), FreeFloor
        )
        for station in shop.stations.values():
            station.in_touch = True
        jobs = {}
        for at, name in enumerate(MACHINES + STORE):
            station = shop.stations[name]
            for part in state[at]:
                details = tuple(Details("F", back) for back in self.back[part.job])
                operations = tuple(dict.fromkeys(step, 1.0) for step in self.routes[part.job])
                product = Product(str(part.job), operations, "", SINK, details)
                job = jobs[part] = Job(
                    shop.mark, product.name, product, shop.flows.routing(product), 0, 0, name
                )
                shop.jobs.in_shop[job.id], job.step = job, part.step - 1
                if part in self.in_reach(state, at):
                    job.stage, job.step = Stage.READY, part.step
                    station.output.append(job)
                elif station.spec.output_buffer and len(station.on_machine) < station.spec.batch:
                    job.stage = Stage.WORKING
                    station.working, *station.working_with = *station.on_machine, job
                else:
                    job.stage = Stage.QUEUED
                    station.input.append(job)
        return shop, jobs


def put(state, at, part, *instead):
    place = state[at].index(part)
    return (*state[:at], (*state[at][:place], *instead, *state[at][place + 1 :]), *state[at + 1 :])


def join(state, at, part):
    return (*state[:at], (*state[at], part), *state[at + 1 :])


def compare(seed, one_place, most_states=1500):
    """Counts the moves by kind and verdict."""
    luck, verdicts = random.Random(f"{seed} {one_place}"), Counter()
    small = SmallShop(luck, one_place)
    state = small.start
    while results := small.results(state):
        state = luck.choice(results)
    parkings = list(small.parkings(state))
    safe = small.safe_states([state, *(after for _, after in parkings)], most_states)
    if state not in safe:
        return verdicts
    shop, jobs = small.as_shop(state)
    for part, after in parkings:
        assert after in safe and guard.cannot_park(shop, jobs[part], STORE) is None, seed
        verdicts["parked"] += 1
    resting = [each for each in sorted(safe) if not small.results(each)]
    for each in [state, *luck.sample(resting, min(4, len(resting)))]:
        shop, jobs = small.as_shop(each)
        for part, to, after in small.moves(each):
            assert (guard.refusal(shop, jobs[part], to) is None) == (after in safe), (seed, each, part, to)
            verdicts[after in safe] += 1
    return verdicts


@pytest.mark.parametrize(("one_place", "shops"), [(False, 60), (True, 80)])
def test_a_move_is_admitted_exactly_when_all_jobs_can_still_finish(one_place, shops):
    verdicts = sum((compare(seed, one_place) for seed in range(shops)), Counter())
    assert verdicts[False] >= 5 and verdicts[True] > 100 and verdicts["parked"] > 20, verdicts
