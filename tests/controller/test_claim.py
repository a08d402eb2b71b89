from dataclasses import replace

import pytest

from controller.events import Mode, Position, ResolveLoad, SendVehicle, SetVehiclePosition, Whereabouts
from controller.model.roadmap import roadmaps
from controller.traffic.cells import Cells
from controller.traffic.locating import Locator
from controller.traffic.surroundings import Surroundings
from tests.support.floors import CART, floor
from tests.support.habits import BATTERY, OneVehicle
from tests.support.scenes import Scene


def locked(scene, vehicle):
    route = scene.shop.traffic.routes[vehicle]
    return {*route.released_nodes, *route.also_locks}


def test_a_vehicle_that_does_not_know_where_it_is_does_not_hold_up_the_others():
    scene = Scene(link=True)
    scene.world.vehicles["V2"].reboot(1)
    scene.world.vehicles["V2"].localised = False
    scene.wait(10)
    scene.runner.store.clear()
    scene.runner.crash(1)
    scene.wait(30)
    scene.world.intake.submit("MOVE", "a")
    assert scene.finish() == {"a": "finished"}
    assert scene.alarms == [("vehicle_off_track", "V2")]


def test_a_vehicle_left_beside_a_lane_locks_that_lane():
    scene = Scene()
    scene.world.vehicles["V2"].move_by_hand((6.0, 0.8))
    scene.world.vehicles["V2"].switch_to_automatic()
    scene.world.intake.submit("MOVE", "a")
    scene.wait(500)
    assert scene.shop.traffic.can_reach("cart", "A", "M1")
    assert not scene.shop.traffic.can_reach("cart", "A", "D")
    assert scene.alarms == [
        *(("station_cut_off", name) for name in ("M2", "OUT")),
        ("vehicle_off_track", "V2"),
    ]
    assert scene.job("a").stage == "waiting"
    scene.world.vehicles["V2"].move_by_hand((6.0, 0.0))
    scene.world.vehicles["V2"].switch_to_automatic()
    assert scene.finish() == {"a": "finished"}


def test_a_vehicle_put_on_anothers_released_track_stops_the_other():
    scene = Scene("MOVE")
    scene.until_stage("a", "carried")
    scene.wait(1)
    assert "C" in locked(scene, "V1")
    scene.world.vehicles["V2"].move_by_hand("C")
    scene.wait(100)
    assert "C" not in locked(scene, "V1") and scene.world.summary().violations == []
    scene.world.vehicles["V2"].switch_to_automatic()
    assert scene.finish() == {"a": "finished"}


def test_a_vehicle_steered_off_its_order_locks_both_its_order_and_its_place():
    scene = Scene("MOVE", link=True)
    scene.until_stage("a", "carried")
    scene.wait(1)
    released, vehicle = locked(scene, "V1"), scene.world.vehicles["V1"]
    vehicle.fall_silent()
    scene.tell(replace(vehicle.snapshot(), mode=Mode.STEERED, position=Position(4.0, -3.0), sequence=None))
    assert locked(scene, "V1") == released | {"M1"}


def test_a_restart_does_not_send_a_vehicle_through_one_that_stands_on_its_lane():
    scene = Scene("MOVE", link=True)
    first, second = scene.world.vehicles.values()
    scene.until(lambda: first.last_node == "B")
    scene.wait(0.3)
    first.switch_to_manual()
    second.move_by_hand((7.0, 0.0))
    first.switch_to_automatic()
    scene.wait(10)
    scene.runner.crash(1)
    scene.wait(60)
    assert ("vehicle_too_close", "V1") in scene.alarms and scene.world.summary().violations == []


def test_a_vehicle_stopped_short_of_a_node_that_it_has_reported_keeps_the_edge_behind():
    scene = Scene("MOVE", link=True)
    vehicle = scene.world.vehicles["V1"]
    scene.until(lambda: vehicle.last_node == "B")
    scene.wait(3.6)
    vehicle.fall_silent()
    vehicle.emergency_stop()
    state = vehicle.snapshot()
    scene.tell(
        replace(state, last_node="C", last_index=state.last_index + 1, next_index=state.next_index + 1)
    )
    assert {"B", "C"} <= locked(scene, "V1")


@pytest.mark.parametrize(("y", "taken", "expected"), [(0.05, "", []), (0.45, "", ["C"]), (0.45, "C", ["D"])])
def test_a_vehicle_well_off_its_lanes_centre_also_shuts_the_lane_beside_it(y, taken, expected):
    nodes = {"A": (0, 0), "B": (5, 0), "C": (0, 1.2), "D": (5, 1.2)}
    around = Surroundings(floor(nodes, "A", one_way=["AB", "CD"]).layout, 1.0)
    assert (
        around.obstructed((2.4, y), "default", [1.0], "AB", (2.4, 0), lambda node: node == taken) == expected
    )


