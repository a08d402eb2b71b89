import json
import math

import pytest

from adapters.files.importing.importer import import_layout
from adapters.files.plant_loader import parse_plant
from controller.errors import InputError
from controller.model.curve import SAG, Curve, nearest_mark
from controller.model.plant import Outline
from controller.model.rules import TrackAction, Turning
from tests.support.needs import shared_data
from tests.support.track import corner_data

POINTS = """<point name="A" xPosition="0" yPosition="0"/>
<point name="B" xPosition="5000" yPosition="5000">{on_b}</point>
<path name="AB" sourcePoint="A" destinationPoint="B" length="1"
      maxVelocity="1000" maxReverseVelocity="400">{on_path}</path>"""


def model(tmp_path, rest="", on_path="", on_b=""):
    (tmp_path / "a.xml").write_text(
        f'<model name="m">{POINTS.format(on_path=on_path, on_b=on_b)}{rest}</model>'
    )
    return import_layout(tmp_path / "a.xml")


def properties(**values):
    return "".join(f'<property name="{key}" value="{value}"/>' for key, value in values.items())


def drawn(name, **values):
    return f'<modelLayoutElement visualizedObjectName="{name}">{properties(**values)}</modelLayoutElement>'


def test_a_quarter_circle_is_followed_closely():
    curve = Curve.between((4, 0), (7, 3), [(4, 0, 1), (7, 0, math.sqrt(0.5)), (7, 3, 1)], 2)
    assert curve.length == pytest.approx(1.5 * math.pi, abs=0.002)
    for angle in (step * math.pi / 200 for step in range(101)):
        x, y = 4 + 3 * math.sin(angle), 3 - 3 * math.cos(angle)
        near = nearest_mark(curve.marks, x, y)
        assert math.dist(near[:2], (x, y)) < SAG
        assert near.tangent == pytest.approx(angle, abs=0.002)


def test_turning_at_the_ends_of_a_two_way_lane_stays_with_the_nodes():
    data = corner_data()
    data["layout"]["lanes"] = [
        {"path": ["A", "B", "C"], "two_way": True, "turning": "CW", "turn_at_start": "none"}
    ]
    edges = parse_plant(data).plant.layout.edges
    assert edges["A", "B"].rules.turn_at_start is edges["B", "A"].rules.turn_at_end is Turning.NONE
    assert edges["A", "B"].rules.turn_at_end is edges["C", "B"].rules.turn_at_start is Turning.CW


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (corner_data({"orientation": "sideways"}), "write forwards, backwards, or an angle"),
        (corner_data({"orientation": 180}), "write degrees as 90deg"),
        (corner_data({"orientation_type": "global"}), "the lane has no orientation"),
        (corner_data({"turning": "left"}), "unknown way of turning 'left'"),
        (corner_data({"loads": []}), "admits no vehicle"),
        (corner_data({"curve": [3, 1]}), r"not a list; write it as \[x, y\], inside the list"),
        (corner_data({"curve": {"points": [[0, 0], [6, 0]], "knots": [0, 1]}}), "give 4 rising values"),
        (corner_data({"path": ["A", "B", "C"], "curve": [[1, 1]]}), "a curve joins two nodes"),
        (corner_data({"two_way": False, "way_back": {"max_speed": 1}}), "the lane is one-way"),
        (corner_data({"actions": ["pick"]}), "sent only when a job or the battery calls for it"),
        (corner_data({"actions": [{"type": "beep", "blocking": "NONE", "time": 1}]}), "remove its time"),
        (corner_data({"envelope": [[0, 0], [1, 1]]}), "is no area"),
        (
            corner_data({"loads": "loaded"}, {"path": ["A", "B"], "loads": "EUR"}),
            "once for each vehicle type",
        ),
        (corner_data(turns_on_spot=False, turn_time=2), "cannot turn on the spot"),
        (corner_data(reference=400), "far outside the vehicle"),
        (corner_data(empty={"length": 1.4}), "0.10 m further at the front than loaded"),
        (corner_data(load_sets={"EUR": ["P"], "BOX": ["P"]}), "in the load set 'EUR' too"),
    ],
)
def test_bad_keys(data, message):
    with pytest.raises(InputError, match=message):
        parse_plant(data)


def test_a_start_heading_must_let_the_vehicle_leave():
    data = corner_data({"turn_at_start": "none"})
    data["vehicles"]["V1"]["heading"] = "90deg"
    with pytest.raises(InputError, match=r"may not drive off 'A'; use -?\d+deg or -?\d+deg"):
        parse_plant(data)


def test_a_load_set_without_products_is_pointed_out():
    assert "load sets EURO" in parse_plant(corner_data({"loads": ["empty", "P", "EURO"]})).warnings[0]


