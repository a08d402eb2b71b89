import json
import math
import re

import pytest
import yaml

from adapters.files.importing.importer import import_layout
from adapters.files.plant_loader import load_plant, parse_plant, parse_plant_text
from controller.errors import InputError
from controller.model.layout import Edge, Node
from controller.model.rules import LaneRules
from shopfleet.cli.commands.import_ import command
from shopfleet.simulation import simulate
from tests.support.needs import shared_data

KIT, DEMO, WAREHOUSE = "lif/kit-robofleet/lif_file.json", "opentcs/Demo-01.xml", "maps/warehouse-21x35.map"
MODEL = """<?xml version="1.0" encoding="{encoding}"?>
<model version="6.0.0" name="Hall">
  <point name="Süd" xPosition="0" yPosition="0" vehicleOrientationAngle="270" type="PARK_POSITION"/>
  <point name="NO" xPosition="3000" yPosition="4000" vehicleOrientationAngle="NaN" type="HALT_POSITION"/>
  <point name="007" xPosition="9000" yPosition="4000"/>
  <path name="a" sourcePoint="Süd" destinationPoint="NO"
        length="6000" maxVelocity="1500" maxReverseVelocity="500"/>
  <path name="b" sourcePoint="NO" destinationPoint="007" length="6000" maxVelocity="1000" locked="true"/>
  <locationType name="t">
    <allowedOperation name="loadCargo"/><allowedOperation name="unloadCargo"/></locationType>
  <location name="Dock: #1" type="t"><link point="NO"><allowedOperation name="unloadCargo"/></link></location>
</model>
"""


def lif(**changes):
    def node(name, x):
        types = [{"vehicleTypeId": "cart", "theta": changes.get("theta")}]
        return {
            "nodeId": name,
            "mapId": "m",
            "nodePosition": {"x": x, "y": 0},
            "vehicleTypeNodeProperties": types,
        }

    rules = [{"vehicleTypeId": "cart", **changes.get("rules", {})}]
    edge = {"edgeId": "e", "startNodeId": "A", "endNodeId": changes.get("end", "B")}
    nodes = [node("A", changes.get("x", -1)), node(changes.get("second", "B"), "1")]
    return json.dumps(
        {"layouts": [{"nodes": nodes, "edges": [{**edge, "vehicleTypeEdgeProperties": rules}]}]}
    )


@pytest.fixture
def saved(tmp_path):
    def save(name, text, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return save


def example(number):
    return import_layout(next(shared_data("lif/official/examples").glob(f"{number:02}-*")))


def test_every_lif_file_imports_with_all_its_nodes_and_edges():
    paths = [*shared_data("lif/official/examples").iterdir(), shared_data(KIT)]
    assert len(paths) == 20
    for path in paths:
        layouts = json.loads(path.read_text())["layouts"]
        layout = parse_plant(yaml.safe_load(import_layout(path).text), draft=True).plant.layout
        nodes = {n["nodeId"]: (n["nodePosition"]["x"], n["mapId"]) for each in layouts for n in each["nodes"]}
        assert {name: (pytest.approx(n.x), n.map_id) for name, n in layout.nodes.items()} == nodes
        assert set(layout.edges) == {
            (e["startNodeId"], e["endNodeId"]) for each in layouts for e in each["edges"]
        }


def test_lif_types_stations_and_chargers():
    plant = example(8).plant
    assert plant.layout.edges["N4", "N3"].vehicle_types == {"Vehicle_Type_2"}
    assert (plant.stations["S01"].drop, plant.stations["S01"].pick) == ("N2", "N3")
    assert [station.kind for station in example(16).plant.stations.values()] == ["source", "sink", "machine"]
    assert example(13).plant.layout.chargers == ("N_CHARGER",)


@pytest.mark.parametrize(
    ("number", "loss"),
    [(16, "become one"), (17, "misses its nodes"), (18, "'BEEP' is not required")],
)
def test_what_is_not_carried_over_is_said(number, loss):
    imported = example(number)
    assert any(loss in warning for warning in imported.warnings)
    assert loss in imported.text


def test_a_trajectory_gives_its_length(saved):
    corners = [(-1, 0, 1), (-1, 1, 0.5**0.5), (0, 1, 1), (1, 1, 0.5**0.5), (1, 0, 1)]
    half_circle = {
        "degree": 2,
        "knotVector": [0, 0, 0, 0.5, 0.5, 1, 1, 1],
        "controlPoints": [{"x": x, "y": y, "weight": weight} for x, y, weight in corners],
    }
    imported = import_layout(saved("a.json", lif(rules={"trajectory": half_circle})))
    assert imported.plant.layout.edges["A", "B"].length == pytest.approx(math.pi, abs=0.002)
    assert imported.warnings == []


@pytest.mark.parametrize(("theta", "read"), [("None", None), (None, None), ("1.5", 1.5), (90, 1.570796)])
def test_lif_headings_as_they_occur(saved, theta, read):
    assert import_layout(saved("a.json", lif(theta=theta), "utf-16")).plant.layout.nodes["A"].theta == read


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "ISO-8859-1", "GB18030"])
def test_an_opentcs_model(saved, encoding):
    imported = import_layout(saved("a.xml", MODEL.format(encoding=encoding), encoding))
    layout = imported.plant.layout
    assert layout.nodes == {"Süd": Node(0, 0, theta=-1.570796), "NO": Node(3, 4), "007": Node(9, 4)}
    backing = Edge("NO", "Süd", 6, 0.5, rules=LaneRules(orientation=math.pi))
    assert list(layout.edges.values()) == [Edge("Süd", "NO", 6, 1.5), backing]
    assert imported.plant.stations["Dock: #1"].kind == "sink"
    assert "locked paths are left out (b)" in imported.warnings
    assert "stations: a source" in imported.to_add


