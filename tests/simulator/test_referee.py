"""Each of the referee's checks fires on the mistake that it is for, and on nothing less."""

import math
import random

import pytest

from controller.commands import JobStatus, JobUpdate
from simulator.collisions import touch_time
from tests.support.small_shop import ByHand, small_shop


def test_a_job_done_properly_passes():
    shop = ByHand()
    job = shop.bring("ONE", "M1")
    shop.process("M1", (job, 0, 100))
    shop.wait(100)
    shop.handle("pick", job, "M1")
    shop.handle("drop", job, "OUT")
    shop.world.deliver(JobUpdate(job, "ONE", JobStatus.FINISHED))
    summary = shop.world.summary()
    assert (summary.violations, summary.jobs_finished, summary.lead_time_mean) == ([], 1, 130)
    assert summary.empty_driving_share == pytest.approx(6 / 30)
    assert summary.work_in_progress == pytest.approx(124 / 130)
    assert summary.utilisation_by_vehicle == pytest.approx({"V1": 30 / 130, "V2": 0})


@pytest.mark.parametrize(("traffic", "fouls"), [(True, ["collision"]), (False, [])])
def test_a_head_on_meeting_between_two_nodes(traffic, fouls):
    shop = ByHand(traffic=traffic)
    shop.drive("P1", "A", "B", "C")
    shop.drive("P2", "D", "C", "B", vehicle="V2")
    shop.wait(11)
    assert shop.fouls() == fouls


@pytest.mark.parametrize(("gap", "fouls"), [(0.99, ["collision"]), (1.01, [])])
def test_passing_a_standing_vehicle_depends_on_their_size(gap, fouls):
    shop = ByHand()
    shop.world.vehicles["V2"].move_by_hand((2, gap))
    shop.drive("P1", "A", "B")
    shop.wait(10)
    assert shop.fouls() == fouls


def test_a_towed_vehicle_is_in_nobodys_way():
    shop = ByHand()
    shop.world.vehicles["V2"].tow_away()
    shop.drive("P1", *"ABCD", "P2")
    shop.wait(30)
    assert shop.fouls() == []


def test_touches_under_acceleration_agree_with_dense_sampling():
    luck, touches = random.Random(0), 0
    for _ in range(400):
        x, y, vx, vy, ax, ay = (luck.uniform(-size, size) for size in (3, 3, 2, 2, 1, 1))
        times = (step / 250 for step in range(1001))
        least = min(math.hypot(x + vx * t + ax * t * t / 2, y + vy * t + ay * t * t / 2) for t in times)
        if abs(least - 1) > 0.02:
            assert (touch_time(x, y, vx, vy, ax, ay, 4.0, 1.0) is not None) == (least < 1)
            touches += least < 1
    assert 40 < touches < 360


@pytest.mark.parametrize("station", ["M1", "OUT"])
def test_an_overfull_buffer(station):
    shop = ByHand(small_shop(OUT={"input_buffer": 1}, simulation={"sink_time": 500}))
    shop.bring("MOVE", station)
    assert shop.fouls() == []
    shop.bring("MOVE", station)
    assert shop.fouls() == ["overfull_buffer"]


@pytest.mark.parametrize(
    ("station", "operation", "seconds"), [("M2", 1, 30), ("M2", 0, 20), ("M1", 0, 5), ("M1", 7, 20)]
)
def test_an_operation_out_of_turn_on_the_wrong_machine_or_cut_short(station, operation, seconds):
    shop = ByHand()
    shop.process(station, (shop.bring("TWO", station), operation, seconds))
    assert shop.fouls() == ["wrong_operation"]


@pytest.mark.parametrize("destination", ["M1", "OUT"])
def test_a_job_picked_twice(destination):
    shop = ByHand()
    assert shop.handle("pick", shop.bring("MOVE", destination), "IN") == "failed"
    assert shop.fouls() == ["doubled_job"]


def test_a_job_dropped_twice():
    shop = ByHand()
    assert shop.handle("drop", shop.bring("MOVE", "OUT"), "OUT") == "failed"
    assert shop.fouls() == ["doubled_job"]


@pytest.mark.parametrize(("status", "fouls"), [(JobStatus.FINISHED, ["lost_job"]), (JobStatus.CANCELLED, [])])
def test_a_job_may_leave_unfinished_only_if_cancelled(status, fouls):
    shop = ByHand()
    shop.world.deliver(JobUpdate(shop.bring("ONE", "OUT"), "ONE", status))
    assert (shop.fouls(), shop.world.finished) == (fouls, 0)


@pytest.mark.parametrize("status", [JobStatus.FINISHED, JobStatus.LOST, JobStatus.CANCELLED])
def test_a_job_written_off_while_its_part_is_in_the_shop(status):
    shop = ByHand()
    shop.world.deliver(JobUpdate(shop.bring("ONE", "M1"), "ONE", status))
    assert shop.fouls() == ["lost_job"]


def test_handling_at_the_wrong_node():
    shop = ByHand()
    assert shop.handle("pick", shop.world.intake.submit("ONE"), "IN", at="A") == "failed"
    assert shop.fouls() == ["wrong_handling"]


def test_a_pick_from_beyond_a_limited_source_buffer():
    shop = ByHand(small_shop(IN={"output_buffer": 1}))
    shop.world.intake.submit("ONE")
    assert shop.handle("pick", shop.world.intake.submit("ONE"), "IN") == "failed"
    assert shop.fouls() == ["wrong_handling"]


def test_handling_without_a_permit():
    shop = ByHand(small_shop(M1={"handshake": True}))
    shop.bring("ONE", "M1")
    assert shop.fouls() == ["no_permit"]


def test_a_flat_battery():
    shop = ByHand(small_shop(vehicle={"battery": {"drive_time": 100, "charge_time": 100}}))
    shop.drive("P1", *"AB" * 20)
    shop.wait(200)
    assert (shop.fouls(), shop.state().charge, shop.state().driving) == (["flat_battery"], 0, False)


def accepted_job(shop):
    shop.world.deliver(JobUpdate(shop.world.intake.submit("ONE"), "ONE", JobStatus.ACCEPTED))


def test_a_standstill_needs_work_to_do_and_no_excuse():
    shop = ByHand()
    shop.wait(5000)
    accepted_job(shop)
    shop.world.machines["M1"].break_down(5000)
    shop.wait(5500)
    assert shop.fouls() == []
    shop.wait(5000)
    assert shop.fouls() == ["standstill"]


def test_driving_in_circles_is_a_standstill_too():
    shop = ByHand()
    accepted_job(shop)
    shop.drive("P1", *"AB" * 3000)
    shop.wait(5 * 3600)
    assert shop.state().driving and shop.fouls() == ["standstill"]


def test_frequent_short_faults_do_not_hide_a_standstill():
    shop = ByHand(small_shop(simulation={"vehicle_breakdowns": {"mean_uptime": 200, "mean_repair": 60}}))
    accepted_job(shop)
    shop.wait(3600)
    assert shop.fouls() == ["standstill"]


def test_one_vehicle_stuck_with_its_load_while_the_rest_works():
    shop = ByHand()
    shop.handle("pick", shop.world.intake.submit("ONE"), "IN")
    for _ in range(40):
        shop.world.referee.progress()
        shop.wait(600)
    assert [str(violation)[-33:] for violation in shop.world.referee.violations] == [
        " V1 has carried job 1 for 15540 s"
    ]
