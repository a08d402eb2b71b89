import math
import re
import unicodedata
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.files import yaml_document
from adapters.files.plant.fleet import default_serial
from adapters.files.plant_file import Breakdowns, MixChange, Simulation, Stops
from adapters.files.plant_loader import MAX_PLANT_BYTES, load_plant, parse_plant, parse_plant_text
from adapters.files.quantities import DURATION
from adapters.plc.tag_map import Register
from controller.errors import InputError
from controller.model.layout import Edge, Node
from controller.model.plant import Battery, Station, StationKind, VehicleType
from controller.model.rules import LaneRules
from controller.settings import Settings, Timeouts
from tests.support.needs import ROOT

FORMAT_1 = Path(__file__).parent / "fixtures/format-1.yaml"
TINY = (ROOT / "config/plants/tiny-shop.yaml").read_text()


def refusal(text):
    with pytest.raises(InputError) as caught:
        parse_plant_text(text, "shop.yaml")
    return str(caught.value)


def test_format_1_layout():
    loaded = load_plant(FORMAT_1)
    layout = loaded.plant.layout
    assert loaded.plant.name == "Werk Süd/1"
    assert layout.nodes["D"] == Node(0, 10, "ground", -math.pi / 2)
    assert layout.nodes["BAY2"] == Node(20, 13, "ground")
    assert layout.edges["A", "B"] == Edge(
        "A", "B", 20, 1.2, None, "south", rules=LaneRules(rotation_allowed=True, max_height=2)
    )
    assert layout.edges["B", "C"] == Edge("B", "C", 12, 0.5, None, "east")
    assert layout.edges["LOFT", "A"].vehicle_types == {"light"}
    assert ("D", "C") not in layout.edges
    assert (layout.parking, layout.chargers, layout.zones) == (
        ("BAY1", "BAY2"),
        ("BAY1",),
        {"gate": ("B", "NO")},
    )
    assert "height limits" in loaded.warnings[0]


def test_format_1_stations_and_products():
    loaded = load_plant(FORMAT_1)
    stations, products = loaded.plant.stations, loaded.plant.products
    assert stations["入口"] == Station("入口", StationKind.SOURCE, None, "入口", None, 6, handshake=True)
    assert stations["ON"] == Station("ON", StationKind.MACHINE, "LOFT", "LOFT", 1, 1, False, False, False)
    assert stations["OUT"].input_buffer == 4
    assert products["Gehäuse"].operations == ({"NO": 720, "007": 5400}, {"ON": 90})
    assert (products["Gehäuse"].source, products["Gehäuse"].sink, products["MOVE"].operations) == (
        "入口",
        "OUT",
        (),
    )
    assert loaded.plc["007"].tags["next_job"] == (Register("holding", 2, "text", 8, None, 3, True),)
    assert loaded.plc["NO"].endpoint.password_file == FORMAT_1.parent / "plc.password"
    assert (loaded.plc["NO"].poll, loaded.plc["NO"].heartbeat_timeout) == (0.05, 3)


def test_format_1_fleet():
    loaded = load_plant(FORMAT_1)
    first, second = loaded.plant.vehicles.values()
    assert first.serial == "1-79a412"  # it is in the vehicle's topics, so it must never change
    assert (second.manufacturer, second.serial, second.protocol) == ("acme", "007", "2.0")
    assert second.type == VehicleType(
        "heavy", 0.8, 1.2, 0.8, 5, 0.5, Battery(14400, 3600), {"MOVE"}, 4, deviation=0.3
    )
    profile = loaded.vda5050["heavy"]
    assert profile.parameters == {"height": 0.5, "code": "7", "side": "007", "stationName": None}
    assert (profile.maps, profile.omit, profile.rejoin) == ({"ground": "001"}, ("maxSpeed",), "position")


def test_format_1_control_and_simulation():
    loaded = load_plant(FORMAT_1)
    assert loaded.control == Settings(
        policy="nearest",
        policy_settings={
            "my_rules:Mine": {"period": 120, "weight": 0.5, "size": 3, "greedy": True, "mode": "quick"}
        },
        seed=7,
        timeouts=Timeouts(
            resend=1, vehicle_silence=60, station_silence=30, mismatch=4, roll_call=6, reaction=0.2
        ),
        clearance=0.1,
        lookahead=3,
        position_tolerance=0.4,
        battery_reserve=20,
        battery_top_up=70,
        permit_wait=120,
        handling_attempts=2,
        stall_alarm=600,
        keep_ended=172800,
        max_ended=1000,
        max_waiting=2000,
    )
    changes, failures = (MixChange(28800, {"MOVE": 1}),), (Breakdowns(28800, 1200), Breakdowns(86400, 600))
    mix = {"Gehäuse": 3, "MOVE": 1}
    assert loaded.simulation == Simulation(4, mix, changes, Stops(0.05, 20), 0.1, 0.2, 90, 60, *failures)


