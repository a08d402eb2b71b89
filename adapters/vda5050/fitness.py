"""Whether we can send all that a vehicle's factsheet requires."""

from collections.abc import Iterator
from typing import Any

from adapters.vda5050.factsheet import Factsheet
from adapters.vda5050.optional_fields import NEVER_SENT
from adapters.vda5050.orders import OrderWriter
from adapters.vda5050.profile import Profile
from controller.commands import Action, Ask, Handling, Request
from controller.model.plant import Plant, VehicleType
from controller.model.roadmap import Roadmap, has_rules
from controller.model.rules import ON_DEMAND, track_action_id

_REASONS_SHOWN = 3
_LANE_KEYS = {
    "direction": "direction",
    "maxHeight": "max_height",
    "minHeight": "min_height",
    "maxRotationSpeed": "max_rotation_speed",
}
_OVERRULE = "if the factsheet is wrong, set vda5050.check_factsheet to false"


def why_unusable(plant: Plant, kind: VehicleType, profile: Profile, writer: OrderWriter) -> str:
    """Empty if nothing is in the way. `writer` has been given the factsheet."""
    found = (
        *_fields(plant, profile, writer),
        *_lanes(plant, kind, profile, writer.factsheet),
        *_actions_on_the_way(plant, kind, writer.factsheet),
        *_handling(plant, kind, writer),
        *_charging(kind, profile, writer),
    )
    reasons = list(dict.fromkeys(found))[:_REASONS_SHOWN]
    return "its factsheet " + "; it also ".join(reasons) if reasons else ""


def _fields(plant: Plant, profile: Profile, writer: OrderWriter) -> Iterator[str]:
    sheet = writer.factsheet
    if beyond := [field for field in NEVER_SENT if field in sheet.required]:
        yield (f"requires {' and '.join(beyond)} in orders, which shopfleet cannot send ({_OVERRULE})")
    if omitted := [field for field in profile.omit if field in sheet.required]:
        yield f"requires {' and '.join(omitted)} (take that out of vda5050.omit)"
    if "theta" in sheet.required:
        for name, node in plant.layout.nodes.items():
            if node.theta is None:
                yield f"requires a heading at every node, and {name} has none (give each node a theta)"
                break
    if not writer.ids.suffice:
        yield f"limits ids to {sheet.max_id_length} characters, too few to number the nodes and lanes"


def _lanes(plant: Plant, kind: VehicleType, profile: Profile, sheet: Factsheet) -> Iterator[str]:
    for field, key in _LANE_KEYS.items():
        lacking = (lane for lane in plant.layout.edges_of(kind.name) if getattr(lane.rules, key) is None)
        if field in sheet.required and (lane := next(lacking, None)):
            where = f"{lane.start} to {lane.end}"
            yield f"requires {field} on every edge, and {where} has none (give each lane a {key})"
    if "orientation" in sheet.unsupported.difference(profile.omit) and has_rules(plant.layout, kind):
        manoeuvres = (
            manoeuvre
            for manoeuvres in Roadmap(plant.layout, kind).manoeuvres
            for manoeuvre in manoeuvres.values()
        )
        if lane := next(
            (m.edge for m in manoeuvres if m.orientation or m.edge.rules.orientation_is_global), None
        ):
            yield (
                f"takes no orientation, and {lane.start} to {lane.end} is not always driven forwards "
                "(if the vehicle knows that itself, add orientation to vda5050.omit)"
            )


def _actions_on_the_way(plant: Plant, kind: VehicleType, sheet: Factsheet) -> Iterator[str]:
    places = {
        "NODE": ((name, node.for_type(kind.name).rules.actions) for name, node in plant.layout.nodes.items()),
        "EDGE": ((f"{e.start} to {e.end}", e.rules.actions) for e in plant.layout.edges_of(kind.name)),
    }
    reported = set()
    for scope, listed in places.items():
        for place, name in (
            (place, a.type) for place, actions in listed for a in actions if a.type not in ON_DEMAND
        ):
            if not sheet.takes_id(track_action_id("00", 0, 0)):
                yield f"limits ids to {sheet.max_id_length} characters, too few for the actions on the way"
            if (sheet.lacks(name) or not sheet.offer(name).allows(scope)) and (scope, name) not in reported:
                reported.add((scope, name))
                yield f"lists no action {name} for {scope.lower()}s, as needed at {place} ({_OVERRULE})"


def _handling(plant: Plant, kind: VehicleType, writer: OrderWriter) -> Iterator[str]:
    sheet = writer.factsheet
    if not (sheet.actions or sheet.load_types or sheet.max_parameters):
        return
    for product in filter(kind.carries, plant.products):
        for name, station in plant.stations.items():
            for handling, node in ((Handling.PICK, station.pick), (Handling.DROP, station.drop)):
                if node is None:
                    continue
                body = writer.actions.handling(
                    Action("1", handling, "1", product, name), writer.rules_at(node)
                )
                yield from _on_a_node(sheet, body, f"{handling}_action")
                yield from _parameters(sheet, body, f"{handling}_parameters")
                load = _values(body).get("loadType")
                if sheet.load_types and load is not None and str(load) not in sheet.load_types:
                    yield (
                        f"lists the load types {', '.join(sheet.load_types)}, and not {load} "
                        "(set loadType in vda5050.parameters or product_parameters)"
                    )


def _charging(kind: VehicleType, profile: Profile, writer: OrderWriter) -> Iterator[str]:
    """A charging action that is not listed is tried all the same, and raises an alarm if it fails."""
    if kind.battery is None:
        return
    for request in (Request.START_CHARGING, Request.STOP_CHARGING):
        body = writer.actions.instant(Ask("", "1", request))
        yield from _parameters(writer.factsheet, body, "charging_parameters")
    if profile.docking_action:
        body = writer.actions.docking("1")
        yield from _on_a_node(writer.factsheet, body, "docking_action")
        yield from _parameters(writer.factsheet, body, "docking_parameters")


def _on_a_node(sheet: Factsheet, body: dict[str, Any], setting: str) -> Iterator[str]:
    name = body["actionType"]
    if sheet.lacks(name) or not sheet.offer(name).allows("NODE"):
        others = ", ".join([each for each, offer in sheet.actions.items() if offer.allows("NODE")][:12])
        advice = f"set vda5050.{setting} to one of {others}" if others else "it lists none at all"
        yield f"lists no action {name} for nodes ({advice}; {_OVERRULE})"


def _parameters(sheet: Factsheet, body: dict[str, Any], setting: str) -> Iterator[str]:
    name, values = body["actionType"], _values(body)
    if missing := [key for key in sheet.offer(name).required if key not in values]:
        yield f"requires {' and '.join(missing)} for {name} (add that to vda5050.{setting})"
    if sheet.max_parameters and len(values) > sheet.max_parameters:
        yield (
            f"allows {sheet.max_parameters} parameters, and {name} has {len(values)} "
            f"(remove some with null in vda5050.{setting})"
        )


def _values(body: dict[str, Any]) -> dict[str, Any]:
    return {parameter["key"]: parameter["value"] for parameter in body.get("actionParameters", ())}
