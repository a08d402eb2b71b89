import pytest

from controller.commands import Request
from controller.events import Mode, Severity, VehicleConnection
from simulator.orders import Trouble
from tests.support.small_shop import ByHand, small_shop

BATTERY = {"battery": {"drive_time": 100, "charge_time": 200}}


def spot(state):
    return pytest.approx((state.position.x, state.position.y))


def test_it_stops_at_the_end_of_its_base_and_goes_on_with_an_update():
    shop = ByHand()
    order = shop.drive("P1", "A", horizon=("B", "C"))
    shop.wait(20)
    state = shop.state()
    assert (state.last_node, state.last_index, state.next_index, state.driving) == ("A", 1, 2, False)
    shop.drive("A", "B", "C", order=order, update=1, first_index=1)
    shop.wait(8)
    state = shop.state()
    assert (state.last_node, state.last_index, state.next_index, state.update) == ("C", 3, None, 1)
    moves = [(move["from"], move["to"], move["start"], move["end"]) for move in shop.trace]
    assert moves == [("P1", "A", 0, 3), ("A", "B", 20, 24), ("B", "C", 24, 28)]


@pytest.mark.parametrize(
    ("base", "fields", "trouble"),
    [
        (("P1", "A"), {"order": "other"}, Trouble.BUSY),
        (("P1", "A"), {"order": "1", "update": 0}, Trouble.OUTDATED),
        (("A", "B"), {"order": "1", "update": 2, "first_index": 1}, Trouble.NOT_STITCHED),
        (("B", "OUT"), {"order": "1", "update": 2, "first_index": 2}, Trouble.NO_ROUTE),
    ],
)
def test_a_rejection_names_the_order_and_changes_nothing(base, fields, trouble):
    shop = ByHand()
    shop.drive("P1", "A", order="1")
    shop.drive("A", "B", order="1", update=1, first_index=1)
    shop.drive(*base, **fields)
    shop.wait(30)
    state = shop.state()
    assert [(error.kind, error.order) for error in state.errors] == [(trouble, fields["order"])]
    assert (state.order, state.update, state.last_node) == ("1", 1, "B")


def test_a_far_first_node_is_refused_and_a_duplicate_is_dropped_silently():
    shop = ByHand()
    shop.drive("A", "B")
    assert shop.state().errors[0].kind == Trouble.TOO_FAR
    order = shop.drive("P1", "A")
    reports = len(shop.events)
    shop.drive("P1", "A", order=order)
    assert len(shop.events) == reports
    assert shop.state().errors == ()


def test_a_leftover_horizon_keeps_it_busy_until_cancelled():
    shop = ByHand()
    shop.drive("P1", horizon=("A",))
    shop.drive("P1", "A")
    assert shop.state().errors[0].kind == Trouble.BUSY
    cancel = shop.ask(Request.CANCEL_ORDER)
    assert (shop.state().actions[cancel], shop.state().next_index) == ("finished", None)
    cancel = shop.ask(Request.CANCEL_ORDER)
    assert shop.state().actions[cancel] == "failed"


@pytest.mark.parametrize(("base", "offset", "seconds"), [(("P1", "A"), 2, 1), (("A", "P1"), 1, 2)])
def test_cancelled_mid_edge_it_can_leave_either_way(base, offset, seconds):
    shop = ByHand()
    shop.drive("P1", "A", "B")
    shop.wait(2)
    shop.ask(Request.CANCEL_ORDER)
    assert spot(shop.state()) == (0, 1)
    shop.drive(*base, start_offset=offset)
    shop.wait(10)
    assert shop.state().last_node == base[1]
    assert shop.trace[-1]["end"] == pytest.approx(2 + seconds)


def test_a_pause_halts_it_mid_edge_and_keeps_its_order():
    shop = ByHand()
    shop.drive("P1", "A")
    shop.wait(1)
    shop.ask(Request.PAUSE)
    shop.wait(50)
    assert shop.state().paused and spot(shop.state()) == (0, 2)
    shop.ask(Request.RESUME)
    shop.wait(5)
    assert shop.trace[-1]["end"] == pytest.approx(53)


def test_a_cancel_waits_for_the_pick_under_way():
    shop = ByHand(small_shop(vehicle={"handling_time": 10}))
    pick = shop.begin("pick", shop.world.intake.submit("ONE"), "IN")
    shop.wait(8)
    cancel = shop.ask(Request.CANCEL_ORDER)
    assert shop.state().actions == {pick: "running", cancel: "running"}
    shop.wait(8)
    assert shop.state().actions == {pick: "finished", cancel: "finished"}
    assert shop.state().loaded


