"""A vehicle is sent only what it can take, and what it says is passed on."""

from dataclasses import replace

import pytest

from controller.commands import Drive
from controller.events import Mode, SetPaused, Severity, VehicleDescribed, VehicleError
from controller.model.layout import Edge, Node
from tests.support.habits import OneVehicle
from tests.support.scenes import Scene
from tests.support.small_shop import small_shop


@pytest.mark.parametrize("most", [3, 6, 10])
def test_ids_fit_the_factsheet_through_a_restart(most):
    scene = OneVehicle("TWO", "MOVE", max_id_length=most)
    scene.carry_until("B")
    ids = [each.order if isinstance(each, Drive) else each.id for each in scene.sent]
    assert max(map(len, ids)) <= most
    scene.runner.crash(1)
    assert set(scene.finish().values()) == {"finished"} and not scene.raised


def test_a_vehicle_that_requires_what_we_cannot_send_gets_no_order_and_the_alarm_says_why():
    scene = OneVehicle()
    scene.tell(VehicleDescribed("V1", unusable="it requires trajectories"))
    scene.world.intake.submit("MOVE", "a")
    scene.wait(100)
    assert scene.orders == [] and "it requires trajectories" in scene.alarm_text("vehicle_unusable")


def quiet(scene):
    """Its only reports are its own: one in 30 s, or with no habits none."""
    scene.world.heartbeat = lambda: [station.report() for station in scene.world.stations.values()]
    scene.wait(10)
    scene.sent.clear()


def test_an_idle_vehicle_that_reports_in_time_is_sent_nothing():
    scene = OneVehicle(max_actions=16)
    quiet(scene)
    scene.wait(3600)
    assert scene.sent == [] and not scene.raised


def test_one_that_reports_only_when_asked_has_its_list_cleared_before_it_is_full():
    scene, lengths = OneVehicle(), []
    scene.tell(VehicleDescribed("V1", max_actions=10))
    quiet(scene)
    scene.runner.run(7200, stop=lambda: lengths.append(len(scene.vehicle.actions)))
    assert 5 < max(lengths) <= 10 and not scene.raised


def test_a_vehicle_that_stands_for_long_is_not_asked_every_few_seconds():
    scene = OneVehicle("MOVE")
    quiet(scene)
    scene.carry_until("A")
    scene.vehicle.stop_for(280)
    scene.wait(280)
    assert 3 < len(scene.asked("report")) < 20


@pytest.mark.parametrize("mode", [Mode.MANUAL, Mode.SERVICE, Mode.STEERED, Mode.STARTING])
def test_nothing_is_sent_in_a_mode_that_forbids_it(mode):
    scene = OneVehicle("MOVE")
    scene.carry_until("A")
    quiet(scene)
    scene.vehicle.mode = mode
    scene.vehicle.stop_for(600)
    scene.sent.clear()
    scene.tell(SetPaused(None, True))
    scene.wait(500)
    scene.tell(SetPaused(None, False))
    assert scene.sent == []
    scene.vehicle.switch_to_automatic()
    assert scene.finish() == {"a": "finished"}


def test_a_cancel_names_the_order():
    scene = OneVehicle("MOVE")
    scene.vehicle.fail_next_handling()
    scene.finish()
    assert [ask.order for ask in scene.asked("cancel_order")] == [scene.orders[0].order]


@pytest.mark.parametrize("severity", Severity)
def test_every_error_that_needs_a_person_is_shown_in_the_vehicles_words(severity):
    scene = OneVehicle()
    scene.vehicle.emergency_stop()
    scene.vehicle.errors = (VehicleError("HOT", severity, "cell 4 is at 70 C"),)
    scene.wait(10)
    texts = [alarm.text for alarm in scene.shop.alarms.active.values()]
    assert ("V1 reports: HOT cell 4 is at 70 C" in texts) is (severity is not Severity.WARNING)
    scene.vehicle.clear_error("HOT")
    scene.wait(0)
    assert scene.alarms == [("emergency_stop", "V1")]


def test_it_goes_round_a_node_that_it_calls_unreachable():
    scene = Scene(plant=with_bypass(), link=True)
    scene.world.floor.blocked_nodes.add("C")
    scene.world.intake.submit("MOVE", "a")
    scene.wait(40)
    assert "NODE_UNREACHABLE" in scene.shop.alarms.active["node_unreachable", "V1"].text
    assert scene.finish() == {"a": "finished"} and scene.events("move", to="E") and scene.world.now < 100
    scene.wait(200)
    assert scene.alarms == [] and scene.shop.traffic.can_reach("cart", "B", "M2")


def test_one_that_gives_up_with_only_a_warning_is_quoted_and_gets_a_fresh_order():
    scene = OneVehicle("MOVE")
    scene.world.floor.blocked_nodes.add("C")
    scene.misreport(lambda report: {"errors": tuple(map(as_warning, report.errors))})
    scene.wait(400)
    assert "something stands on C" in scene.alarm_text("vehicle_stalled")
    scene.wait(400)
    assert len(scene.asked("cancel_order")) == 1 and scene.alarm_text("vehicle_stalled")
    scene.world.floor.blocked_nodes.clear()
    assert scene.finish() == {"a": "finished"}


def as_warning(error):
    return replace(error, kind="noRouteError", severity=Severity.WARNING, unreachable=None)


def with_bypass():
    plant_file = small_shop()
    layout = plant_file.plant.layout
    edges = {(a, b): Edge(a, b, 5.0) for pair in ("BE", "ED") for a, b in (pair, pair[::-1])}
    layout = replace(layout, nodes={**layout.nodes, "E": Node(8, 3)}, edges={**layout.edges, **edges})
    return replace(plant_file, plant=replace(plant_file.plant, layout=layout))


def test_a_hibernating_vehicle_sleeps_without_an_alarm_and_is_woken_for_work():
    scene = OneVehicle(protocol="3.0")
    scene.wait(10)
    scene.vehicle.hibernate()
    scene.sent.clear()
    scene.wait(1000)
    assert scene.sent == [] and scene.why("V1").text == "hibernating"
    scene.world.intake.submit("MOVE", "a")
    scene.wait(1)
    assert scene.finish() == {"a": "finished"} and not scene.raised


def test_a_vehicle_that_asks_for_a_longer_base_gets_one():
    def base_after_asking(asks):
        scene = OneVehicle("MOVE", kind={"speed": 0.1})
        scene.carry_until("A")
        scene.misreport(lambda report: {"wants_more": asks})
        scene.wait(6)
        return len(scene.locked())

    assert base_after_asking(True) > base_after_asking(False)