@pytest.mark.parametrize(
    ("rest", "on_path"),
    [
        (f"<visualLayout>{drawn('AB', CONN_TYPE='BEZIER', CONTROL_POINTS='100,0;100,0')}</visualLayout>", ""),
        (
            f'<visualLayout scaleX="10" scaleY="10">'
            f"{drawn('AB', CONN_TYPE='BEZIER', CONTROL_POINTS='200,0;200,0')}"
            f"{drawn('A', POSITION_X=1000, POSITION_Y=0)}"
            f"{drawn('B', POSITION_X=2000, POSITION_Y=1000)}</visualLayout>",
            "",
        ),
        ("", '<pathLayout connectionType="BEZIER">' + '<controlPoint x="100" y="0"/>' * 2 + "</pathLayout>"),
    ],
    ids=["old", "drawn elsewhere", "new"],
)
def test_an_opentcs_curve_is_kept_both_ways(tmp_path, rest, on_path):
    edges = model(tmp_path, rest, on_path).plant.layout.edges
    assert [point[:2] for point in edges["A", "B"].curve.controls] == [(0, 0), (5, 0), (5, 0), (5, 5)]
    assert edges["B", "A"].curve == edges["A", "B"].curve.reversed()
    assert edges["A", "B"].length == pytest.approx(8.8, abs=0.3)
    assert (edges["A", "B"].rules.orientation, edges["B", "A"].rules.orientation) == (None, math.pi)


def test_opentcs_properties_envelopes_and_outlines(tmp_path):
    on_path = {
        "vda5050:orientation.forward": 180,
        "vda5050:orientation.reverse": 0,
        "vda5050:rotationAllowed.reverse": "false",
        "vda5050:action.01": "beep",
        "vda5050:action.01.blockingType": "NONE",
        "vda5050:action.01.parameter.times": "integer:2",
        "vda5050:action.01.parameter.tune": "007",
    }
    corners = "".join(f'<vertex x="{x}" y="{y}"/>' for x, y in ((4000, 4000), (6000, 4000), (5000, 7000)))
    on_b = f'<vehicleEnvelope key="k">{corners}</vehicleEnvelope>' + properties(
        **{"vda5050:deviationXY": 0.2}
    )
    vehicle = (
        '<vehicle name="V" maxVelocity="1000" envelopeKey="k">'
        '<boundingBox length="1500" width="1000" referenceOffsetX="-250" referenceOffsetY="0"/>'
        + properties(**{"vda5050:vehicleLengthLoaded": 2000})
        + "</vehicle>"
    )
    imported = model(tmp_path, vehicle, properties(**on_path), on_b)
    layout, kind = imported.plant.layout, imported.plant.vehicles["V"].type
    there, back = layout.edges["A", "B"].rules, layout.edges["B", "A"].rules
    assert (there.orientation, there.rotation_allowed, back.orientation, back.rotation_allowed) == (
        math.pi,
        None,
        0,
        False,
    )
    assert there.actions == (TrackAction("beep", "NONE", (("times", 2), ("tune", "007"))),)
    assert (layout.nodes["B"].rules.envelope, layout.nodes["B"].rules.deviation) == (
        ((4, 4), (6, 4), (5, 7)),
        0.2,
    )
    assert (kind.outline(True), kind.outline(False)) == (
        Outline(1.25, 0.75, 0.5, 0.5),
        Outline(1, 0.5, 0.5, 0.5),
    )
    assert not [warning for warning in imported.warnings if "properties" in warning]


def test_two_vehicles_do_not_start_in_one_block(tmp_path):
    rest = """<point name="C" xPosition="9000" yPosition="5000"/><vehicle name="V1"/><vehicle name="V2"/>
    <path name="BC" sourcePoint="B" destinationPoint="C" maxVelocity="1000" maxReverseVelocity="1000"/>
    <block name="Z"><member name="A"/><member name="B"/></block>"""
    assert [vehicle.start for vehicle in model(tmp_path, rest).plant.vehicles.values()] == ["A", "C"]


def test_an_unknown_verb_is_named_and_the_location_both_gives_and_takes(tmp_path):
    rest = """<locationType name="t">
    <allowedOperation name="Catch Cargo"/><allowedOperation name="Drop Cargo"/>
    </locationType><location name="Rack" type="t"><link point="B"/></location>"""
    imported = model(tmp_path, rest)
    assert (imported.plant.stations["Rack"].pick, imported.plant.stations["Rack"].drop) == ("B", "B")
    assert any("'Catch Cargo'" in warning for warning in imported.warnings)


def test_an_edge_that_no_type_may_use_gets_one_true_message(tmp_path):
    nodes = [
        {
            "nodeId": name,
            "mapId": "m",
            "nodePosition": {"x": x, "y": 0},
            "vehicleTypeNodeProperties": [{"vehicleTypeId": name}],
        }
        for name, x in (("A", 0), ("B", 5))
    ]
    edge = {"edgeId": "AB", "startNodeId": "A", "endNodeId": "B", "vehicleTypeEdgeProperties": []}
    (tmp_path / "a.json").write_text(json.dumps({"layouts": [{"nodes": nodes, "edges": [edge]}]}))
    assert [warning for warning in import_layout(tmp_path / "a.json").warnings if "(AB)" in warning] == [
        "an edge is left out, as no vehicle type may use it and both its nodes (AB)"
    ]


def test_lif_edges_for_different_loads_stay_apart():
    edge = import_layout(next(shared_data("lif/official/examples").glob("12-*"))).plant.layout.edges[
        "N1", "N0"
    ]
    speeds = [
        edge.variant("Vehicle_Type_1", load).max_speed for load in ("Stable_Load_Unit", "Unstable_Load_Unit")
    ]
    assert speeds == [0.8, 0.3]
    assert edge.variant("Vehicle_Type_1", None) is None