def test_it_brakes_for_the_end_of_its_base_unless_that_is_extended_in_time():
    def arrival_at_b(extend_at):
        shop = ByHand(small_shop(vehicle={"acceleration": 0.5}))
        order = shop.drive("P1", "A")
        shop.wait(extend_at)
        shop.drive("A", "B", order=order, update=1, first_index=1)
        shop.wait(20)
        return shop.trace[-1]["end"]

    assert arrival_at_b(extend_at=1) == pytest.approx(7 + 2)  # each ramp loses a second
    assert arrival_at_b(extend_at=4) == pytest.approx(7 + 2 + 0.5)
    assert arrival_at_b(extend_at=5) == pytest.approx(7 + 4)


def test_stops_and_speed_error_change_the_time_for_an_edge():
    def durations(**simulation):
        shop = ByHand(small_shop(simulation=simulation))
        shop.drive("P1", *"AB" * 200)
        shop.wait(20_000)
        return [move["end"] - move["start"] for move in shop.trace[1:]]

    varied = durations(speed_error=0.2)
    assert 4 / 1.2 <= min(varied) < 3.5 and 4.8 < max(varied) <= 4 / 0.8
    delays = [time - 4 for time in durations(stops={"probability": 0.25, "mean_time": 20}) if time > 4.001]
    assert len(delays) == pytest.approx(100, abs=25)
    assert sum(delays) / len(delays) == pytest.approx(20, abs=6)


def test_the_battery_drains_while_driving_and_fills_only_on_a_charger():
    shop = ByHand(small_shop(vehicle=BATTERY, simulation={"drain_error": 0.5}))
    shop.drive("P1", "A")
    shop.wait(50)
    assert shop.state().charge == pytest.approx(95.5)
    start = shop.ask(Request.START_CHARGING)
    assert shop.state().actions[start] == "failed"
    shop.drive("A", "P1")
    shop.wait(3)
    shop.ask(Request.START_CHARGING)
    shop.wait(10.1)
    assert shop.state().charging and shop.state().charge == pytest.approx(96, abs=0.1)
    shop.wait(100)
    assert shop.state().charge == 100


def test_cut_off_it_drives_to_the_end_of_its_base_in_silence():
    shop = ByHand()
    shop.drive("P1", "A", "B", horizon=("C",))
    shop.world.vehicles["V1"].fall_silent(30)
    shop.events.clear()
    shop.ask(Request.PAUSE)
    shop.wait(29)
    assert shop.events == []
    shop.wait(1)
    assert (shop.state().last_node, shop.state().paused) == ("B", False)


def test_a_reboot_forgets_the_order_and_keeps_the_load():
    shop = ByHand()
    shop.handle("pick", shop.world.intake.submit("ONE"), "IN")
    shop.drive("IN", "A")
    shop.wait(1)
    shop.world.vehicles["V1"].reboot(10)
    assert shop.events[-1] == VehicleConnection("V1", online=False)
    shop.wait(20)
    state = shop.state()
    assert (state.order, state.last_node, state.next_index, state.loaded) == ("", "", None, True)
    assert state.sequence == 1 and spot(state) == (0, -2)


def test_manual_mode_wipes_the_order_and_refuses_others():
    shop = ByHand()
    vehicle = shop.world.vehicles["V1"]
    shop.drive("P1", "A", "B")
    vehicle.move_by_hand("C")
    shop.drive("C", "B")
    state = shop.state()
    assert (state.mode, state.next_index, state.errors[0].kind) == (Mode.MANUAL, None, Trouble.WRONG_MODE)
    vehicle.switch_to_automatic()
    shop.drive("C", "B")
    shop.wait(4)
    assert shop.state().last_node == "B"


def test_an_emergency_stop_and_a_breakdown_only_delay_it():
    shop = ByHand()
    vehicle = shop.world.vehicles["V1"]
    shop.drive("P1", "A")
    vehicle.emergency_stop(10)
    vehicle.break_down(20)
    assert shop.state().emergency_stop and shop.state().errors[0].severity is Severity.FATAL
    shop.wait(30)
    assert shop.trace[-1]["end"] == 23
    assert not shop.state().emergency_stop and not shop.state().errors


def test_orders_and_picks_fail_on_demand_once():
    shop = ByHand()
    vehicle, job = shop.world.vehicles["V1"], shop.world.intake.submit("ONE")
    vehicle.lose_next_order()
    vehicle.reject_next_order()
    vehicle.fail_next_handling()
    shop.drive("P1", "A")
    assert (shop.state().order, shop.state().errors) == ("", ())
    order = shop.drive("P1", "A")
    assert (shop.state().order, shop.state().errors[0].order) == ("", order)
    assert [shop.handle("pick", job, "IN") for _ in range(2)] == ["failed", "finished"]
    assert shop.fouls() == []