@pytest.mark.parametrize("path", sorted((ROOT / "config/plants").glob("*.yaml")), ids=lambda path: path.stem)
def test_bundled_plants_load_alike_from_text_and_from_data(path):
    assert load_plant(path) == parse_plant(yaml.safe_load(path.read_text()))


def test_the_reference_page_names_every_key_and_its_example_loads():
    page = (ROOT / "docs/plant-file.md").read_text()
    assert parse_plant_text(re.search(r"```yaml\n(.*?)```", page, re.S)[1]).plant.products
    keys = {"job_tags": "plc", "store_places": "places", "setups": "setup"}  # where a field has another name
    keys |= dict.fromkeys(
        ("deviation", "charges_on_node", "load_id_is_job", "clears_finished_orders"), "vda5050"
    )
    for kind in (Settings, Timeouts, Simulation, Station, VehicleType):
        assert not [name for name in kind.__dataclass_fields__ if f"`{keys.get(name, name)}`" not in page]


NAMED = TINY.replace("SAW", "锯床").replace("MILL", "Fräse")


@pytest.mark.parametrize(
    "saved",
    [
        NAMED.encode("utf-8-sig"),
        NAMED.encode("utf-16"),
        NAMED.encode("utf-16-be"),
        NAMED.encode("utf-32"),
        NAMED.replace("\n", "\r\n").encode(),
        NAMED.replace("\n", "\r").encode(),
        NAMED.replace("\n", " \n\t\n").encode() + b"\x1a",
        NAMED.replace("  ", "\u00a0\u00a0").encode(),
        NAMED.replace("2min", "2 Min").replace("90s", "1min 30s").encode(),
        f"---\n{NAMED}---\n".encode(),
        unicodedata.normalize("NFD", NAMED).encode(),
    ],
    ids=range(11),
)
def test_files_as_people_save_them(saved, tmp_path):
    (tmp_path / "shop.yaml").write_bytes(saved)
    assert load_plant(tmp_path / "shop.yaml") == parse_plant_text(NAMED)


def test_a_legacy_code_page_is_refused_and_not_guessed(tmp_path):
    (tmp_path / "shop.yaml").write_bytes(NAMED.encode("gb18030"))
    with pytest.raises(InputError, match=r"line 3: byte 0x.. is not UTF-8 text; save the file as UTF-8"):
        load_plant(tmp_path / "shop.yaml")


@pytest.mark.parametrize("name", ["NO", "ON", "007", "1e3", "null", "12:30", "2024-01-01", "0x1F", "true"])
def test_names_stay_text(name):
    plant = parse_plant_text(
        TINY.replace("SAW:", f"{name}:").replace("BAY1", name).replace("IN_PICK", f"{name}0")
    )
    assert plant.plant.products["BRACKET"].operations[0] == {name: 120}
    assert plant.plant.vehicles["AGV1"].start == name


def test_the_parser_written_in_python_gives_the_same(monkeypatch):
    with_libyaml = load_plant(FORMAT_1)
    monkeypatch.setattr(yaml_document, "_LOADER", yaml.SafeLoader)
    assert load_plant(FORMAT_1) == with_libyaml


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90", 90), ("1.5h", 5400), ("12 min", 720), ("１２min", 720), ("250ms", 0.25), ("-1h30min", -5400)]
    + [
        (text, None)
        for text in ("12m", "1,5h", "1 2min", "min", "1..2s", "nan", "inf", "1h-5min", "12:30", "")
    ],
)
def test_durations(text, seconds):
    assert DURATION.parse(text) == seconds


