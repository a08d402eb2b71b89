"""The `vehicle_types` and `vehicles` sections."""

import hashlib
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from adapters.files.entry import Entry
from adapters.files.plant.track_rules import read_angle, read_point
from adapters.files.quantities import ACCELERATION, DISTANCE, DURATION, PERCENT, SPEED
from adapters.vda5050.profile import Profile
from controller.model.plant import Battery, Outline, Plant, Vehicle, VehicleType

MAX_VEHICLES = 5_000
MAX_VEHICLE_SIZE = 50.0  # metres; a larger number is probably millimetres without their unit
_LOWEST_CEILING = 40.0
SLOWEST_VEHICLE, FASTEST_VEHICLE = 0.05, 5.0  # metres a second
PROTOCOLS = ("2.0", "2.1", "3.0")

_TYPE_KEYS = ("speed", "length", "width", "handling_time", "acceleration", "battery", "products", "horizon")
_STEERING_KEYS = ("reverses", "turns_on_spot", "turn_time", "reference", "empty", "load_sets")
_NOT_IN_A_SERIAL = re.compile(r"[^A-Za-z0-9_.:-]+")


def read_vehicle_types(section: Entry, products: Collection[str]) -> dict[str, VehicleType]:
    return {name: _vehicle_type(name, entry, products) for name, entry in section.named()}


def _vehicle_type(name: str, entry: Entry, products: Collection[str]) -> VehicleType:
    entry.allow(*_TYPE_KEYS, "docking_depth", "vda5050", *_STEERING_KEYS)
    optional: dict[str, Any] = {}
    if entry["handling_time"].given:
        optional["handling_time"] = entry["handling_time"].amount(DURATION)
    if entry["acceleration"].given:
        optional["acceleration"] = entry["acceleration"].positive(ACCELERATION)
    if entry["battery"].given:
        optional["battery"] = _battery(entry["battery"])
    if entry["docking_depth"].given:
        optional["docking_depth"] = _size(entry["docking_depth"])
    if entry["vda5050"].given:
        optional.update(known_to_the_core(entry["vda5050"].validated(Profile)))
    if entry["products"].given:
        optional["products"] = frozenset(entry["products"].some_of(products, "product"))
    if entry["horizon"].given:
        optional["horizon"] = entry["horizon"].whole(0, 10_000)
    kind = VehicleType(
        name,
        speed=entry.require("speed", "1.0").positive(SPEED),
        length=_size(entry.require("length", "1.2")),
        width=_size(entry.require("width", "0.8")),
        **optional,
    )
    return _with_steering(kind, entry, products)


def _with_steering(kind: VehicleType, entry: Entry, products: Collection[str]) -> VehicleType:
    turns, turn_time = entry["turns_on_spot"].flag(default=True), entry["turn_time"]
    if turn_time.given and not turns:
        raise turn_time.error("the type cannot turn on the spot; remove this, or `turns_on_spot`")
    kind = replace(
        kind,
        reverses=entry["reverses"].flag(default=True),
        turns_on_spot=turns,
        turn_time=turn_time.amount(DURATION) if turn_time.given else 0.0,
        reference=_reference(entry["reference"], kind.length, kind.width),
        load_sets=_load_sets(entry["load_sets"], products),
    )
    return replace(kind, empty=_empty_outline(entry["empty"], kind)) if entry["empty"].given else kind


def _reference(entry: Entry, length: float, width: float) -> tuple[float, float]:
    if not entry.given:
        return 0.0, 0.0
    ahead, aside = (
        read_point(entry) if isinstance(entry.value, list | tuple) else (entry.signed(DISTANCE), 0.0)
    )
    if abs(ahead) > length or abs(aside) > width:
        raise entry.error(
            f"{entry.shown} is far outside the vehicle; give metres ahead of its centre, or 400mm"
        )
    return ahead, aside


def _empty_outline(entry: Entry, kind: VehicleType) -> Outline | None:
    entry.allow("length", "width", "reference")
    length = _size(entry["length"]) if entry["length"].given else kind.length
    width = _size(entry["width"]) if entry["width"].given else kind.width
    reference = _reference(entry["reference"], length, width) if entry["reference"].given else kind.reference
    empty, loaded = Outline.of(length, width, reference), kind.outline(loaded=True)
    for side in ("front", "back", "left", "right"):
        if (excess := getattr(empty, side) - getattr(loaded, side)) > 1e-9:
            raise entry.error(
                f"empty, it would reach {excess:.2f} m further at the {side} than loaded; the type's own "
                "length and width are those with a load, and `reference` is counted from each centre"
            )
    return None if empty == loaded else empty


def _load_sets(entry: Entry, products: Collection[str]) -> tuple[tuple[str, str], ...]:
    sets: dict[str, str] = {}
    for name, listed in entry.named():
        for product in listed.some_of(products, "product"):
            if sets.setdefault(product, name) != name:
                raise listed.error(f"{product!r} is in the load set {sets[product]!r} too; list it once")
    return tuple(sets.items())


def known_to_the_core(profile: Profile) -> dict[str, Any]:
    """The fields of a vehicle type that follow from its `vda5050` settings."""
    return {
        "deviation": profile.deviation or 0.0,
        "charges_on_node": profile.charging_on_node or profile.docking_action is not None,
        "load_id_is_job": profile.load_id_is_job,
        "clears_finished_orders": profile.clears_finished_orders,
    }


