import pytest

from adapters.files.plant_loader import parse_plant
from controller.errors import InputError
from controller.model.gate_map import GateMap
from shopfleet.checking import check_plant
from tests.support.gated_shop import door_data, door_shop, lift_data


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (door_data(doors={"G": {"lanes": [["A", "C"]]}}), "no lane joins 'A' and 'C'"),
        (door_data(doors={"G": {"lanes": ["B", "C"]}}), "with both brackets"),
        (door_data(doors={"G": {"lanes": []}}), "on no lane"),
        (door_data(doors={"G": {"lanes": [["B", "C"]], "opening": 3}}), "did you mean 'opening_time'"),
        (door_data(doors={"G": {"lanes": [["B", "C"]], "opening_time": -1}}), "negative"),
        (door_data(doors={"IN": {"lanes": [["B", "C"]]}}), "also a station's name"),
        (lift_data(lifts={"L": {"nodes": ["L1"]}}), "2 to 200 floors"),
        (lift_data(lifts={"L": {"nodes": ["L1", "OUT"]}}), "no vehicle may stay in a cabin"),
        (lift_data(lifts={"L": {"nodes": ["L1", "L3"]}, "M": {"nodes": ["L2", "L3"]}}), "also in lift L"),
        (lift_data(lifts={"L": {"nodes": ["L1", "L2"]}}), "OUT is unreachable"),
    ],
)
def test_a_wrong_gate_is_refused_with_its_fix(data, words):
    with pytest.raises(InputError, match=words):
        parse_plant(data)


@pytest.mark.parametrize(
    ("door", "nodes"),
    [
        ({"lanes": [["B", "C"]]}, set()),
        ({"lanes": [["B", "C"]], "at": [24.2, 0]}, {"B"}),
        ({"lanes": [["B", "C"], ["C", "D"]]}, {"C"}),
    ],
)
def test_the_nodes_in_a_doorway(door, nodes):
    assert GateMap(door_shop(doors={"G": door}).plant).no_stopping == nodes


def test_check_warns_of_a_station_in_a_doorway():
    plant = door_shop(doors={"G": {"lanes": [["D", "OUT"]], "at": [35.8, 0]}})
    assert "stays on OUT is in the doorway of G" in check_plant(plant, "plant")["warnings"][0]