# Each replaces the first `old` with `new`, and the message must point to that line.
MISTAKES = [
    ("input_buffer: 2", "input_bufer: 2", "'input_bufer'", "did you mean 'input_buffer'"),
    ("input_buffer: 2", "input_buffer: -2", "'-2'", "0 or more"),
    ("input_buffer: 2", "batch: 0", "'0'", "1 or more"),
    ("input_buffer: 2", "input_buffer: 2.5", "'2.5'", "whole number"),
    ("input_buffer: 2", "input_buffer:2", "'input_buffer:2'", "a space"),
    ("  MILL: {kind", "  SAW: {kind", "'SAW' is repeated", "first on line"),
    ("{SAW: 2min}", "{SAWW: 2min}", "unknown machine 'SAWW'", "did you mean 'SAW'"),
    ("{SAW: 2min}", "{IN: 2min}", "unknown machine 'IN'", "SAW, MILL"),
    ("{SAW: 2min}", "{}", "not an operation", "{M1: 12min}"),
    ("{SAW: 2min}", "{SAW: 2 parsecs}", "'2 parsecs'", "12min"),
    ("{SAW: 2min}", "{SAW: 2,5min}", "'5min'", "with a point"),
    ("{SAW: 2min}", "{SAW: -2min}", "'-2min'", "above 0"),
    ("{SAW: 2min}", "{SAW: 1e999}", "'1e999'", "seconds"),
    ("B: [4, 0]", "B: [.nan, 0]", "'.nan'", "metres"),
    ("B: [4, 0]", "B: [inf, 0]", "'inf'", "metres"),
    ("B: [4, 0]", "B: [4,5, 0]", "not a position", "with a point"),
    ("B: [4, 0]", "B: {x: 4, y: 0, theta: 90}", "'90'", "90deg"),
    ("B: [4, 0]", "B: [4, 0", "not valid YAML", "close each ["),
    ("    B: [4, 0]", "\tB: [4, 0]", "not valid YAML", "spaces, not tabs"),
    ("B: [4, 0]", "B：[4, 0]", "is not `key: value`", "full-width"),
    ("B: [4, 0]", "B: *home", "*home", "define &home"),
    ("B: [4, 0]", "B: !!python/tuple [4, 0]", "!!python/tuple", "remove it"),
    ("[B, IN_PICK, C]", "[B, IN_PIK, C]", "unknown node 'IN_PIK'", "'IN_PICK'"),
    ("[B, IN_PICK, C]", "[B]", "not a lane", "two nodes"),
    ("[B, IN_PICK, C]", "[B, B]", "to itself", "remove"),
    ("two_way: true", "two_way: maybe", "'maybe'", "true nor false"),
    ("two_way: true", "two_way: true, length: 1", "'1'", "3.00 or more"),
    ("two_way: true", "two_way: true, vehicle_types: [carier]", "'carier'", "'carrier'"),
    ("[C, BAY1], two_way: true", "[A, B], max_speed: 0.5", "earlier lane", "once"),
    ("parking: [BAY1, BAY2]", "parking: [BAY1, BAY1]", "'BAY1' is listed twice", "remove one"),
    ("kind: source", "kind: Source", "'Source'", "did you mean 'source'"),
    ("kind: source, pick: IN_PICK", "kind: source", "'pick' is missing", "add `pick"),
    ("pick: IN_PICK", "drop: IN_PICK", "a source has no 'drop'", "pick"),
    ("speed: 1.0", "speed: 0", "'0'", "above 0"),
    ("speed: 1.0", "speed: 1,5", "'5'", "with a point"),
    ("length: 1.2", "length: -1.2", "'-1.2'", "above 0"),
    ("length: 1.2", "length: 1200", "'1200'", "mm"),
    ("handling_time: 5s", "battery: {drive_time: 4h, charge_time: 1h}", "no charger", "chargers: ["),
    ("handling_time: 5s", "vda5050: {deviaton: 1}", "'deviaton'", "did you mean 'deviation'"),
    ("handling_time: 5s", "vda5050: {deviation: -1}", "'-1'", "greater than 0"),
    ("handling_time: 5s", "vda5050: {station_parameters: {SAG: {}}}", "'SAG'", "'SAW'"),
    ("start: BAY2", "start: BAY1", "AGV1 also starts on 'BAY1'", "its own node"),
    ("start: BAY2", "start: BAY2, serial: AGV1", "'AGV1'", "its own serial"),
    ("start: BAY2", "start: BAY2, serial: a/b", "'a/b'", "leave out the '/'"),
    ("start: BAY2", "start: BAY2, protocol: 1.1", "'1.1'", "2.0, 2.1, 3.0"),
    ("  AGV2: {", "  SAW: {", "also a station", "rename"),
    ("format: 1", "format: 2", "'2'", "upgrade"),
    ("format: 1", "control: {timeouts: {resend: 0}}", "'0'", "above 0"),
    ("{BRACKET: 1, SPACER: 1}", "{BRAKET: 1}", "'BRAKET'", "'BRACKET'"),
    ("{BRACKET: 1, SPACER: 1}", "{BRACKET: 0}", "every weight is 0", "above 0"),
    ("arrivals_per_hour: 24", "stops: {probability: 5, mean_time: 1}", "'5'", "at most 1"),
]


