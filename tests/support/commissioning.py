"""Runs the trial of `shopfleet commission` against a virtual vehicle, over Mosquitto."""

import asyncio
import contextlib

from adapters.vda5050.profile import Profile
from shopfleet.commissioning.findings import Findings
from shopfleet.commissioning.pilot import choose_errand
from shopfleet.commissioning.session import Session
from shopfleet.commissioning.trial import Trial
from simulator.network.plant import VirtualPlant
from tests.support.mosquitto import Mosquitto
from tests.support.waiting import until


def hurried_broker(tmp_path, monkeypatch):
    monkeypatch.setattr("shopfleet.commissioning.trial._STANDING_TIME", 0.05)
    monkeypatch.setattr("shopfleet.commissioning.first_checks._RETAINED_WITHIN", 0.2)
    return Mosquitto(tmp_path)


@contextlib.asynccontextmanager
async def virtual(plant_file, mosquitto, speed=100):
    plant = VirtualPlant(plant_file, mosquitto.broker, speed=speed)
    task = asyncio.create_task(plant.run())
    await until(plant.connected.is_set)
    try:
        yield plant.world
    finally:
        plant.stop()
        await task


async def trial(mosquitto, real, believed=None, quirk=lambda vehicle: None, patience=2.0, speed=100):
    """V1 is as `real` has it. The trial knows only the plant file `believed`."""
    plant, profiles = (believed or real).plant, (believed or real).vda5050
    vehicle, findings = plant.vehicles["V1"], Findings()
    async with virtual(real, mosquitto, speed) as world:
        quirk(world.vehicles["V1"])
        profile = profiles.get(vehicle.type.name) or Profile()
        session = Session(plant, vehicle, profile, mosquitto.broker, patience)
        async with session.link:
            await session.link.ready(30)
            await Trial(plant, choose_errand(plant, vehicle, None, None), session, findings, 0.5).run()
        assert world.summary().violations == []
    return findings


def faults(findings):
    return {entry.step: entry.text for entry in findings.entries if entry.verdict == "fault"}
