import ast
from dataclasses import replace
from pathlib import Path

import pytest

from adapters.files.batch_json import batch_from_json
from controller.model.plant import Battery
from controller.planning import validate
from controller.planning.schedule import Charge, Operation, Schedule, Trip
from controller.planning.validate import violations
from tests.support.batches import two_jobs

BATCH = batch_from_json(two_jobs())
GOOD = Schedule(
    15,
    (Operation(0, 0, "M1", 2, 7), Operation(0, 1, "M2", 13, 15), Operation(1, 0, "M2", 7, 13)),
    (Trip(0, 0, "LU", "M1", 0, 2), Trip(1, 0, "LU", "M2", 4, 7), Trip(0, 0, "M1", "M2", 9, 11)),
)


def changed(field, number, **values):
    items = list(getattr(GOOD, field))
    items[number] = replace(items[number], **values)
    return replace(GOOD, **{field: tuple(items)})


def test_a_schedule_worked_out_on_paper_passes():
    assert violations(BATCH, GOOD) == []


@pytest.mark.parametrize(
    ("schedule", "words"),
    [
        (replace(GOOD, makespan=14), "makespan is given as 14"),
        (replace(GOOD, operations=GOOD.operations[1:]), "[1] are scheduled"),
        (replace(GOOD, operations=GOOD.operations * 2), "[0, 0] are scheduled"),
        (replace(GOOD, trips=GOOD.trips[:2]), "no trip takes it from M1 to M2"),
        (replace(GOOD, trips=(*GOOD.trips, Trip(1, 0, "M2", "LU", 13, 15))), "a trip too many"),
        (changed("operations", 0, end=6), "lasts 4, not 5"),
        (changed("operations", 0, start=1, end=6), "before the job is there"),
        (changed("operations", 0, start=float("nan")), "before the job is there"),
        (changed("operations", 0, start=5, end=10), "not ready until 10"),
        (changed("operations", 1, start=12, end=14), "M2 starts job 0 at 12 while it is busy"),
        (changed("operations", 1, machine="M1"), "cannot be done on M1"),
        (changed("trips", 1, start=3, end=6), "cannot be there from M1 until 4"),
        (changed("trips", 2, end=10), "but that takes 2"),
        (changed("trips", 2, vehicle=1), "that the batch lacks"),
        (replace(GOOD, battery=Battery(13, 1)), "too little charge at 11"),
        (replace(GOOD, charges=(Charge(0, "LU", 4, 5),)), "cannot be there"),
    ],
)
def test_each_broken_rule_is_named(schedule, words):
    assert any(words in problem for problem in violations(BATCH, schedule))


def test_the_trip_back_is_demanded_where_the_batch_asks_for_it():
    assert "job 0: no trip takes it from M2 to LU" in violations(replace(BATCH, deliver=True), GOOD)


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("01123", "00000", None),
        ("01123", "00100", "both at (0, 1) at 2"),
        ("01123", "0000", "a cell for each time unit"),
        ("01123", "10000", "starts at (0, 1)"),
        ("01123", "00020", "cannot step"),
        ("01123", "00001", None),
        ("01223", "00000", "is not at M at 2"),
        ("01123", "00033", "cannot step"),
    ],
)
def test_routes_on_a_grid(first, second, words):
    problems = violations(*corridor(first, second))
    assert problems == [] if words is None else any(words in problem for problem in problems)


def test_vehicles_may_not_swap_cells():
    assert "vehicles 0 and 1 pass through each other at 3" in violations(*corridor("01123", "01210"))


def corridor(*routes):
    cells = {"IN": [0, 0], "M": [0, 1], "OUT": [0, 3]}
    batch = batch_from_json({"vehicles": 2, "grid": ["...."], "cells": cells, "jobs": [[{"M": 1}]]})
    trips = (Trip(0, 0, "IN", "M", 0, 1), Trip(0, 0, "M", "OUT", 2, 4))
    paths = tuple(tuple((0, int(column)) for column in route) for route in routes)
    return batch, Schedule(4, (Operation(0, 0, "M", 1, 2),), trips, paths)


def test_it_imports_nothing_of_ours_at_run_time():
    tree = ast.parse(Path(validate.__file__).read_text())
    imported = {node.module for node in tree.body if isinstance(node, ast.ImportFrom)}
    assert imported == {"collections", "collections.abc", "itertools", "typing"}
