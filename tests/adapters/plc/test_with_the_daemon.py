"""The examples of docs/connect-a-plc.md: the real daemon and bridge, a PLC server, and the rest virtual."""

import asyncio

import pytest
import yaml

from adapters.files.plant_loader import load_plant
from adapters.plc.bridge import Bridge
from shopfleet.daemon.daemon import Daemon
from shopfleet.daemon.recipe import Recipe
from simulator.network.plant import VirtualPlant
from tests.support.mosquitto import Mosquitto
from tests.support.plc import ModbusMachine, OpcUaMachine, documented_shop
from tests.support.waiting import until

SPEED = 200


@pytest.mark.parametrize(("machine", "program"), [(ModbusMachine, 11), (OpcUaMachine, "BRACKET")])
async def test_jobs_pass_through_a_plc_and_survive_its_restart(machine, program, tmp_path):
    async with machine() as plc:
        shop = documented_shop(plc)
        # fifo fills the input at once, so that no vehicle is on its way while the PLC is disturbed.
        shop["control"] = {"policy": "fifo", "timeouts": {"mismatch": 1, "resend": 0.3}}
        shop["simulation"] = {"arrivals_per_hour": 600, "mix": {"BRACKET": 1}}
        (tmp_path / "shop.yaml").write_text(yaml.safe_dump(shop))
        loaded = load_plant(tmp_path / "shop.yaml")
        with Mosquitto(tmp_path) as mosquitto:
            broker = mosquitto.broker
            daemon = Daemon(Recipe.read(tmp_path / "shop.yaml", None, SPEED), broker)
            plant = VirtualPlant(loaded, broker, speed=SPEED, jobs=3, external=["SAW"], trace=plc.sense)
            plant.world.referee.patience = float("inf")  # the shop rightly stands while the PLC is away
            plc.may_finish = False
            async with daemon.running(), asyncio.TaskGroup() as tasks:
                bridge = tasks.create_task(Bridge("tiny-shop", loaded.plc, broker).run())
                running = tasks.create_task(plant.run())
                await disturb(plc, daemon.controller.shop)
                summary = await asyncio.wait_for(running, 90)
                bridge.cancel()
    assert (summary.jobs_finished, summary.violations) == (3, [])
    assert [offer["next_product"] for _, offer in plc.begun] == [program] * 3
    assert all(offer.get("next_job", job) == job for job, offer in plc.begun)
    assert not daemon.controller.shop.jobs.in_shop


async def disturb(plc, shop):
    def raised(code):
        return any((alarm.code, alarm.subject) == (code, "SAW") for alarm in shop.alarms.active.values())

    saw = shop.stations["SAW"]
    await until(lambda: saw.working and len(saw.input) == 2, 60, "a part on the machine, and two waiting")
    await plc.stop()
    await until(lambda: raised("station_silent"))
    assert not saw.available
    await plc.start()
    await until(lambda: saw.available)

    taken = plc.input.pop()
    await until(lambda: raised("station_mismatch"))
    plc.input.append(taken)
    await until(lambda: not raised("station_mismatch"))
    plc.may_finish = True
