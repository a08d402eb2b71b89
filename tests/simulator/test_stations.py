import pytest

from controller.commands import Access, Handling
from controller.events import Part
from tests.support.small_shop import ByHand, small_shop


def test_a_machine_waits_for_its_work_list_and_blocks_on_a_full_output():
    shop = ByHand()
    first = shop.bring("ONE", "M1")
    shop.wait(500)
    assert shop.station("M1").input == (Part(first),)
    shop.process("M1", (first, 0, 100), ("2", 0, 100))
    second = shop.bring("ONE", "M1")
    shop.wait(500)
    report = shop.station("M1")
    assert (report.output, report.machine, report.blocked) == ((Part(first, 0),), Part(second, 0), True)
    shop.handle("pick", first, "M1")
    report = shop.station("M1")
    assert (report.output, report.machine, report.blocked) == ((Part(second, 0),), None, False)
    assert shop.fouls() == []


def test_a_requeue_happens_once_however_often_it_is_sent():
    shop = ByHand()
    job = shop.bring("AGAIN", "M1")
    shop.process("M1", (job, 0, 20))
    for _ in range(3):
        shop.wait(50)
        shop.process("M1", (job, 1, 10, True))
    assert [line["index"] for line in shop.trace if line["event"] == "operation"] == [0, 1]
    assert shop.station("M1").output == (Part(job, 1),)


def test_one_that_only_counts_follows_the_list_in_order():
    shop = ByHand(small_shop(M1={"reports_jobs": False, "output_buffer": 2}))
    shop.process("M1", ("1", 0, 100), ("2", 0, 20))
    first, second = shop.bring("ONE", "M1"), shop.bring("TWO", "M1")
    shop.process("M1", (first, 0, 100), (second, 0, 20))
    shop.wait(200)
    assert shop.station("M1").output == (Part(), Part())
    assert shop.fouls() == []
    shop.handle("pick", second, "M1")
    assert shop.fouls() == ["wrong_handling"]


def test_a_breakdown_suspends_the_operation_and_is_no_work():
    shop = ByHand()
    job = shop.bring("ONE", "M1")
    shop.process("M1", (job, 0, 100))
    shop.wait(30)
    shop.world.machines["M1"].break_down(50)
    assert not shop.station("M1").up
    shop.world.advance(1000)
    assert shop.trace[-1]["end"] - shop.trace[-1]["start"] == pytest.approx(150)
    assert shop.world.summary().utilisation_by_machine == pytest.approx({"M1": 0.1, "M2": 0})


def test_a_permit_is_withheld_on_demand_but_never_taken_back():
    shop = ByHand(small_shop(IN={"handshake": True}))
    station, job = shop.world.stations["IN"], shop.world.intake.submit("ONE")
    station.withhold_permit(10)
    shop.process("IN", requests=(Access("7", "V1", Handling.PICK, job),))
    assert shop.station("IN").permits == ()
    shop.wait(10)
    station.withhold_permit()
    assert shop.handle("pick", job, "IN") == "finished"
    assert (shop.station("IN").permits, shop.fouls()) == (("7",), [])


def test_a_limited_sink_clears_one_place_at_a_time():
    shop = ByHand(small_shop(OUT={"input_buffer": 1}, simulation={"sink_time": 100}))
    job = shop.bring("MOVE", "OUT")
    assert shop.station("OUT").input == (Part(job),)
    shop.wait(100)
    assert shop.station("OUT").input == ()


def test_parts_moved_by_hand_are_not_the_controllers_fault():
    shop = ByHand()
    machine, job = shop.world.machines["M1"], shop.bring("ONE", "M1")
    shop.process("M1", (job, 0, 100))
    shop.wait(100)
    assert machine.remove_part() == job
    assert shop.handle("pick", job, "M1") == "failed"
    machine.add_part(job)
    assert shop.handle("pick", job, "M1") == "finished"
    machine.add_part()
    assert shop.handle("drop", job, "M1") == "failed"
    assert shop.fouls() == []
