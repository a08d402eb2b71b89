import time

import pytest

from shopfleet.daemon.clock import Clock


def test_time_carries_on_across_a_restart_whatever_the_wall_clock_did():
    stamp = Clock().stamp()
    stamp |= {"plant": 500.0, "monotonic": stamp["monotonic"] - 10, "wall": 0.0}
    if not stamp["boot"]:
        stamp["wall"] = time.time() - 10  # this system does not name its boots
    assert Clock(2, stamp).now() == pytest.approx(520, abs=4)


@pytest.mark.parametrize(("wall_passed", "counted"), [(3600, 3600), (-3600, 0), (50 * 365 * 86400, 0)])
def test_after_a_reboot_only_a_plausible_outage_counts(wall_passed, counted):
    stamp = {"plant": 500.0, "monotonic": 1.0, "boot": "an earlier one", "wall": time.time() - wall_passed}
    assert Clock(1, stamp).now() == pytest.approx(500 + counted, abs=2)


def test_plant_time_converts_both_ways():
    clock = Clock(60)
    assert clock.to_wall(3600) - clock.to_wall(0) == pytest.approx(60)
    assert clock.from_wall(clock.to_wall(1234)) == pytest.approx(1234)
