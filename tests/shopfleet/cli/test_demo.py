import io
import json
import signal
import subprocess
import time

import httpx
import pytest
import yaml
from rich.console import Console

from adapters.files.plant_loader import load_plant
from adapters.mqtt.broker import Broker
from benchmarks.plants import large_plant, to_yaml
from controller.events import Started
from shopfleet.daemon.daemon import Daemon
from shopfleet.daemon.recipe import Recipe
from shopfleet.demo.screen import Screen
from shopfleet.demo.speed import watchable_speed
from shopfleet.examples import locate
from simulator.network.plant import VirtualPlant
from tests.support.daemon_process import SHOPFLEET


def test_the_demo_finishes_its_jobs_and_prints_one_json_object(tmp_path):
    flags = ["--jobs", "2", "--speed", "2000", "--json", "--trace", "trace.jsonl", "--http", "off"]
    run = subprocess.run(
        [*SHOPFLEET, "demo", *flags], capture_output=True, text=True, timeout=120, cwd=tmp_path
    )
    summary = json.loads(run.stdout)
    assert (run.returncode, summary["jobs_finished"], summary["violations"]) == (0, 2, [])
    assert "job 1 (J" in run.stderr
    assert "warning" not in run.stderr
    trace = map(json.loads, (tmp_path / "trace.jsonl").read_text().splitlines())
    assert sum(entry["event"] == "drop" and entry["station"] == "OUT" for entry in trace) == 2


def test_the_demo_serves_its_console_takes_an_order_list_and_stops_on_ctrl_c(tmp_path):
    (tmp_path / "orders.csv").write_text("job,product,due\nfirst,SPACER,1h\n")
    command = [*SHOPFLEET, "demo", "tiny-shop", "--speed", "1", "--orders", tmp_path / "orders.csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as demo:
        try:
            url = next(line for line in demo.stderr if line.startswith("Console: ")).split()[1]
            assert next(line for line in demo.stderr if "Ctrl-C" in line).startswith("It stops after 1 job")
            while httpx.get(f"{url}api/v1/jobs/first", timeout=60, trust_env=False).status_code == 404:
                assert demo.poll() is None
            demo.send_signal(signal.SIGINT)
            summary, rest = demo.communicate(timeout=60)
        finally:
            demo.kill()
    assert url.startswith("http://127.0.0.1:")
    assert (demo.returncode, rest) == (0, "")
    assert "The referee saw no violation." in summary


def test_an_endless_demo_has_work_from_the_start(tmp_path):
    plant = yaml.safe_load(locate("tiny-shop").read_text())
    plant["simulation"] = {"arrivals_per_hour": 0.001}
    (tmp_path / "slow.yaml").write_text(yaml.safe_dump(plant))
    with subprocess.Popen(
        [*SHOPFLEET, "demo", tmp_path / "slow.yaml"], stderr=subprocess.PIPE, text=True
    ) as demo:
        try:
            url = next(line for line in demo.stderr if line.startswith("Console: ")).split()[1]
            deadline = time.monotonic() + 30
            while httpx.get(f"{url}api/v1/jobs/2", timeout=60, trust_env=False).status_code == 404:
                assert time.monotonic() < deadline
        finally:
            demo.kill()


@pytest.mark.parametrize(("example", "least", "most"), [("reference-shop", 80, 120), ("tiny-shop", 10, 30)])
def test_the_default_speed_suits_the_plant(example, least, most):
    assert least <= watchable_speed(load_plant(locate(example))) <= most


async def test_the_live_picture_fits_the_terminal_and_shows_names_as_text():
    data = large_plant(12, 30)
    data["vehicles"] = {
        "[red]V": {**next(iter(data["vehicles"].values())), "serial": "1"},
        **dict(list(data["vehicles"].items())[1:]),
    }
    recipe, terminal = (
        Recipe("large", to_yaml(data), "fifo"),
        Console(file=io.StringIO(), width=80, height=24),
    )
    daemon = Daemon(recipe, Broker())
    daemon.controller.handle(Started(), 0)
    terminal.print(Screen(terminal, daemon, VirtualPlant(recipe.plant_file, Broker()), 5))
    lines = terminal.file.getvalue().splitlines()
    assert len(lines) <= 20
    assert "0 of 5 finished" in lines[1]
    assert lines[4].startswith("[red]V")
    assert sum(" more" in line for line in lines) == 2