def test_a_pick_that_a_vehicle_without_a_load_sensor_may_have_made_is_not_repeated():
    scene = Scene(link=True)
    vehicle = scene.world.vehicles["V1"]
    vehicle.snapshot = lambda real=vehicle.snapshot: replace(real(), loaded=None)
    scene.wait(10)
    scene.world.intake.submit("ONE", "a")
    scene.until(lambda: scene.shop.vehicles["V1"].link.action and scene.shop.vehicles["V1"].link.order.echoed)
    vehicle.fall_silent(60)
    scene.wait(50)
    vehicle.move_by_hand("P1")
    scene.wait(120)
    assert ("job_held", "a") in scene.alarms
    vehicle.switch_to_automatic()
    scene.tell(ResolveLoad("a", Whereabouts.ON_VEHICLE))
    assert scene.finish() == {"a": "finished"}


@pytest.mark.parametrize("protocol", ["2.1", "3.0"])
def test_in_service_mode_it_keeps_the_base_for_as_long_as_it_lists_it(protocol):
    scene = OneVehicle("MOVE", protocol=protocol, cancels_at_node=True)
    scene.carry_until("A")
    scene.wait(1)
    base, sent = scene.locked(), len(scene.sent)
    scene.vehicle.switch_to_service(200)
    scene.wait(190)
    assert len(base) > 2 and scene.locked() == (base if protocol == "2.1" else {"A", "B"})
    assert scene.sent[sent:] == []
    assert scene.finish() == {"a": "finished"}


@pytest.mark.parametrize("mode", [Mode.AUTOMATIC, Mode.SERVICE])
def test_a_base_that_another_master_released_is_claimed_too(mode):
    scene = OneVehicle()
    scene.vehicle.fall_silent()
    listed = {"order": "theirs", "next_index": 1, "base": ("A", "B", "nowhere"), "sequence": None}
    scene.tell(replace(scene.vehicle.snapshot(), mode=mode, **listed))
    assert scene.locked() >= {"P1", "A", "B"}


@pytest.mark.parametrize(("short", "kept"), [(0.3, False), (3.2, True)])
def test_stopped_short_of_its_last_node_it_keeps_just_what_its_body_is_over(short, kept):
    scene = OneVehicle(kind={"vda5050": {"deviation": 3.5}}, reports_early=short, stops_short=True)
    scene.tell(SendVehicle("V1", "C"))
    scene.wait(60)
    assert scene.vehicle.last_node == "C" and scene.locked() == ({"B", "C"} if kept else {"C"})
    assert len(scene.orders) == 1 and not scene.raised


@pytest.mark.parametrize(("length", "locked"), [(3.7, {"C"}), (3.9, {"B", "C"})])
def test_stopped_a_hand_short_it_keeps_the_node_behind_where_that_matters(length, locked):
    """B is 4 m from C."""
    scene = OneVehicle(kind={"length": length}, reports_early=0.1, stops_short=True)
    scene.tell(SendVehicle("V1", "C"))
    scene.wait(60)
    assert scene.vehicle.last_node == "C" and scene.locked() == locked and not scene.raised


def test_while_it_drives_a_node_reported_early_frees_nothing_under_it():
    scene = OneVehicle("MOVE", kind={"vda5050": {"deviation": 0.8}}, reports_early=0.8)
    scene.carry_until("C")
    assert "B" in scene.locked()


def test_a_swerving_vehicle_locks_where_it_stands_and_drives_on_when_it_is_back():
    scene = OneVehicle("MOVE", obstacles="field")
    scene.carry_until("B")
    scene.wait(0.1)
    scene.vehicle.swerve(-2.6, seconds=100)
    scene.wait(60)
    assert "M1" in scene.locked() and scene.alarm_text("vehicle_off_track") == "V1 has left its route"
    assert scene.finish() == {"a": "finished"} and not scene.asked("cancel_order")
    assert "M1" not in scene.locked() and scene.alarms == []


@pytest.mark.parametrize(("seconds", "cancelled"), [(200, False), (400, True)])
def test_a_vehicle_beside_all_track_keeps_its_order_until_it_counts_as_stalled(seconds, cancelled):
    scene = OneVehicle("MOVE")
    scene.carry_until("B")
    scene.wait(2)
    scene.vehicle.swerve(-1.5, seconds=seconds)
    scene.wait(seconds + 100)
    assert bool(scene.asked("cancel_order")) == cancelled == bool(scene.shop.jobs.open)
    assert scene.alarms == [("vehicle_off_track", "V1")] * cancelled


