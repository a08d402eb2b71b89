"""The jobs that a station's PLC can call for."""

from collections.abc import Mapping
from dataclasses import replace

from adapters.files.entry import Entry
from adapters.own_routing import product_name
from adapters.plc.tag_map import CALL_ROLES, MOST_CALLS, Call, TagMap
from controller.errors import InputError
from controller.jobs import ids
from controller.model.plant import Plant
from controller.model.transport import find_product

_LONGEST_TICKET = str(2**31 - 1)
_EXAMPLE = "[{from: RACK, to: LINE}]"


def with_calls(stations: Entry, plant: Plant, tag_maps: Mapping[str, TagMap]) -> dict[str, TagMap]:
    """They are read last, since a job's id must fit the PLCs of other stations too."""
    completed = dict(tag_maps)
    for name, entry in stations.named():
        section = entry["plc"]
        if name not in tag_maps or not (section["calls"].given or tag_maps[name].tags.keys() & CALL_ROLES):
            continue
        for role in CALL_ROLES:
            section["tags"].require(
                role, "holding ADDRESS" if tag_maps[name].endpoint.is_modbus else "ns=2;s=NAME"
            )
        listed = section.require("calls", _EXAMPLE).items(_EXAMPLE)
        if not 1 <= len(listed) <= MOST_CALLS:
            raise section["calls"].error(f"list 1 to {MOST_CALLS} calls, such as {_EXAMPLE}")
        completed[name] = replace(tag_maps[name], calls=tuple(_call(each, name, plant) for each in listed))
    return completed


def _call(entry: Entry, station: str, plant: Plant) -> Call:
    entry.allow("product", "from", "to", "priority")
    listed, origin, to = (
        entry[key].name() if entry[key].given else None for key in ("product", "from", "to")
    )
    try:
        product = find_product(plant, product_name(listed, origin, to, ()))
    except InputError as error:
        raise entry.error(error.message) from None
    except ValueError as error:
        raise entry.error(str(error)) from None
    priority = entry["priority"].whole(-1_000_000, 1_000_000) if entry["priority"].given else 0
    if problem := ids.problem(_LONGEST_TICKET, plant, product):
        cause = problem.partition(";")[0]
        raise entry.error(f"a called job's id has ten digits, and {cause}; widen that PLC's job tags")
    has_room = ids.problem(f"{station}-{_LONGEST_TICKET}", plant, product) is None
    return Call(product.name, priority, f"{station}-" if has_room else "")
