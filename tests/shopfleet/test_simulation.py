import json
import os
import re
import subprocess
import sys
from collections import defaultdict
from itertools import pairwise

import pytest
from typer.testing import CliRunner

from controller.errors import InputError
from controller.policies.baselines import Nearest
from controller.traffic import free
from shopfleet.cli.app import app
from shopfleet.simulation import Arrival, simulate
from simulator import runner
from tests.support.needs import ROOT


def run(*arguments):
    return CliRunner().invoke(app, ["simulate", "reference-shop", *map(str, arguments)])


def read(trace):
    return [json.loads(line) for line in trace.read_text().splitlines()]


def test_the_same_seed_gives_the_same_trace_in_any_process(tmp_path):
    for hash_seed in "12":
        flags = ["--hours", "2", "--seed", "5", "--trace", tmp_path / hash_seed]
        command = [sys.executable, "-m", "shopfleet", "simulate", "reference-shop", *flags]
        subprocess.run(command, env={**os.environ, "PYTHONHASHSEED": hash_seed}, check=True, timeout=120)
    simulate("reference-shop", hours=2, seed=6, trace=tmp_path / "other")
    assert read(tmp_path / "1") == read(tmp_path / "2") != read(tmp_path / "other")


def test_every_policy_meets_the_same_arrivals(tmp_path):
    arrivals = []
    for policy, vehicles in (("fifo", 1), (Nearest(), 3)):
        simulate("reference-shop", hours=1, policy=policy, vehicles=vehicles, trace=tmp_path / "trace")
        arrivals.append([line for line in read(tmp_path / "trace") if line["event"] == "arrive"])
    assert arrivals[0] == arrivals[1] != []


def test_the_summary_can_be_worked_out_from_the_trace(tmp_path):
    result = run("--hours", 4, "--warmup", 1, "--vehicles", 3, "--json", "--trace", tmp_path / "trace")
    summary, lines = json.loads(result.stdout), defaultdict(list)
    for line in read(tmp_path / "trace"):
        lines[line["event"]].append(line)
    assert {event: " ".join(some[0]) for event, some in lines.items()} == {
        "arrive": "event t job product station",
        "move": "event vehicle from to start end battery",
        "pick": "event t vehicle job station",
        "drop": "event t vehicle job station",
        "operation": "event job index station start end",
    }
    finished = [drop for drop in lines["drop"] if drop["station"] == "OUT" and drop["t"] >= 3600]
    assert (result.exit_code, summary["violations"]) == (0, [])
    assert summary["jobs_finished"] == sum(summary["finished_by_product"].values()) == len(finished) > 0
    assert summary["jobs_per_hour"] == pytest.approx(len(finished) / 3)
    worked = sum(max(0, line["end"] - max(3600, line["start"])) for line in lines["operation"]) / (
        8 * 3 * 3600
    )
    assert worked <= summary["machine_utilisation"] <= worked + 16 / 180  # those under way are not traced
    assert 0 < summary["vehicle_utilisation"] <= 1
    moves = [move for move in lines["move"] if move["vehicle"] == "AGV1"]
    assert all(one["to"] == two["from"] and one["end"] <= two["start"] for one, two in pairwise(moves))


def test_a_list_of_jobs_runs_to_its_end():
    summary = simulate("reference-shop", jobs=[Arrival("J1"), Arrival("J3", at=600)], traffic=False)
    assert summary.finished_by_product == {"J1": 1, "J2": 0, "J3": 1, "J4": 0}
    assert 0.5 < summary.hours < 2


def test_orders_come_from_a_spreadsheet(tmp_path):
    (tmp_path / "orders.csv").write_text("Product;Qty\r\nJ2;2\r\nJ4;1\r\n", encoding="utf-8-sig")
    result = run("--orders", tmp_path / "orders.csv", "--traffic", "off")
    assert result.exit_code == 0
    assert "J2 2, J4 1" in result.stdout and "no violation" in result.stdout


def test_a_violation_is_printed_and_fails_the_run(monkeypatch):
    monkeypatch.setattr(runner, "TrafficControl", free.FreeFloor)
    result = run("--hours", 3, "--policy", "nearest")
    assert result.exit_code == 1 and "collision at" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--hours", "0"], "hours is 0"),
        (["--hours", "nan"], "hours is nan"),
        (["--hours", "2", "--warmup", "2"], "nothing would be counted"),
        (["--vehicles", "7"], "choose 1 to 6"),
        (["--jobs", "0"], "jobs is 0"),
        (["--policy", "best"], "best"),
        (["--trace", "."], "cannot write the trace"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    error = run(*arguments).exception
    assert isinstance(error, InputError) and message in str(error)


def test_bad_input_leaves_files_alone(tmp_path):
    orders = tmp_path / "orders.csv"
    orders.write_text("product\nJ1\n")
    for arguments in (["--orders", orders], ["--policy", "best"]):
        assert isinstance(run(*arguments, "--trace", orders).exception, InputError)
    assert orders.read_text() == "product\nJ1\n"


@pytest.mark.parametrize("other", [["--jobs", "3"], ["--orders", "reference-orders"], ["--policy", "fifo"]])
def test_a_plan_excludes_other_jobs_and_policies(other):
    error = run("--plan", "plan.json", *other).exception
    assert isinstance(error, InputError) and other[0] in str(error)


def test_the_examples_in_the_docs_run():
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "simulator.md").read_text(), re.DOTALL)
    assert len(examples) == 2
    for example in examples:
        exec(example, {})
