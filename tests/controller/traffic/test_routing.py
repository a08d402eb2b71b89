import pytest

from tests.support.floors import Drill, assert_order_is_acyclic, floor

# A - B - C - D - E in a row, 2 m apart, with the spur S above C.
ROW = {**{name: (2 * n, 0) for n, name in enumerate("ABCDE")}, "S": (4, 2)}
# A long way W..X crosses the short way N - X - T at X.
CROSS = {
    **{name: (10 * n - 40, 0) for n, name in enumerate("WABCXE")},
    "N": (0, 45),
    "M": (0, 10),
    "T": (0, -10),
}
# Two ways from A to E: straight, or by P and Q.
RING = {**ROW, "P": (2, -3), "Q": (6, -3)}


def test_the_later_of_two_at_a_crossing_waits():
    drill = Drill(floor(CROSS, "WN", one_way=["WABCXE", "NMXT"]))
    assert drill.send("V1", "E") and drill.send("V2", "T")
    # V1 holds X from 30 s until it is at E, at 50 s. V2 would have entered at 35 s.
    assert [step.start for step in drill["V2"].steps[1:]] == [0, 50, 60]


def test_track_is_released_by_reports_and_not_by_the_clock():
    drill = Drill(floor(CROSS, "WN", one_way=["WABCXE", "NMXT"]))
    drill.send("V1", "E"), drill.send("V2", "T")
    drill.now = 1000.0
    drill.run("V2")
    assert (drill.visited["V2"], drill["V2"].waits_for) == ("NM", "V1")
    drill.run()
    assert drill.visited == {"V1": "WABCXE", "V2": "NMXT"}


def test_a_vehicle_goes_before_one_that_is_late():
    drill = Drill(floor(CROSS, "WN", one_way=["WABCXE", "NMXT"]))
    drill.send("V1", "E"), drill.send("V2", "T")
    drill.run("V2")
    drill.now = 60.0
    drill.traffic.reconsider(drill["V2"], drill.now)
    assert_order_is_acyclic(drill.traffic)
    drill.run("V2")
    assert drill.visited == {"V1": "W", "V2": "NMXT"}


def test_nobody_goes_before_a_vehicle_to_which_the_crossing_is_released():
    drill = Drill(floor(CROSS, "CM", one_way=["WABCXE", "NMXT"]))
    drill.send("V1", "E")
    assert drill.release("V1") == "CXE"
    drill.send("V2", "T")
    drill.now = 500.0
    drill.traffic.reconsider(drill["V2"], drill.now)
    assert drill.release("V2") == "M"


def test_head_on_in_a_corridor_one_backs_into_the_spur():
    drill = Drill(floor(ROW, "AE", two_way=["ABCDE", "CS"]))
    assert drill.send("V1", "E", 0.0) and drill.send("V2", "A", 0.0)
    drill.run()
    assert drill.visited == {"V1": "ABCDE", "V2": "EDCSCBA"}


def test_a_parked_vehicle_is_driven_round():
    drill = Drill(floor(RING, "AC", two_way=["ABCDE", "APQE"]))
    drill.send("V1", "E")
    assert (drill.plan("V1"), drill.plan("V2")) == ("APQE", "C")


def test_an_idle_vehicle_in_the_only_way_gives_way():
    drill = Drill(floor(ROW, "AC", two_way=["ABCDE", "CS"], docks="AE"))
    drill.send("V1", "E")
    drill.run()
    assert drill.visited == {"V1": "ABCDE", "V2": "CS"}


def test_a_vehicle_backs_off_to_let_another_out_of_a_dead_end():
    nodes = {**ROW, "R": (2, 2)}
    drill = Drill(floor(nodes, "DE", two_way=["ABCDE", "CS", "BR"], docks="AE", parking=("S", "R")))
    assert drill.send("V1", "E", 0.0)
    drill.run()
    assert drill.visited["V1"].startswith("DC") and drill.visited["V1"].endswith("DE")
    assert drill.visited["V2"][-1] in "ABSR"


def test_a_closed_lane_is_driven_round_or_waited_for():
    drill = Drill(floor(RING, "A", two_way=["ABCDE", "APQE"]))
    drill.send("V1", "E")
    drill.traffic.set_closed("D", "C", True)
    assert drill["V1"].halted and drill.send("V1", "E") and drill.plan("V1") == "APQE"
    drill.traffic.set_closed("P", "Q", True)
    assert not drill.send("V1", "E") and drill.plan("V1") == "A"
    drill.traffic.set_closed("C", "D", False)
    assert drill.send("V1", "E") and drill.plan("V1") == "ABCDE"


def test_all_that_was_released_to_a_dead_vehicle_stays_locked():
    drill = Drill(floor(RING, "SA", two_way=["ABCDE", "APQE", "CS"]))
    drill.send("V1", "D")
    assert drill.release("V1") == "SCD"
    drill.send("V2", "B")
    drill.traffic.freeze(drill["V1"])
    assert not drill.send("V2", "C") and not drill.send("V2", "D")
    assert drill.send("V2", "E") and drill.plan("V2") == "APQE"
    drill.traffic.remove("V1")
    assert drill.send("V2", "D")


@pytest.mark.parametrize("dwell", [0.0, 30.0])
def test_the_nearer_vehicle_uses_a_station_first_and_clears_it_in_time(dwell):
    nodes = {name: (50 * n, 0) for n, name in enumerate("ABCD")} | {
        "E": (152, 0),
        "F": (154, 0),
        "N": (152, 2),
    }
    drill = Drill(floor(nodes, "AN", two_way=["ABCDEF", "EN"], docks="F"))
    drill.send("V1", "F", 5.0), drill.send("V2", "F", dwell)
    assert (drill["V2"].stop.end, drill["V1"].stop.end) == (4.0, 154.0)
    assert drill.plan("V2") == "NEFEN"
