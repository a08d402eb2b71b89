import csv
import io
import json
import os
import subprocess
import sys
from dataclasses import replace

import pytest

from benchmarks.plants import generated_shop, to_yaml
from shopfleet import InputError, compare, simulate
from shopfleet.comparison.report import comparison_csv, comparison_report
from shopfleet.comparison.results import estimate
from tests.support.doc_examples import blocks
from tests.support.policy_shops import route, row_shop

QUICK = {"seeds": 2, "hours": 1, "traffic": False, "workers": 1}


def shop():
    """The machine caps it at 60 jobs an hour, and one vehicle at 39."""
    return row_shop({"A": route({"M1": 60})}, vehicles=4, handling=8, simulation={"arrivals_per_hour": 100})


def shopfleet(*arguments, **options):
    command = [sys.executable, "-m", "shopfleet", "compare", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


def test_the_interval_is_students():
    value = estimate([1.0, 2.0, 3.0, None])
    assert (value.mean, value.margin) == pytest.approx((2, 4.303 / 3**0.5), abs=1e-3)
    assert estimate([5.0]).margin is None
    assert estimate([None]) is None


def test_it_says_how_many_vehicles_are_enough():
    told = []
    result = compare(shop(), policies=["flow"], progress=lambda *step: told.append(step), **QUICK)
    assert [row.vehicles for row in result.rows] == [1, 2, 3, 4]
    assert result.verdict().startswith("2 vehicles are enough")
    assert told == [(done, 8) for done in range(9)]


def test_a_row_holds_the_runs_that_simulate_gives():
    (row,) = compare(shop(), policies=["nearest"], vehicles=[2], warmup=0.25, **QUICK).rows
    alone = simulate(shop(), policy="nearest", vehicles=2, hours=1, warmup=0.25, seed=1, traffic=False)
    assert row.runs[1] == alone


def test_a_plant_without_arrivals_is_overloaded():
    file = shop()
    file = replace(file, simulation=replace(file.simulation, arrivals_per_hour=0))
    assert compare(file, policies=["fifo"], vehicles=[4], **QUICK).arrivals_per_hour == 72


def test_a_policy_that_fails_is_shown_and_never_recommended():
    class Broken:
        def decide(self, shop):
            raise KeyError("oops")

    result = compare(shop(), policies=[Broken()], vehicles=[2], **QUICK | {"workers": 2})
    assert "oops" in result.problems[0]
    assert result.recommended is None
    assert "oops" in comparison_report(result)


def test_labels_stay_text_in_the_page_and_the_spreadsheet():
    label = "=<script>alert(1)</script>"
    result = compare(shop(), policies={label: "fifo"}, vehicles=[1, 2], **QUICK)
    assert "<script" not in comparison_report(result)
    first, _ = csv.DictReader(io.StringIO(comparison_csv(result).lstrip("\ufeff")))
    assert first["policy"] == f"'{label}"
    assert float(first["jobs_per_hour"]) == pytest.approx(result.rows[0].output, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": ["quick"]}, "unknown policy"),
        ({"policies": []}, "no policy"),
        ({"policies": [object()]}, "decide"),
        ({"vehicles": [5]}, "lists 4"),
        ({"seeds": 0}, "seeds is 0"),
        ({"hours": float("nan")}, "hours is nan"),
        ({"warmup": 1}, "nothing would be counted"),
    ],
)
def test_bad_input_is_refused_before_any_run(options, message):
    with pytest.raises(InputError, match=message):
        compare(shop(), progress=lambda *_: pytest.fail("a run began"), **QUICK | options)


@pytest.mark.parametrize("flags", [("--vehicles", "3-1"), ("--report", "no/such/folder.html")])
def test_the_command_refuses_bad_flags(flags):
    done = shopfleet("reference-shop", *flags)
    assert done.returncode == 2
    assert flags[1] in done.stderr
    assert "Traceback" not in done.stderr


def test_the_command_runs_the_documented_policy_on_two_processes(tmp_path):
    (tmp_path / "my_rules.py").write_text(blocks("policies.md", "python")[0])
    (tmp_path / "shop.yaml").write_text(to_yaml(generated_shop(1000)))
    flags = "--policies fifo,my_rules:QuickestMachine --vehicles 1-2 --seeds 2 --hours 3"
    done = shopfleet(
        *f"shop.yaml {flags} --traffic off --workers 2 --json --report out.html --csv out.csv".split(),
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
    )
    assert done.returncode == 0, done.stderr
    rows = json.loads(done.stdout)["rows"]
    assert [row["policy"] for row in rows] == ["fifo", "my_rules:QuickestMachine"] * 2
    assert all(row["jobs_per_hour"]["mean"] > 0 for row in rows)
    assert "8 of 8 runs done" in done.stderr
    assert (tmp_path / "out.html").read_text().count("<svg") == 7
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 5


def test_the_documented_policy_can_be_passed_as_an_object():
    names = {}
    exec(blocks("policies.md", "python")[0], names)
    summary = simulate(shop(), policy=names["QuickestMachine"](most_jobs=1), jobs=10)
    assert (summary.jobs_finished, summary.violations) == (10, [])
    assert summary.work_in_progress <= 1