@pytest.mark.parametrize(("old", "new", "value", "fix"), MISTAKES, ids=[mistake[1] for mistake in MISTAKES])
def test_a_mistake_gets_its_line_its_value_and_a_fix(old, new, value, fix):
    line = TINY[: TINY.index(old)].count("\n") + 1
    message = refusal(TINY.replace(old, new, 1))
    assert re.match(rf"shop.yaml, line {line}\b", message), message
    assert value in message and fix in message, message


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "[D, SAW_DROP, SAW_PICK, E]",
            "[SAW_DROP, SAW_PICK, E]",
            "stations.SAW.drop: station SAW is unreachable",
        ),
        (
            "[D, SAW_DROP, SAW_PICK, E]",
            "[D, SAW_DROP, SAW_PICK]",
            "station SAW is unreachable on a round trip",
        ),
        ("[H, OUT_DROP, I]", "[H, OUT_DROP]", "station OUT is unreachable on a round trip"),
        ("[D, BAY2], two_way: true", "[D, BAY2]", "AGV2.start: no station can be reached from 'BAY2'"),
        ("handling_time: 5s", "products: [SPACER]", "no vehicle may carry 'BRACKET'"),
        ("  OUT: {", "  IN2: {kind: source, pick: A}\n  OUT: {", "has 2 sources; name one"),
    ],
)
def test_what_cannot_be_reached(old, new, message):
    assert message in refusal(TINY.replace(old, new))


def test_two_circuits_that_no_vehicle_joins():
    shop = yaml.safe_load(TINY)
    shop["layout"]["nodes"] |= {"X": [50, 0], "Y": [60, 0]}
    shop["layout"]["lanes"].append({"path": ["X", "Y"], "two_way": True})
    shop["stations"] |= {
        name: {"kind": "machine", "drop": n, "pick": n} for name, n in (("MILL", "X"), ("M3", "Y"))
    }
    shop["vehicles"]["AGV2"]["start"] = "X"
    with pytest.raises(InputError, match=r"BRACKET.operations\[2\]: MILL is unreachable from SAW"):
        parse_plant(shop)


def test_limits(tmp_path):
    assert "20 levels" in refusal("layout: " + "[" * 1_000_000)
    aliases = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]" for n in range(9)]
    assert "1,000,000 values" in refusal("\n".join(["a0: &a0 [x]", *aliases]))
    assert "20 levels" in refusal(
        "\n".join(["a0: &a0 [x]", *(f"a{n + 1}: &a{n + 1} [*a{n}]" for n in range(30))])
    )
    assert "1,000,000 values" in refusal("layout:\n" + "- 1\n" * 1_000_001)
    assert "refers to nothing" in refusal("layout: &loop [*loop]")
    assert "second YAML document" in refusal(f"{TINY}---\nname: other\n")
    (tmp_path / "big.yaml").write_bytes(b"#" * (MAX_PLANT_BYTES + 1))
    with pytest.raises(InputError, match="larger than the limit"):
        load_plant(tmp_path / "big.yaml")


@pytest.mark.parametrize("text", ["", "# nothing", "just words", "[1, 2]", '{"layouts": []}'])
def test_another_kind_of_file(text):
    assert "not a plant file" in refusal(text)


def test_only_a_draft_may_lack_places_for_jobs_to_start_and_end():
    draft = TINY[: TINY.index("products:")] + TINY[TINY.index("vehicle_types:") : TINY.index("simulation:")]
    assert parse_plant_text(draft).plant.products == {}
    draft = draft.replace("kind: sink, drop", "kind: source, pick")
    assert "no products" in refusal(draft)
    assert parse_plant_text(draft, draft=True).plant.products == {}


def test_serials_are_safe_and_distinct():
    serials = [default_serial(name) for name in ("AGV 1", "AGV/1", "AGV#1", "AGV-1", "小车", "大车", "Zoé")]
    assert len(set(serials)) == len(serials)
    assert all(re.fullmatch(r"[A-Za-z0-9_.:-]+", serial) for serial in serials)
    assert serials[3] == "AGV-1"


_TEXT = FORMAT_1.read_text()
_WORDS = [
    found.span() for found in re.finditer(r"[^\s:,{}\[\]]+", _TEXT) if found.start() > _TEXT.index("\n")
]
_ODD = [
    "",
    "~",
    "[]",
    "{}",
    "[[a]]",
    "{a: {b: c}}",
    "-1",
    "1e400",
    "nan",
    "9" * 5000,
    '"\\0"',
    '"\\ud800"',
    "*light",
    "²",
]


@settings(max_examples=250, derandomize=True, deadline=None)
@given(st.sampled_from(_WORDS), st.sampled_from(_ODD))
def test_no_change_of_one_word_crashes_the_loader(span, word):
    try:
        loaded = parse_plant_text(_TEXT[: span[0]] + word + _TEXT[span[1] :], str(FORMAT_1))
    except InputError as error:
        assert error.place.startswith("line ")
    else:
        assert all(math.isfinite(edge.length) for edge in loaded.plant.layout.edges.values())