def _battery(entry: Entry) -> Battery:
    entry.allow("drive_time", "charge_time", "standby_time", "ceiling")
    ceiling = entry["ceiling"].positive(PERCENT) if entry["ceiling"].given else 100.0
    if ceiling < _LOWEST_CEILING:
        raise entry["ceiling"].error(
            f"a ceiling of {ceiling:g}% leaves too little to work with; write it as 80%"
        )
    return Battery(
        entry.require("drive_time", "4h").positive(DURATION),
        entry.require("charge_time", "1h").positive(DURATION),
        entry["standby_time"].positive(DURATION) if entry["standby_time"].given else None,
        ceiling,
    )


def speed_warnings(section: Entry, types: Mapping[str, VehicleType]) -> list[str]:
    """A bare speed from a data sheet is often in metres a minute or millimetres a second."""
    warnings = []
    for name, kind in types.items():
        if not SLOWEST_VEHICLE <= kind.speed <= FASTEST_VEHICLE:
            unit = "mm/s" if kind.speed >= 200 else "m/min" if kind.speed >= 15 else "km/h"
            fix = f"if you mean {unit}, write `{kind.speed:g} {unit}`" if kind.speed > 1 else "check its unit"
            problem = (
                f"{kind.speed:g} m/s is a speed that no such vehicle has (most drive 0.5 to 2 m/s); {fix}"
            )
            entry = dict(section.named())[name]["speed"]
            warning = entry.error(problem)
            warnings.append(f"{warning.place}: {warning.message}")
    return warnings


def _size(entry: Entry) -> float:
    metres = entry.positive(DISTANCE)
    if metres > MAX_VEHICLE_SIZE:
        raise entry.error(f"{entry.shown} metres is too large for a vehicle; write millimetres as 800mm")
    return metres


def read_profiles(section: Entry, plant: Plant) -> dict[str, Profile]:
    profiles = {}
    for name, kind in section.named():
        entry = kind["vda5050"]
        if entry.given:
            profiles[name] = entry.validated(Profile)
            entry["station_parameters"].allow(*plant.stations)
            entry["product_parameters"].allow(*plant.products)
            entry["maps"].allow(*dict.fromkeys(node.map_id for node in plant.layout.nodes.values()))
    return profiles


def read_vehicles(
    section: Entry, types: Mapping[str, VehicleType], nodes: Collection[str], stations: Collection[str]
) -> dict[str, Vehicle]:
    vehicles: dict[str, Vehicle] = {}
    starts: dict[str, str] = {}
    identities: dict[tuple[str, str], str] = {}
    for name, entry in section.named():
        if len(vehicles) >= MAX_VEHICLES:
            raise entry.error(f"over the limit of {MAX_VEHICLES:,} vehicles; use fewer")
        if name in stations:
            raise entry.error(f"{name!r} is also a station's name; rename one of them")
        vehicle = vehicles[name] = _vehicle(name, entry, types, nodes)
        if (other := starts.setdefault(vehicle.start, name)) != name:
            raise entry["start"].error(f"{other} also starts on {vehicle.start!r}; give each its own node")
        if (other := identities.setdefault((vehicle.manufacturer, vehicle.serial), name)) != name:
            raise entry["serial"].error(
                f"{other} also has manufacturer {vehicle.manufacturer!r} and serial {vehicle.serial!r}, "
                "so the two would share their topics; give each its own serial"
            )
    if not vehicles:
        raise section.error("there are no vehicles; add `vehicles: {AGV1: {type: TYPE, start: NODE}}`")
    return vehicles


def _vehicle(name: str, entry: Entry, types: Mapping[str, VehicleType], nodes: Collection[str]) -> Vehicle:
    entry.allow("type", "start", "manufacturer", "serial", "protocol", "heading")
    kind = next(iter(types), "TYPE")
    if len(types) != 1 or entry["type"].given:
        kind = entry.require("type", kind).one_of(types, "vehicle type")
    optional: dict[str, Any] = {"serial": default_serial(name), "heading": read_angle(entry["heading"])}
    for key in ("manufacturer", "serial"):
        if entry[key].given:
            optional[key] = _topic_level(entry[key])
    if entry["protocol"].given:
        optional["protocol"] = _protocol(entry["protocol"])
    return Vehicle(name, types[kind], entry.require("start", "NODE").one_of(nodes, "node"), **optional)


def default_serial(name: str) -> str:
    """The vehicle's name, if VDA 5050 allows it as a serial number.

    Otherwise the serial gets a digest of the name, which keeps two such names apart.
    """
    if not _NOT_IN_A_SERIAL.search(name):
        return name
    unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    readable = _NOT_IN_A_SERIAL.sub("-", unaccented).strip("-") or "vehicle"
    return f"{readable}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def _topic_level(entry: Entry) -> str:
    level = entry.name()
    if found := re.search(r"[/+#$]", level):
        raise entry.error(f"{level!r} cannot be part of an MQTT topic; leave out the {found[0]!r}")
    return level


def _protocol(entry: Entry) -> str:
    found = re.fullmatch(r"[vV]?(\d)(?:\.(\d)(?:\.\d+)?)?", entry.name())
    version = f"{found[1]}.{found[2] or 0}" if found else ""
    return version if version in PROTOCOLS else entry.one_of(PROTOCOLS, "VDA 5050 version")
