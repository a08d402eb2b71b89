"""The `stations` and `products` sections."""

from collections.abc import Collection, Mapping

from adapters.files.entry import Entry, suggestion
from adapters.files.quantities import DURATION
from controller.model.plant import Product, Station, StationKind

MAX_BUFFER = 1_000_000
MAX_OPERATIONS = 200

_KEYS = {
    StationKind.SOURCE: ("pick", "output_buffer"),
    StationKind.MACHINE: ("drop", "pick", "input_buffer", "output_buffer", "requeue"),
    StationKind.SINK: ("drop", "input_buffer"),
}
_SHARED_KEYS = ("handshake", "reports_jobs", "plc")


def read_stations(section: Entry, nodes: Collection[str]) -> dict[str, Station]:
    return {name: _station(name, entry, nodes) for name, entry in section.named()}


def _station(name: str, entry: Entry, nodes: Collection[str]) -> Station:
    entry.allow("kind", *_KEYS[StationKind.MACHINE], *_SHARED_KEYS)
    kind = StationKind(entry.require("kind", "machine").one_of([kind.value for kind in _KEYS], "kind"))
    keys = _KEYS[kind]
    for key in _KEYS[StationKind.MACHINE]:
        if key not in keys and entry[key].given:
            raise entry[key].error(f"a {kind} has no {key!r}, only {' and '.join(keys)}; remove or rename it")
    return Station(
        name,
        kind,
        drop=entry.require("drop", "NODE").one_of(nodes, "node") if "drop" in keys else None,
        pick=entry.require("pick", "NODE").one_of(nodes, "node") if "pick" in keys else None,
        input_buffer=_buffer(entry["input_buffer"], kind),
        output_buffer=_buffer(entry["output_buffer"], kind),
        handshake=entry["handshake"].flag(),
        reports_jobs=entry["reports_jobs"].flag(default=True),
        requeue=entry["requeue"].flag(default=True),
    )


def _buffer(entry: Entry, kind: StationKind) -> int | None:
    if kind is StationKind.MACHINE:
        return entry.whole(1, MAX_BUFFER) if entry.given else 1
    return entry.whole(1, MAX_BUFFER) if entry.given and entry.value != "unlimited" else None


def read_products(section: Entry, stations: Mapping[str, Station]) -> dict[str, Product]:
    names = {
        kind: dict.fromkeys(name for name, station in stations.items() if station.kind is kind)
        for kind in StationKind
    }
    products = {}
    for name, entry in section.named():
        entry.allow("operations", "source", "sink")
        steps = entry.require("operations", "[{M1: 12min}]`, or for plain transport `operations: []")
        operations = steps.items("[{M1: 12min}, {M2: 90s}]")
        if len(operations) > MAX_OPERATIONS:
            raise steps.error(
                f"{len(operations)} operations are over the limit of {MAX_OPERATIONS}; use fewer"
            )
        products[name] = Product(
            name,
            tuple(_operation(step, names[StationKind.MACHINE]) for step in operations),
            source=_end(entry["source"], names[StationKind.SOURCE]),
            sink=_end(entry["sink"], names[StationKind.SINK]),
        )
    return products


def _operation(step: Entry, machines: Collection[str]) -> dict[str, float]:
    if not isinstance(step.value, dict) or not step.value:
        raise step.error(f"{step.shown} is not an operation; name machines and times, such as {{M1: 12min}}")
    times = {}
    for machine, entry in step.named():
        if machine not in machines:
            split_decimal = not entry.given and machine[0].isdigit()
            fix = "write decimals with a point" if split_decimal else suggestion(machine, machines)
            raise entry.error(f"unknown machine {machine!r}; {fix}")
        times[machine] = entry.positive(DURATION)
    return times


def _end(entry: Entry, stations: Collection[str]) -> str:
    kind = str(entry.key)
    if entry.value not in (None, ""):
        return entry.one_of(stations, kind)
    if not stations:
        raise entry.error(f"the plant has no {kind}; add a station with `kind: {kind}`")
    first = next(iter(stations))
    if len(stations) > 1:
        raise entry.error(f"the plant has {len(stations)} {kind}s; name one, such as `{kind}: {first}`")
    return first
