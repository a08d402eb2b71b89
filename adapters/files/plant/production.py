"""The `stations` and `products` sections."""

from collections.abc import Collection, Iterator, Mapping

from adapters.files.entry import Entry, suggestion
from adapters.files.quantities import DURATION
from controller.model.plant import Product, Station, StationKind
from controller.model.routing import PLAIN, Details
from controller.model.setups import Setups
from controller.model.transport import MAX_OPERATIONS

MAX_BUFFER = 1_000_000
MAX_BATCH = 1000

_KEYS = {
    StationKind.SOURCE: ("pick", "output_buffer"),
    StationKind.MACHINE: (
        *("drop", "pick", "input_buffer", "output_buffer", "requeue"),
        *("batch", "setup", "chooses", "manual"),
    ),
    StationKind.SINK: ("drop", "input_buffer"),
    StationKind.STORE: ("drop", "pick", "places", "group", "overflow"),
}
_ALL_KEYS = tuple(dict.fromkeys(key for keys in _KEYS.values() for key in keys))
_SHARED_KEYS = ("handshake", "reports_jobs", "plc")


def read_stations(section: Entry, nodes: Collection[str]) -> dict[str, Station]:
    stations = {name: _station(name, entry, nodes) for name, entry in section.named()}
    for name, station in stations.items():
        if station.group in stations:
            raise section[name]["group"].error(
                f"{station.group!r} is also a station; give the group another name"
            )
    return stations


def _station(name: str, entry: Entry, nodes: Collection[str]) -> Station:
    entry.allow("kind", *_ALL_KEYS, *_SHARED_KEYS)
    kind = StationKind(entry.require("kind", "machine").one_of([kind.value for kind in _KEYS], "kind"))
    keys = _KEYS[kind]
    its_keys = f"{', '.join(keys[:-1])} and {keys[-1]}"
    for key in _ALL_KEYS:
        if key not in keys and entry[key].given:
            raise entry[key].error(f"a {kind} has no {key!r}, only {its_keys}; remove or rename it")
    batch = entry["batch"].whole(1, MAX_BATCH) if entry["batch"].given else 1
    station = Station(
        name,
        kind,
        drop=entry.require("drop", "NODE").one_of(nodes, "node") if "drop" in keys else None,
        pick=entry.require("pick", "NODE").one_of(nodes, "node") if "pick" in keys else None,
        input_buffer=_buffer(entry["input_buffer"], kind, batch),
        output_buffer=_buffer(entry["output_buffer"], kind, batch),
        handshake=entry["handshake"].flag(),
        reports_jobs=entry["reports_jobs"].flag(default=True),
        requeue=entry["requeue"].flag(default=True),
        store_places=_buffer(entry["places"], kind) if "places" in keys else None,
        group=entry["group"].name() if entry["group"].given else None,
        overflow=entry["overflow"].flag(),
        batch=batch,
        setups=_setups(entry["setup"]),
        chooses=entry["chooses"].flag(default=batch > 1),
        manual=entry["manual"].flag(),
    )
    _check_abilities(entry, station)
    return station


def _buffer(entry: Entry, kind: StationKind, batch: int = 1) -> int | None:
    if kind is StationKind.MACHINE:
        return entry.whole(0, MAX_BUFFER) if entry.given else batch
    return entry.whole(1, MAX_BUFFER) if entry.given and entry.value != "unlimited" else None


def _setups(entry: Entry) -> Setups | None:
    if not entry.given:
        return None
    if not isinstance(entry.value, dict):
        return Setups(entry.amount(DURATION))
    table = {}
    for old, row in entry.named():
        if old == "default":
            continue
        if not isinstance(row.value, dict):
            raise row.error(
                f"{row.shown} names no family to change to; write it as {{{old}: {{OTHER: 5min}}}}"
            )
        if row[old].given and row[old].amount(DURATION):
            raise row[old].error("jobs of one family need no set-up between them; add it to the operation")
        table[old] = {new: time.amount(DURATION) for new, time in row.named()}
    return Setups(entry["default"].amount(DURATION) if entry["default"].given else 0.0, table)


def _check_abilities(entry: Entry, station: Station) -> None:
    for key in ("batch", "chooses"):
        if station.is_called and entry[key].given and not station.reports_jobs:
            raise entry[key].error(
                "a station that only counts parts cannot be told which jobs to start; "
                f"let it report job ids, or remove {key!r}"
            )


