"""The referee's checks of doors and lifts, each made to fire by a controller that is played by hand."""

import pytest

from controller.commands import Ask, GateRequest, Operate, Request, Use
from tests.support.gated_shop import close_landings, door_shop, lift_data, lift_shop
from tests.support.small_shop import ByHand

TO_THE_DOOR = ("P1", "IN", "A", "B")


def ask(hand, gate, use=None, floor=None):
    request = use and GateRequest(next(hand.ids), use, "V1", floor)
    hand.world.deliver(Operate(gate, 1, request))


def texts(hand):
    return [(violation.kind, violation.text) for violation in hand.world.summary().violations]


def aboard(**options):
    hand = ByHand(lift_shop(**options))
    ask(hand, "LIFT", Use.CALL, 0)
    hand.drive("P1", "IN", "A", "L1")
    hand.wait(12)
    return hand


def test_a_door_permits_only_once_it_is_fully_open():
    hand = ByHand(door_shop())
    ask(hand, "GATE", Use.OPEN)
    hand.wait(7.9)
    assert (hand.events[-1].door, hand.events[-1].permits) == ("moving", ())
    hand.wait(0.2)
    assert (hand.events[-1].door, hand.events[-1].permits) == ("open", ("1",))
    hand.drive(*TO_THE_DOOR, "C")
    hand.wait(40)
    ask(hand, "GATE")
    assert hand.fouls() == []


def test_driving_through_a_shut_door():
    hand = ByHand(door_shop())
    hand.drive(*TO_THE_DOOR, "C")
    hand.wait(40)
    assert texts(hand) == [("shut_door", "V1 drives at GATE, which is not open")]


def test_letting_a_door_go_with_a_vehicle_on_its_lane():
    hand = ByHand(door_shop())
    ask(hand, "GATE", Use.OPEN)
    hand.drive(*TO_THE_DOOR, "C")
    hand.wait(29)
    ask(hand, "GATE")
    assert texts(hand) == [("shut_door", "GATE closes on V1")]


def test_waiting_in_a_doorway_and_letting_the_door_go_on_a_tail():
    hand = ByHand(door_shop(door_lane=0.6))
    ask(hand, "GATE", Use.OPEN)
    hand.drive(*TO_THE_DOOR, "C", horizon=("D",))
    hand.wait(40)
    ask(hand, "GATE")
    assert texts(hand) == [
        ("doorway_blocked", "V1 has to wait in GATE at C"),
        ("shut_door", "GATE closes on V1"),
    ]


def test_driving_into_a_shaft_whose_cabin_is_elsewhere():
    hand = ByHand(lift_shop(vehicles=2))
    ask(hand, "LIFT", Use.CALL, 0)
    hand.drive("P2", "B", "L2", vehicle="V2")
    hand.wait(10)
    assert texts(hand) == [("shut_door", "V2 drives from B to L2, but LIFT is not open there")]


def test_a_lift_that_leaves_with_a_vehicle_in_its_door():
    hand = ByHand(lift_shop())
    ask(hand, "LIFT", Use.CALL, 0)
    hand.drive("P1", "IN", "A", "L1")
    hand.wait(10)
    ask(hand, "LIFT", Use.RIDE, 2)
    assert texts(hand) == [("shut_door", "LIFT closes on V1")]


@pytest.mark.parametrize(("short_by", "fouls"), [(0.015, []), (0.3, ["shut_door"])])
def test_a_vehicle_that_loses_its_order_just_short_of_the_cabins_node(short_by, fouls):
    hand = ByHand(lift_shop())
    ask(hand, "LIFT", Use.CALL, 0)
    hand.drive("P1", "IN", "A", "L1")
    hand.wait(10)
    vehicle, cabin = hand.world.vehicles["V1"], hand.world.plant.layout.nodes["L1"]
    here = vehicle.drivetrain.position()
    hand.wait((cabin.distance_to(here.x, here.y) - short_by) / vehicle.spec.type.speed)
    vehicle.reboot()
    ask(hand, "LIFT", Use.RIDE, 2)
    assert hand.fouls() == fouls


@pytest.mark.parametrize(("way_out", "fouls"), [(("NL1",), ["shut_door"]), (("NL1", "A"), [])])
def test_a_lift_that_closes_on_a_tail(way_out, fouls):
    hand = ByHand(close_landings(lift_data()))
    ask(hand, "LIFT", Use.CALL, 0)
    hand.drive("P1", "IN", "A", "NL1", "L1", *way_out)
    hand.wait(20)
    ask(hand, "LIFT")
    assert hand.fouls() == fouls


def test_waiting_in_a_lifts_door():
    hand = ByHand(close_landings(lift_data()))
    hand.drive("P1", "IN", "A", "NL1", horizon=("L1",))
    hand.wait(20)
    assert texts(hand) == [("doorway_blocked", "V1 has to wait in the door of LIFT at NL1")]


def test_a_shared_cabin():
    hand = aboard(vehicles=2)
    ask(hand, "LIFT", Use.RIDE, 1)
    hand.wait(25)
    hand.drive("P2", "B", "L2", vehicle="V2")
    hand.wait(10)
    assert hand.fouls() == ["shared_cabin", "collision"]


def test_a_vehicle_believes_its_old_floor_until_it_is_told_the_true_one():
    hand = aboard()
    ask(hand, "LIFT", Use.RIDE, 2)
    hand.wait(40)

    def tell(node, floor):
        pose = {"x": 0.0, "y": 0.0, "theta": 0.0, "map": floor, "node": node}
        hand.world.deliver(Ask("V1", next(hand.ids), Request.SET_POSITION, parameters=pose))
        return hand.state().last_node, hand.state().position.map_id

    assert tell("L2", "F2") == ("L1", "F1")
    assert tell("L3", "F3") == ("L3", "F3")
    assert hand.fouls() == []


def test_leaving_by_the_old_floors_lane():
    hand = aboard()
    ask(hand, "LIFT", Use.RIDE, 2)
    hand.wait(40)
    hand.drive("L1", "A")
    assert hand.fouls() == ["shut_door"]
