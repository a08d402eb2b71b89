"""Open-RMF buildings, Nav2 route graphs, openTCS doors, and the bays on offer."""

import json
import math
from pathlib import Path

import pytest

import shopfleet
from adapters.files.importing.importer import import_layout
from adapters.files.plant_loader import parse_plant, parse_plant_text
from benchmarks import sites
from controller.errors import InputError
from controller.model.layout import Node
from controller.traffic.promise import assess
from shopfleet.checking import check_plant
from tests.support.needs import shared_data

ANNEX = Path(__file__).parent / "fixtures" / "annex.building.yaml"
TRANSPORT = "products: {MOVE: {operations: []}}\n"


def imported(tmp_path, text, **options):
    path = tmp_path / "layout"
    path.write_text(text)
    return import_layout(path, **options)


def graph(*edges, nodes=((0, 0), (10, 0), (20, 0))):
    points = [({"id": n}, {"type": "Point", "coordinates": place}) for n, place in enumerate(nodes)]
    lines = [({"id": 9, **edge}, {"type": "MultiLineString"}) for edge in edges]
    features = [{"type": "Feature", "properties": one, "geometry": other} for one, other in lines + points]
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_a_building_keeps_its_levels_doors_lifts_places_and_robots():
    result = import_layout(ANNEX)
    plant, layout = result.plant, result.plant.layout
    assert layout.nodes["store"] == Node(10, -10, "upper")
    assert layout.nodes["ground_dumbwaiter"] == Node(20, -10, "ground")
    assert layout.lifts["dumbwaiter"].nodes == ("ground_dumbwaiter", "upper_dumbwaiter")
    (door,) = layout.doors.values()
    assert (door.name, door.lanes, door.at) == ("kitchen_2", (("kitchen", "ground_1"),), ((4, -8), (4, -12)))
    assert [edge.max_speed for edge in layout.edges.values()][:4] == [0.5, 0.5, None, None]
    assert [edge.rules.orientation for edge in layout.edges.values()][:3] == [math.pi, 0, None]
    assert (layout.parking, layout.chargers) == (("dock",), ("dock",))
    assert layout.zones == {"landing": ("upper_dumbwaiter", "store")}
    assert {name: station.kind for name, station in plant.stations.items()} == {
        "kitchen": "source",
        "store": "sink",
    }
    assert {name: vehicle.start for name, vehicle in plant.vehicles.items()} == {"robby": "dock"}
    assert "doors that no lane goes through are left out (window)" in result.warnings
    summary = shopfleet.simulate(parse_plant_text(result.text + TRANSPORT), jobs=[shopfleet.Arrival("MOVE")])
    assert (summary.jobs_finished, summary.violations) == (1, [])


