"""The guard against an exhaustive search that shares nothing with it."""

import random
from functools import cache

import pytest

from controller.jobs import guard
from controller.model.plant import Plant, Product, Station, StationKind
from controller.settings import Settings
from controller.state.job import Job, Stage
from controller.state.shop import Shop
from controller.traffic.free import FreeFloor
from tests.support.floors import floor

MACHINES = "ABC"


def shop_with(contents, outputs):
    """`contents` maps each machine to its jobs, first out first. A job is its remaining operations."""
    base = floor({name: (9 * n, 0) for n, name in enumerate("ABCZ")}, "Z", two_way=["ABCZ"], docks="Z")
    machines = {m: Station(m, StationKind.MACHINE, m, m, 1, outputs[m]) for m in MACHINES}
    shop = Shop(
        Plant("p", base.layout, {**base.stations, **machines}, {}, base.vehicles), Settings(), FreeFloor
    )
    for station in shop.stations.values():
        station.in_touch = True
    for machine, jobs in contents.items():
        station = shop.stations[machine]
        for place, rest in enumerate(jobs):
            name = f"{machine}{place}"
            product = Product(name, tuple(dict.fromkeys(step, 1.0) for step in (machine, *rest)), "", "Z")
            job = Job(
                shop.mark, name, product, shop.flows.routing(product), 0, 0.0, machine, stage=Stage.QUEUED
            )
            if place < outputs[machine]:
                job.stage, job.step = Stage.READY, 1
            (station.output if job.stage is Stage.READY else station.input).append(job)
    return shop


def moves(state, outputs):
    for origin, jobs in zip(MACHINES, state, strict=True):
        for place, rest in enumerate(jobs[: outputs[origin]]):
            for to in rest[0] if rest else "Z":
                after = dict(zip(MACHINES, state, strict=True))
                if to == "Z" or len(after[to]) < outputs[to] + 2:
                    after[origin] = jobs[:place] + jobs[place + 1 :]
                    if to != "Z":
                        after[to] += (rest[1:],)
                    yield f"{origin}{place}", to, tuple(after.values())


def test_a_move_is_admitted_exactly_when_all_jobs_can_still_finish():
    luck, verdicts = random.Random(1), []
    for _ in range(250):
        outputs = {machine: luck.choice((1, 1, 2)) for machine in MACHINES}

        @cache
        def can_finish(state, outputs=outputs):
            return not any(state) or any(can_finish(after) for _, _, after in moves(state, outputs))

        def job():
            return tuple(
                "".join(luck.sample(MACHINES, luck.choice((1, 1, 2)))) for _ in range(luck.choice((1, 1, 2)))
            )

        state = tuple(tuple(job() for _ in range(outputs[m] + luck.choice((1, 2)))) for m in MACHINES)
        if not can_finish(state):
            continue
        shop = shop_with(dict(zip(MACHINES, state, strict=True)), outputs)
        jobs = {job.id: job for station in shop.stations.values() for job in station.output}
        for name, to, after in moves(state, outputs):
            verdicts.append(can_finish(after))
            assert (guard.refusal(shop, jobs[name], to) is None) == verdicts[-1], (state, name, to)
    assert verdicts.count(False) > 20 and verdicts.count(True) > 200


@pytest.mark.parametrize(
    ("waiting_in_b", "reason"),
    [(("C",), "filling B would leave B, C waiting on each other"), (("AC",), None), ((), None)],
)
def test_the_refusal_names_the_circle(waiting_in_b, reason):
    contents = {"A": [("B",)], "B": [waiting_in_b, ()], "C": [("B",), (), ()]}
    shop = shop_with(contents, dict.fromkeys(MACHINES, 1))
    assert guard.refusal(shop, shop.stations["A"].output[0], "B") == reason
