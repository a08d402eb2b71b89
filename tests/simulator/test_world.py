from collections import Counter

import pytest

from controller.commands import Action, Drive, Handling, JobStatus, JobUpdate
from controller.errors import InputError
from controller.events import ActionStatus, JobSubmitted, Position, VehicleReported
from simulator.intake import Arrival
from tests.support.small_shop import ByHand, small_shop


def test_arrivals_follow_the_rate_and_the_mix_of_the_hour():
    changes = [{"at": "10h", "mix": {"MOVE": 1}}]
    simulation = {"arrivals_per_hour": 100, "mix": {"ONE": 3, "TWO": 1}, "mix_changes": changes}
    shop = ByHand(small_shop(simulation=simulation))
    shop.wait(20 * 3600)
    counts = Counter((line["t"] < 36000, line["product"]) for line in shop.trace)
    assert counts == pytest.approx({(True, "ONE"): 750, (True, "TWO"): 250, (False, "MOVE"): 1000}, rel=0.15)


def test_listed_jobs_arrive_on_time_and_are_repeated_until_answered():
    shop = ByHand(jobs=[Arrival("TWO", at=50), Arrival("ONE", at=60, id="1", priority=2)])
    shop.wait(100)
    assert [(line["job"], line["t"]) for line in shop.trace] == [("2", 50), ("1", 60)]
    shop.world.deliver(JobUpdate("2", "TWO", JobStatus.ACCEPTED))
    shop.events.clear()
    shop.world.intake.resend()
    assert shop.events == [JobSubmitted("1", "ONE", 2)]


def test_someone_elses_job_appears_at_its_source_once_and_leaves_when_cancelled():
    shop = ByHand()
    for status in (JobStatus.ACCEPTED, JobStatus.ACCEPTED, JobStatus.REJECTED):
        shop.world.deliver(JobUpdate("rush", "ONE", status))
    assert list(shop.world.sources["IN"].queue) == ["rush"]
    for status in (JobStatus.CANCELLED, JobStatus.ACCEPTED):
        shop.world.deliver(JobUpdate("rush", "ONE", status))
    assert shop.world.done and shop.fouls() == []


def test_the_figures_leave_out_the_warm_up():
    shop = ByHand(warmup=30)
    shop.bring("MOVE", "OUT")  # ends at 24 s
    shop.wait(6)
    shop.bring("MOVE", "OUT")
    summary = shop.world.summary()
    assert (summary.jobs_finished, summary.jobs_per_hour, shop.world.finished) == (1, 100, 2)
    assert summary.vehicle_utilisation == 0.5


def test_devices_break_down_at_their_rates():
    shop = ByHand(small_shop(simulation={"machine_breakdowns": {"mean_uptime": 300, "mean_repair": 100}}))
    down = 0
    for _ in range(2000):
        shop.wait(100)
        down += not shop.station("M1").up
    assert down == pytest.approx(500, rel=0.2)


def test_a_real_machine_works_unseen():
    shop = ByHand(external=["M1"])
    job = shop.bring("TWO", "M1")
    shop.handle("pick", job, "M1")
    shop.handle("drop", job, "M2")
    shop.process("M2", (job, 1, 30))
    shop.wait(30)
    shop.handle("pick", job, "M2")
    shop.handle("drop", job, "OUT")
    assert (shop.world.finished, shop.fouls()) == (1, [])
    assert all(getattr(event, "station", None) != "M1" for event in shop.events)


def test_a_real_vehicles_loads_and_positions_enter_the_truth():
    shop = ByHand(external=["V2"])
    world, job = shop.world, shop.world.intake.submit("ONE")
    for kind, station, x in ((Handling.PICK, "IN", 0), (Handling.DROP, "M1", 4)):
        for _ in range(2):
            world.deliver(Drive("V2", kind, 0, 0, (station,), action=Action(kind, kind, job, "ONE", station)))
            world.observe(
                VehicleReported("V2", actions={kind: ActionStatus.FINISHED}, position=Position(x, -3))
            )
    assert ([part.job for part in shop.station("M1").input], shop.fouls()) == ([job], [])
    shop.drive("P1", "A", "B", "M1")
    shop.wait(20)
    assert shop.fouls() == ["collision"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"external": ["V9"]}, "no vehicle or station 'V9'"),
        ({"jobs": [Arrival("NONE")]}, "no product 'NONE'"),
        ({"jobs": [Arrival("ONE", id="a"), Arrival("TWO", id="a")]}, "two jobs have the id 'a'"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        ByHand(**options)
