"""Scenes on the small plants in tests/controller/plants, each of which has a corner that can fail."""

import yaml

from adapters.files.plant_loader import parse_plant
from tests.support.needs import ROOT
from tests.support.scenes import Scene

POLICIES = ("flow", "balance", "nearest", "fifo")


def plant(name, **changes):
    """Each change is merged into its section, as in `stations={"M1": {"output_buffer": 1}}`."""
    data = yaml.safe_load((ROOT / "tests" / "controller" / "plants" / f"{name}.yaml").read_text())
    return parse_plant(_merged(data, changes))


def _merged(data, changes):
    if not (isinstance(data, dict) and isinstance(changes, dict)):
        return changes
    return data | {key: _merged(data.get(key), value) for key, value in changes.items()}


class Corner(Scene):
    def __init__(self, name, policy="flow", link=False, **changes):
        super().__init__(plant=plant(name, **changes), policy=policy, link=link)
        self.wait(10)

    def submit(self, *products):
        jobs = [self.world.intake.submit(product) for product in products]
        self.wait(0)
        return jobs

    def finished(self, jobs):
        return sum(self.job(job).stage == "finished" for job in jobs)

    def alarm(self, code):
        """The text of the only alarm with this code."""
        (text,) = (alarm.text for alarm in self.shop.alarms.active.values() if alarm.code == code)
        return text

    def drove(self, start, end):
        return [e for e in self.events("move") if {e["from"], e["to"]} == {start, end}]