def test_a_vehicle_that_cannot_start_from_its_last_node_asks_for_its_position():
    scene = OneVehicle(both=True, starts_at_last_node=True)
    scene.vehicle.move_by_hand("A")
    scene.vehicle.last_node = "P2"
    scene.vehicle.switch_to_automatic()
    scene.until(lambda: ("order_refused", "V1") in scene.alarms)
    assert "It stands at A, but gives P2 as its last node" in scene.alarm_text("order_refused")
    scene.tell(SetVehiclePosition("V1", "A"))
    scene.wait(200)
    assert scene.alarms == [] and scene.vehicle.last_node == "P1"


def test_a_vehicle_pushed_to_a_dock_and_back_fails_the_pick_that_it_took_there():
    scene = OneVehicle()
    scene.vehicle.push_aside(0, -5.5)
    scene.wait(5)
    scene.world.intake.submit("MOVE", "a")
    scene.until(lambda: scene.vehicle.order.action)
    scene.vehicle.push_back()
    assert scene.finish() == {"a": "finished"}


def test_a_vehicle_pushed_onto_anothers_released_track_stops_the_other():
    scene = OneVehicle("MOVE", both=True)
    scene.carry_until("B")
    assert "D" in scene.locked()
    scene.world.vehicles["V2"].push_aside(0, -2.7, seconds=100)
    scene.wait(90)
    assert scene.asked("cancel_order") and "D" not in scene.locked()
    assert scene.finish() == {"a": "finished"}


def test_a_position_on_another_floor_is_not_on_this_floors_track():
    nodes = {"A": (0, 0, "1"), "B": (5, 0, "1"), "C": (0, 0, "2"), "D": (5, 0, "2")}
    locator = Locator(floor(nodes, "A", two_way=["AB", "CD"]), 0.5)
    found = [locator.locate(CART, Position(2, 0, 0, name), "A", "AB").nodes for name in ("1", "2", "unknown")]
    assert found == [("A", "B"), ("C", "D"), ("A", "B")]


@pytest.mark.parametrize("off", [0.0, 0.02, 0.3])
def test_a_vehicle_driven_by_hand_onto_a_tag_starts_from_that_node(off):
    scene = OneVehicle("MOVE", starts_at_last_node=True)
    scene.carry_until("B")
    scene.wait(1)
    scene.vehicle.move_by_hand((8 - off, 0))
    scene.vehicle.last_node = "C"
    before = len(scene.orders)
    scene.vehicle.switch_to_automatic()
    assert scene.finish() == {"a": "finished"} and [order.base[0] for order in scene.orders[before:]][:1] == [
        "C"
    ]


@pytest.mark.parametrize("depth", [0.3, 0.7, 1.0])
def test_a_pick_a_drop_or_a_charger_may_move_it_by_a_metre(depth):
    scene = OneVehicle("TWO", "MOVE", docking=depth, start_tolerance=0.05, kind=BATTERY, charge=30)
    assert set(scene.finish().values()) == {"finished"} and scene.vehicle.battery.charged
    assert not scene.raised and not scene.asked("cancel_order")


@pytest.mark.parametrize(("depth", "shared"), [(0.0, False), (0.8, False), (1.2, True)])
def test_a_declared_depth_is_kept_clear_beforehand(depth, shared):
    nodes = {"A": (0, 0), "S": (3, 0), "X": (5, -3), "Y": (5, 3)}
    plant = floor(nodes, "A", two_way=["AS", "XY"], docks="S", kinds=[replace(CART, docking_depth=depth)])
    cells = Cells(plant, roadmaps(plant), 0.0).footprints["cart"]
    assert set(cells.at_node[1]).isdisjoint(cells.on_edge(2, 3)) is not shared


def test_a_vehicle_that_has_lost_its_position_keeps_its_track_and_gets_no_work():
    scene = OneVehicle(both=True)
    scene.wait(10)
    scene.vehicle.lose_position()
    scene.world.intake.submit("MOVE", "a")
    scene.wait(1)
    assert scene.finish() == {"a": "finished"} and scene.orders == [] and scene.locked() == {"P1"}
    assert scene.alarm_text("vehicle_off_track") == "V1 does not know where it is"


@pytest.mark.parametrize(("seconds", "alarms"), [(20, set()), (100, {"protective_stop"})])
def test_a_protective_stop_cancels_nothing(seconds, alarms):
    scene = OneVehicle("MOVE", obstacles="field")
    scene.wait(1)
    scene.vehicle.stop_for(seconds)
    assert scene.finish() == {"a": "finished"}
    assert scene.raised == alarms and not scene.asked("cancel_order")
