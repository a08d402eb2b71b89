"""The pytest plugin: its option, its marker, its fixtures and their methods."""

import inspect
import os
from pathlib import Path

import pytest

from tests.release.observers.using import PLANT

_TEST = f"""
import pytest
from shopfleet.rig import Daemon, Plant

@pytest.mark.shopfleet(
    {PLANT!r}, speed=2, seed=1, jobs=0, external=["AGV3"], policy="fifo", loss=0, repeat=0,
    allow_violations=False,
)
def test_it(note, shopfleet_settings, shopfleet_broker, shopfleet_daemon: Daemon, shopfleet_plant: Plant):
    note(shopfleet_settings, shopfleet_broker, shopfleet_daemon, shopfleet_plant)
"""


def observe(facts, broker):
    def note(settings, url, daemon, plant):
        facts.add("shopfleet_settings", *settings)
        facts.add("shopfleet_broker", url.rpartition(":")[0])
        for subject, fixture in (("shopfleet_daemon", daemon), ("shopfleet_plant", plant)):
            for name, member in inspect.getmembers(fixture):
                if not name.startswith("_"):
                    facts.add(subject, name)
                    if callable(member):
                        facts.add_signature(f"{subject}.{name}(...)", member)
        for kind, faults in (("vehicle", plant.vehicle("AGV1")), ("station", plant.station("SAW"))):
            for name, method in faults._methods.items():  # the public ones are wrappers with no signature
                assert callable(getattr(faults, name))
                facts.add_signature(f"shopfleet_plant.{kind}().{name}(...)", method)
        job = plant.submit("PIN", "a", 1)
        facts.add_shape("shopfleet_plant.wait_for_event()", plant.wait_for_event("arrive", job=job))
        facts.add("shopfleet_plant.summary()", *plant.summary())
        facts.add("shopfleet_daemon.get()", daemon.get("vehicles/AGV1")["name"])

    class Plugin:
        @pytest.fixture(name="note")
        def give_note(self):
            return note

    Path("test_it.py").write_text(_TEST)
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"  # other plugins only slow the start
    flags = ["-q", "-p", "shopfleet", "--strict-markers", "--basetemp", "pytest", "--shopfleet-broker="]
    assert pytest.main([*flags, "test_it.py"], plugins=[Plugin()]) == 0
