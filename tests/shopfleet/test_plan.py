import json
import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from controller.errors import InputError
from controller.planning.result import FleetPoint, enough_vehicles
from shopfleet.cli.app import app
from shopfleet.planning import plan
from tests.support.batches import two_jobs


def run(*arguments):
    return CliRunner().invoke(app, ["plan", *map(str, arguments)], catch_exceptions=False)


def test_json_has_the_documented_shape(tmp_path):
    (path := tmp_path / "batch.json").write_text(json.dumps(two_jobs()))
    document = json.loads(run(path, "--method", "cp", "--return", "--json").stdout)
    assert (document["makespan"], document["proven"], document["bound"]) == (22, True, 22)
    assert set(document["operations"][0]) == {"job", "index", "machine", "start", "end"}
    assert set(document["trips"][0]) == {"job", "vehicle", "from", "to", "start", "end"}
    assert [trip["to"] for trip in document["trips"]].count("LU") == 2


def test_fleet_sizing_report_and_csv(tmp_path):
    report, table = tmp_path / "plan.html", tmp_path / "plan.csv"
    options = ("--iterations", 200_000, "--fleet", "1-4", "--seeds", 2, "--report", report, "--csv", table)
    assert "A fleet of 3 is enough" in run("loop-shop", *options).stdout
    assert "Fleet size" in report.read_text() and "M6,operation" in table.read_text()


@pytest.mark.parametrize(
    ("means", "enough"),
    [((100, 60, 59.5, 59), 2), ((100, 100, 50, 50), 3), ((100, 60, 40), None), ((9, 9), 1)],
)
def test_the_point_where_another_vehicle_stops_paying(means, enough):
    assert enough_vehicles([FleetPoint(size, (mean,)) for size, mean in enumerate(means, 1)]) == enough


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["loop-shop", "--method", "tabu"], "choose one of default, cp"),
        (["loop-shop", "--seconds", "nan"], "seconds is nan"),
        (["loop-shop", "--seed", "-1"], "seed is -1"),
        (["loop-shop", "--vehicles", "-1"], "-1 vehicles"),
        (["loop-shop", "--fleet", "6-2"], "--fleet is '6-2'"),
        (["loop-shop", "--battery", "100", "10"], "pso-ga"),
        (["loop-shop", "--report", "no/such/folder.html"], "cannot be written"),
        (["grid-shop", "--vehicles", "0"], "cannot serve a grid"),
        (["reference-shop"], "--orders"),
        (["absent.json"], "cannot be read"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(InputError) as error:
        run(*arguments)
    assert words in str(error.value)


def test_priorities_and_due_times_come_first(tmp_path):
    orders = tmp_path / "orders.csv"
    orders.write_text(
        "job,product,quantity,priority,due\nA,J1,12,,\nB,J3,10,,\nRUSH,J2,1,5,\nSOON,J4,1,,10min\n"
    )
    result = plan("reference-shop", orders=orders, iterations=2_000_000)
    ends = {job["id"]: job["end"] for job in result.to_json()["jobs"]}
    assert {"RUSH", "SOON"} <= set(sorted(ends, key=ends.get)[:6])
    assert result.late_jobs() == ["SOON"]


def test_ctrl_c_returns_the_best_so_far():
    plan(two_jobs(), iterations=1)  # compiles once for both processes
    command = [sys.executable, "-m", "shopfleet", "plan", "assembly-line", "--seconds", "600", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            next(line for line in process.stderr if "best makespan so far" in line)
            process.send_signal(signal.SIGINT)
            document = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
    assert process.returncode == 0 and document["interrupted"] and len(document["operations"]) == 31