def test_the_opentcs_demo():
    imported = import_layout(shared_data(DEMO))
    layout, first = imported.plant.layout, imported.plant.vehicles["Vehicle-01-VDA5050-2.0"]
    assert [len(part) for part in (layout.nodes, layout.edges, layout.parking, layout.chargers)] == [
        59,
        75,
        5,
        4,
    ]
    assert set(layout.zones["Block-0002"]) == {"Point-0037", "Point-0028", "Point-0039", "Point-0040"}
    assert (first.manufacturer, first.serial, first.protocol, first.type.length) == ("acme", "1", "2.0", 1)
    assert list(layout.doors) == ["Fire door 01"]


def test_a_grid_map_with_its_places(saved):
    saved("a.map.pd", "p.e\r\n.Td\r\n")
    plant = import_layout(
        saved("a.map", "type octile\nheight 2\nwidth 3\nmap\n...\n.T.\n"), cell_size=2
    ).plant
    assert plant.layout.nodes["R0C2"] == Node(4, 2) and "R1C1" not in plant.layout.nodes
    assert len(plant.layout.edges) == 8
    assert {name: s.kind for name, s in plant.stations.items()} == {"FROM_R0C0": "source", "TO_R1C2": "sink"}
    assert plant.vehicles["AGV1"].start == "R0C2"


def test_the_warehouse():
    plant = import_layout(shared_data(WAREHOUSE), vehicles=50).plant
    assert (len(plant.layout.nodes), len(plant.stations)) == (21 * 35 - 100, 2 * 302)
    assert {vehicle.start for vehicle in plant.vehicles.values()} == set(plant.layout.parking)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", '{"layouts": [', "line 1, column 14: is not JSON"),
        ("a.json", "[" * 100_000, "nested too deeply"),
        ("a.json", '{"origins": [{}]}', "LIF 2.0 draft"),
        ("a.json", "[]", "not a LIF file"),
        ("a.json", lif(end="C"), "edges[1].endNodeId: unknown node 'C'"),
        ("a.json", lif(second="A"), "'A' is repeated"),
        ("a.json", lif(x=math.nan), "nodePosition.x: 'nan' is not a distance"),
        ("a.xml", '<!DOCTYPE model [<!ENTITY a "b">]><model name="&a;"/>', "declares XML entities"),
        ("a.xml", '<!DOCTYPE model [<!ENTITY a SYSTEM "a.txt">]><model>&a;</model>', "declares XML entities"),
        ("a.xml", "<model>\n<point></model>", "line 2: is not XML"),
        ("a.xml", "<svg/>", "not an openTCS model"),
        ("a.xml", MODEL.format(encoding="UTF-8").replace('"3000"', '"3,5"'), "point 'NO'.xPosition: '3,5'"),
        ("a.map", "...\n..\n", "line 2: this row has 2 cells"),
        ("a.map", "...\n.?.\n", "line 2, column 2: '?'"),
        ("a.map", "height 3\nmap\n...\n", "the header says '3' but the map has 1"),
        ("a.txt", "hello", "is not LIF"),
    ],
    ids=range(16),
)
def test_bad_files(saved, name, text, message):
    with pytest.raises(InputError) as caught:
        import_layout(saved(name, text))
    assert name in str(caught.value) and message in str(caught.value)


def run_import(source, output, *, link=False, force=False):
    command(source, output, None, None, link, force)


def test_a_linked_plant_follows_its_lif_file(saved, tmp_path):
    (tmp_path / "plants").mkdir()
    run_import(saved("a.json", lif()), tmp_path / "plants/a.yaml", link=True)
    saved("a.json", lif(x=-9))
    assert load_plant(tmp_path / "plants/a.yaml", draft=True).plant.layout.edges["A", "B"].length == 10


def test_an_edited_plant_is_not_overwritten(saved, tmp_path, capsys):
    source, output = saved("a.json", lif()), tmp_path / "a.yaml"
    run_import(source, output)
    run_import(source, output)
    assert "products" in capsys.readouterr().err
    output.write_text(edited := output.read_text() + "# mine\n")
    for target, force in ((output, False), (source, True)):
        with pytest.raises(InputError):
            run_import(source, target, force=force)
    assert (output.read_text(), source.read_text()) == (edited, lif())
    run_import(source, output, force=True)
    assert "mine" not in output.read_text()


@pytest.mark.parametrize("layout", [KIT, DEMO])
def test_an_imported_layout_runs_a_shift_with_its_example_product(layout):
    head, start, tail = import_layout(shared_data(layout)).text.partition("# products:")
    summary = simulate(parse_plant_text(head + re.sub(r"(?m)^# ", "", start + tail)), hours=8, warmup=0)
    assert not summary.violations
    assert summary.jobs_finished > 100
