"""The plugin as a user's tests meet it. tests/peers runs the examples of the docs, with a daemon."""

import re
import subprocess
import sys

import pytest

from adapters.vda5050.profile import Profile
from controller.errors import InputError
from shopfleet.rig.plant import GATE_FAULTS, STATION_FAULTS, VEHICLE_FAULTS
from shopfleet.rig.setup import Setup
from tests.support.needs import ROOT


def test_loading_it_imports_nothing_of_the_product():
    code = "import sys, shopfleet.pytest_plugin; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"controller", "adapters", "simulator", "pydantic", "numpy"} & set(loaded.split())


@pytest.mark.shopfleet(allow_violations=True)
def test_the_referee_fails_a_test_whose_vehicles_collide(shopfleet_plant):
    shopfleet_plant.assert_no_violations()
    shopfleet_plant.vehicle("AGV1").move_by_hand("BAY2")
    with pytest.raises(AssertionError, match="AGV1 and AGV2 touch"):
        shopfleet_plant.assert_no_violations()


@pytest.mark.shopfleet("reference-shop", external="AGV1")
def test_mistakes_in_a_test_are_explained(shopfleet_plant):
    with pytest.raises(LookupError, match="no virtual vehicle 'AGV1'; use one of AGV2"):
        shopfleet_plant.vehicle("AGV1")
    with pytest.raises(AttributeError, match="use one of fall_silent"):
        shopfleet_plant.station("M1").explode()
    with pytest.raises(InputError, match="no product 'J9'"):
        shopfleet_plant.submit("J9")
    with pytest.raises(InputError, match="operation 1: there is no machine 'M9'"):
        shopfleet_plant.submit_between("IN", "OUT", [{"M9": "1min"}])
    with pytest.raises(AssertionError, match=r"0 of 1 jobs .* no daemon is running"):
        shopfleet_plant.wait_for_jobs(1, timeout=0)
    assert all(callable(getattr(shopfleet_plant.vehicle("AGV2"), fault)) for fault in VEHICLE_FAULTS)
    assert all(callable(getattr(shopfleet_plant.station("M1"), fault)) for fault in STATION_FAULTS)


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"sped": 2}, "use plant, speed"),
        ({"speed": 0}, "greater than 0"),
        ({"external": ["X"]}, "no vehicle or station"),
    ],
)
def test_a_bad_marker_is_explained(tmp_path, settings, problem):
    with pytest.raises(InputError, match=problem):
        Setup.read(settings, tmp_path)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("hardware-in-the-loop.md", [*VEHICLE_FAULTS, *STATION_FAULTS, *GATE_FAULTS, *Setup.model_fields]),
        ("connect-a-vehicle.md", list(Profile.model_fields)),
    ],
)
def test_every_setting_and_fault_is_documented(page, names):
    assert set(names) <= set(re.findall(r"`(\w+)", (ROOT / "docs" / page).read_text()))