def idle_abilities(stations: Mapping[str, Station], products: Mapping[str, Product]) -> Iterator[str]:
    """Warnings of what a station is said to do, but will not."""
    for name, station in stations.items():
        if station.batch_size < station.batch:
            yield (
                f"{name} gathers a batch in its input buffer, so it takes at most {station.batch_size} "
                f"and not {station.batch}. Give it `input_buffer: {station.batch}`."
            )
        if station.setups is not None and products:
            steps = ((each, step) for each in products.values() for step in range(len(each.operations)))
            used = {each.family(step) for each, step in steps if name in each.operations[step]}
            named = (family for old, row in station.setups.table.items() for family in (old, *row))
            if unknown := [family for family in dict.fromkeys(named) if family not in used]:
                yield f"{name} has set-ups for {', '.join(unknown[:12])}, but no product has such a family."


def read_products(section: Entry, stations: Mapping[str, Station]) -> dict[str, Product]:
    names = {
        kind: dict.fromkeys(name for name, station in stations.items() if station.kind is kind)
        for kind in StationKind
    }
    stores = names[StationKind.STORE]
    groups = [station.group for station in stations.values() if station.group]
    products = {}
    for name, entry in section.named():
        entry.allow("operations", "source", "sink")
        steps = entry.require("operations", "[{M1: 12min}]`, or for plain transport `operations: []")
        operations = steps.items("[{M1: 12min}, {M2: 90s}]")
        if len(operations) > MAX_OPERATIONS:
            raise steps.error(
                f"{len(operations)} operations are over the limit of {MAX_OPERATIONS}; use fewer"
            )
        ends = dict.fromkeys((*names[StationKind.SINK], *stores, *groups))
        details = tuple(_details(step, number, ends) for number, step in enumerate(operations, 1))
        products[name] = Product(
            name,
            tuple(_operation(step, names[StationKind.MACHINE]) for step in operations),
            source=_end(entry["source"], names[StationKind.SOURCE], [*stores]),
            sink=_end(entry["sink"], names[StationKind.SINK], [*stores, *groups]),
            details=() if all(each == PLAIN for each in details) else details,
        )
        if not operations and products[name].source == products[name].sink:
            raise entry["sink"].error("a plain transport cannot end where it starts; name another store")
    return products


def _is_long(step: Entry) -> bool:
    return isinstance(step.value, dict) and isinstance(step.value.get("machines"), dict)


def _details(step: Entry, number: int, ends: Collection[str]) -> Details:
    if not _is_long(step):
        return PLAIN
    step.allow("machines", "family", "rework", "scrap")
    if step["rework"].given and step["rework"].whole(1) > number:
        raise step["rework"].error(f"a part can only go back; name an operation from 1 to {number}")
    return Details(
        step["family"].name() if step["family"].given else "",
        step["rework"].whole(1) - 1 if step["rework"].given else None,
        step["scrap"].one_of(ends, "sink or store") if step["scrap"].given else None,
    )


def _operation(step: Entry, machines: Collection[str]) -> dict[str, float]:
    step = step["machines"] if _is_long(step) else step
    if not isinstance(step.value, dict) or not step.value:
        raise step.error(f"{step.shown} is not an operation; name machines and times, such as {{M1: 12min}}")
    times = {}
    for machine, entry in step.named():
        if machine not in machines:
            split_decimal = not entry.given and machine[0].isdigit()
            fix = "write decimals with a point" if split_decimal else suggestion(machine, machines)
            if machine in ("family", "rework", "scrap"):
                fix = f"write the operation as {{machines: {{M1: 12min}}, {machine}: ...}}"
            raise entry.error(f"unknown machine {machine!r}; {fix}")
        times[machine] = entry.positive(DURATION)
    return times


def _end(entry: Entry, stations: Collection[str], stores: Collection[str]) -> str:
    """A store is an end only where it is named."""
    kind = str(entry.key)
    if entry.value not in (None, ""):
        return entry.one_of(dict.fromkeys((*stations, *stores)), kind)
    if not stations:
        other = f", or name a store, such as `{kind}: {next(iter(stores))}`" if stores else ""
        raise entry.error(f"the plant has no {kind}; add a station with `kind: {kind}`{other}")
    first = next(iter(stations))
    if len(stations) > 1:
        raise entry.error(f"the plant has {len(stations)} {kind}s; name one, such as `{kind}: {first}`")
    return first
