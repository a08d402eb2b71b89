import json
from dataclasses import replace

import pytest

from adapters.files.batch import load_batch
from controller.errors import InputError
from tests.support.batches import two_jobs
from tests.support.needs import shared_data

JOBS = "2 2 1.0\n2 1 1 5 1 2 2\n1 1 2 6\n"
TRAVEL = "0 2 3\n2 0 2\n3 2 0"
GRID = {"vehicles": 1, "grid": ["..#."], "cells": {"IN": [0, 0], "OUT": [0, 1]}, "jobs": [[{"M": 1}]]}


@pytest.fixture
def load(tmp_path):
    def load(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes((content if isinstance(content, str) else json.dumps(content)).encode(encoding))
        return load_batch(path)

    return load


def test_the_three_formats_agree(load):
    expected = load("b.json", two_jobs(vehicles=2), "utf-8-sig")
    assert load("two-jobs.DAT", (JOBS + "\n" + TRAVEL).replace("\n", " \r\n"), "utf-16") == expected
    without_travel = load("b.fjs", JOBS)
    assert (without_travel.jobs, without_travel.vehicles) == (expected.jobs, ())


@pytest.mark.parametrize(
    ("native", "ours"),
    [
        ("Mk01.fjs", "brandimarte/MK01"),
        ("Mk06.fjs", "brandimarte/MK06"),
        ("Mk1.dat", "mkt/MKT01"),
        ("MFJS1.dat", "mfjst/MFJST01"),
        ("FJSPT1.dat", "deroussi_norre/FJSPT1"),
    ],
)
def test_files_as_distributed_equal_their_json(native, ours):
    expected = load_batch(shared_data(f"benchmarks/{ours}.json"))
    assert replace(load_batch(shared_data(f"benchmarks/native/{native}")), name=expected.name) == expected


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("b.json", '{"jobs": [,]}', "line 1, column 11"),
        ("b.json", "[]", "a batch is an object"),
        ("b.json", "[" * 100_000, "nested too deeply"),
        ("b.json", '{"vehicles": 1, "vehicles": 2}', "appears twice"),
        ("b.json", two_jobs(vehicles=1.5), "vehicles: 1.5"),
        ("b.json", two_jobs(return_to_lu="no"), 'return_to_lu: "no"'),
        ("b.json", two_jobs(travel_emtpy=[]), "did you mean 'travel_empty'"),
        ("b.json", two_jobs(travel_empty=[[0, 1, 2], [0, 1], [0, 1, 2]]), "travel_empty[1]: has 2 times"),
        ("b.json", two_jobs(locations=["LU", "M1", "M1"]), "locations[2]"),
        ("b.json", two_jobs(jobs=[]), "jobs: holds []"),
        ("b.json", two_jobs(jobs=[[{}]]), "jobs[0][0]: holds {}"),
        ("b.json", two_jobs(jobs=[[{"M9": 1}]]), "jobs[0][0]: 'M9' is no machine"),
        ("b.json", two_jobs(jobs=[[{"M1": -1}]]), "jobs[0][0].M1: -1"),
        ("b.json", two_jobs(jobs=[[{"M1": float("nan")}]]), "jobs[0][0].M1: NaN"),
        ("b.json", GRID | {"cells": GRID["cells"] | {"M": [0, 2]}}, "cells.M: [0, 2] is no free cell"),
        ("b.json", GRID | {"cells": GRID["cells"] | {"M": [0, 3]}}, "cells.M: [0, 3] cannot be reached"),
        ("b.json", GRID | {"grid": ["..", "."]}, "grid[1]"),
        ("b.fjs", "", "end of file"),
        ("b.fjs", JOBS.replace("2 6", "3 6"), "line 3, number 3: 3 cannot be a machine"),
        ("b.fjs", JOBS.replace("2 6", "2 six"), "line 3, number 4: 'six'"),
        ("b.fjs", JOBS.replace("2 6", "2 6 7"), "'7' is left over"),
        ("b.fjs", JOBS + TRAVEL, "line 4"),
        ("b.dat", JOBS, "row 1 of the 3 by 3 travel matrix is missing"),
        ("b.yaml", "format: 1", "--orders"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_batches_name_the_file_and_the_place(load, name, content, words):
    with pytest.raises(InputError, match=name) as error:
        load(name, content)
    assert words in str(error.value)