def test_each_graph_is_the_track_of_its_own_type(tmp_path):
    lane = "      - [1, 3, {bidirectional: [4, true], graph_idx: [2, 0]}]\n"
    edges = imported(
        tmp_path, ANNEX.read_text().replace(lane, lane + lane.replace("2, 0", "2, 1"))
    ).plant.layout.edges
    assert (edges["dock", "ground_1"].vehicle_types, edges["kitchen", "ground_1"].vehicle_types) == (
        None,
        {"graph0"},
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[1, 3, {bi", "[1, 30, {bi", r"levels.ground.lanes\[3\]\[2\].*from 0 to 7"),
        ('[100, 100, 0, ""]', "[100]", "too short"),
        ('[200, 50, 0, ""]', "[200, 50, {name: x}]", "generated nav graph"),
        ("reference_image", "web_mercator", "unknown coordinate system"),
    ],
)
def test_a_broken_building_is_refused_with_its_place(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        imported(tmp_path, ANNEX.read_text().replace(old, new))


def test_a_route_graph_has_one_way_edges_and_names_what_it_loses(tmp_path):
    slow = {"startid": 0, "endid": 1.0, "metadata": {"abs_speed_limit": 0.4, "class": "hall"}}
    door = {"startid": "1", "endid": 2, "operations": [{"type": "open_door", "trigger": "ON_ENTER"}]}
    result = imported(tmp_path, graph(slow, door))
    edges = result.plant.layout.edges
    assert {ends: (edge.length, edge.max_speed) for ends, edge in edges.items()} == {
        ("0", "1"): (10, 0.4),
        ("1", "2"): (10, None),
    }
    assert [warning.split()[0] for warning in result.warnings][:2] == ["metadata", "operations"]
    with pytest.raises(InputError, match="there is no node 7"):
        imported(tmp_path, graph({"startid": 0, "endid": 7}))


def test_the_fire_door_of_the_opentcs_demo():
    result = import_layout(shared_data("opentcs/Demo-01.xml"))
    assert result.plant.layout.doors["Fire door 01"].lanes == (("Point-0057", "Point-0058"),)
    assert not [warning for warning in result.warnings if "Fire door" in warning or "peripheral" in warning]


def test_points_that_are_marked_as_a_door(tmp_path):
    marks = {"B": "LS", "C": "LS", "E": "7", "X": "unused"}
    points = "".join(
        f'<point name="{name}" xPosition="{1500 * n}" yPosition="0">'
        f'<property name="door" value="{marks.get(name, "")}"/></point>'
        for n, name in enumerate("ABCDEFX")
    )
    paths = "".join(
        f'<path name="{a}{b}" sourcePoint="{a}" destinationPoint="{b}" maxVelocity="900" '
        'maxReverseVelocity="500"/>'
        for a, b in ("AB", "BC", "CD", "DE", "EF")
    )
    result = imported(tmp_path, f'<model version="0.0.2" name="m">{points}{paths}</model>')
    doors = result.plant.layout.doors
    assert {
        name: ({"".join(sorted(ends)) for ends in door.lanes}, door.at) for name, door in doors.items()
    } == {
        "door_LS": ({"AB", "BC", "CD"}, ((1.5, 0), (3, 0))),
        "door_7": ({"DE", "EF"}, ((6, 0), (6, 0))),
    }
    assert "doors that no lane goes through are left out (unused)" in result.warnings


def test_points_without_a_position_are_put_where_they_are_drawn(tmp_path):
    points = "".join(f'<point name="{name}" xPosition="0" yPosition="0"/>' for name in "ABC")
    drawn = "".join(
        f'<modelLayoutElement visualizedObjectName="{name}"><property name="POSITION_X" value="{x}"/>'
        f'<property name="POSITION_Y" value="{y}"/></modelLayoutElement>'
        for name, x, y in (("A", 0, 0), ("B", 4000, 0), ("C", 4000, -2500))
    )
    path = '<path name="BC" sourcePoint="B" destinationPoint="C" length="1" maxVelocity="900"/>'
    result = imported(tmp_path, f"<model>{points}{path}<visualLayout>{drawn}</visualLayout></model>")
    layout = result.plant.layout
    assert [(node.x, node.y) for node in layout.nodes.values()] == [(0, 0), (4, 0), (4, -2.5)]
    assert layout.edges["B", "C"].length == 2.5
    assert "points that all lie at 0, 0 are put where they are drawn (B, C)" in result.warnings


def test_a_stand_in_whose_graph_has_no_room_gets_another(tmp_path):
    stub = "      - [6, 7, {graph_idx: [2, 9]}]\nreference_level_name: ''"
    result = imported(tmp_path, ANNEX.read_text().replace("reference_level_name: ground", stub), vehicles=4)
    kinds = [vehicle.type.name for vehicle in result.plant.vehicles.values()]
    assert kinds == ["graph0", "graph0", "graph9", "graph0"]


def test_bays_are_offered_and_added_only_on_request_and_never_through_a_wall():
    offered = import_layout(ANNEX, vehicles=4)
    assert offered.plant.layout.parking == ("dock",)
    assert any("--add-bays adds BAY1" in note for note in offered.to_add)
    added = parse_plant_text(import_layout(ANNEX, vehicles=4, with_bays=True).text + TRANSPORT)
    layout = added.plant.layout
    assert len(layout.parking) == 4
    assert assess(added.plant, added.control).holds
    assert all(node.y < -8 for node in layout.nodes.values() if node.map_id == "ground")


def test_the_spurs_that_check_proposes_give_the_promise():
    data = {
        "layout": {
            "nodes": {"A": [0, 0], "B": [9, 0], "C": [18, 0]},
            "lanes": [{"path": list("ABC"), "two_way": True}],
        },
        "stations": {"IN": {"kind": "source", "pick": "A"}, "OUT": {"kind": "sink", "drop": "C"}},
        "products": {"MOVE": {"operations": []}},
        "vehicle_types": {"cart": {"speed": 1, "length": 1, "width": 0.8}},
        "vehicles": {"V1": {"start": "A"}, "V2": {"start": "B"}},
    }
    findings, layout = check_plant(parse_plant(data), "plant"), data["layout"]
    assert not findings["deadlock_free"]
    for bay in findings["offered_bays"]:
        layout["nodes"][bay["name"]] = [bay["x"], bay["y"]]
        layout["lanes"].append({"path": [bay["from"], bay["name"]], "two_way": True})
        layout.setdefault("parking", []).append(bay["name"])
    assert check_plant(parse_plant(data), "plant")["deadlock_free"]


def test_stations_on_an_island_without_vehicles_become_comments():
    result = import_layout(shared_data("sites/opentcs/touchmii-model5.xml"))
    assert "D" not in result.plant.stations
    assert "\n  # D: {kind: machine" in result.text


@pytest.mark.parametrize("name", ["rmf/hotel.building.yaml", "nav2/depot_graph.geojson", "opentcs/nena.xml"])
def test_a_published_site_runs_with_the_bays_on_offer(name):
    *_, vehicles, promise, jobs, _, rides, violations = sites.shift(shared_data(f"sites/{name}"), hours=0.25)
    assert (vehicles, promise, violations) == (4, "holds", 0)
    assert jobs > 0
    assert (rides > 0) == ("hotel" in name)
