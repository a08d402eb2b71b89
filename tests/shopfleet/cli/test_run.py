"""`run` with an order list or a plan, and `backup`."""

import json

import pytest
from typer.testing import CliRunner

from adapters.store import records
from controller.errors import InputError
from shopfleet.cli.app import app
from shopfleet.cli.batch_options import arrivals, first_jobs
from shopfleet.daemon.replay import Replay
from shopfleet.planning import plan
from tests.support.daemon_process import DaemonProcess
from tests.support.mosquitto import Mosquitto
from tests.support.served_shop import SPEED, Client, plant_on, tiny_recipe
from tests.support.waiting import until


@pytest.fixture
def orders(tmp_path):
    (tmp_path / "orders.csv").write_text("job,product,due\na,BRACKET,2h\nb,SPACER,\n")
    return tmp_path / "orders.csv"


def test_an_order_list_is_due_in_plant_time(orders):
    _, jobs = first_jobs(tiny_recipe(speed=10), orders, None)
    first, second = arrivals(jobs, 10)
    assert (first.id, second.id, second.due) == ("a", "b", None)
    assert first.due == pytest.approx(7200, abs=100)


def test_a_plan_takes_no_other_policy(tmp_path):
    with pytest.raises(InputError, match="leave out --orders and --policy"):
        first_jobs(tiny_recipe(policy="fifo"), None, tmp_path / "plan.json")


async def test_a_plan_is_followed_backed_up_and_replayed(tmp_path, orders):
    plant, state, copy = tmp_path / "plant.yaml", tmp_path / "state", tmp_path / "copy.db"
    plant.write_text(tiny_recipe().text)
    (tmp_path / "plan.json").write_text(json.dumps(plan(plant, orders=orders, iterations=500).to_json()))
    with Mosquitto(tmp_path) as mosquitto:
        flags = ("--broker", mosquitto.url, "--speed", SPEED, "--state-dir", state)
        async with Client(mosquitto.broker) as client, plant_on(mosquitto.broker) as virtual:
            with DaemonProcess(tmp_path / "log", plant, *flags, "--plan", tmp_path / "plan.json") as daemon:
                assert (await daemon.logs("started"))["policy"] == "plan"
                await client.finished("a", "b")
                assert CliRunner().invoke(app, ["backup", str(state), str(copy)]).exit_code == 0
                assert await daemon.stop() == 0
            await until(lambda: virtual.world.finished == 2)
    assert records.read(copy).records["job/a"]["stage"] == "finished"
    assert "exists already" in str(CliRunner().invoke(app, ["backup", str(state), str(copy)]).exception)
    same = [step.same for step in Replay(state)]
    assert len(same) > 20
    assert all(same)
