"""Reads the factsheet of any version."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from adapters.vda5050.json_values import MalformedMessage, count, entries, flag, number, section, text
from adapters.vda5050.optional_fields import read_optional_fields

# The name in 3.0 for each field of 2.x that was renamed.
RENAMED = {
    "agvKinematic": "mobileRobotKinematics",
    "agvClass": "mobileRobotClass",
    "agvGeometry": "mobileRobotGeometry",
    "agvActions": "mobileRobotActions",
    "maxLoadMass": "maximumLoadMass",
    "speedMin": "minimumSpeed",
    "speedMax": "maximumSpeed",
    "accelerationMax": "maximumAcceleration",
    "decelerationMax": "maximumDeceleration",
    "heightMin": "minimumHeight",
    "heightMax": "maximumHeight",
    "maxStringLens": "maximumStringLengths",
    "maxArrayLens": "maximumArrayLengths",
    "msgLen": "maximumMessageLength",
    "idLen": "maximumIdLength",
    "loadIdLen": "maximumLoadIdLength",
    "minOrderInterval": "minimumOrderInterval",
    "minStateInterval": "minimumStateInterval",
}


@dataclass(frozen=True, slots=True)
class Offer:
    """One action that a vehicle lists. Whatever is empty was not stated."""

    scopes: tuple[str, ...] = ()
    blocking: tuple[str, ...] = ()
    parameters: Mapping[str, str] = field(default_factory=dict)  # the data type of each key
    required: tuple[str, ...] = ()

    def allows(self, scope: str) -> bool:
        return scope in self.scopes or not self.scopes


@dataclass(frozen=True, slots=True)
class Factsheet:
    """What a vehicle says of itself. A field is None if there is no limit, or none is stated."""

    max_nodes: int | None = None
    max_message_bytes: int | None = None
    max_id_length: int | None = None
    max_load_id_length: int | None = None
    numeric_ids: bool = False
    min_order_interval: float = 0.0
    length: float | None = None
    width: float | None = None
    speed: float | None = None
    unsupported: frozenset[str] = frozenset()  # optional fields of an order
    required: frozenset[str] = frozenset()
    wanted: frozenset[str] = frozenset()
    actions: Mapping[str, Offer] = field(default_factory=dict)
    max_key_length: int | None = None
    max_parameters: int | None = None  # of one action
    max_node_actions: int | None = None
    max_actions: int | None = None  # in its state
    max_instant_actions: int | None = None  # in the list that 3.0 keeps for them
    load_types: tuple[str, ...] = ()
    load_positions: tuple[str, ...] = ()
    lowest_charge: float = 0.0
    highest_charge: float = 100.0

    def offer(self, action_type: str) -> Offer:
        return self.actions.get(action_type) or Offer()

    def lacks(self, action_type: str) -> bool:
        """An empty list is taken as one that nobody filled in."""
        return bool(self.actions) and action_type not in self.actions

    def takes_id(self, name: str) -> bool:
        digits = name.isascii() and name.isdigit()
        return (digits or not self.numeric_ids) and len(name) <= (self.max_id_length or len(name))


def _in_either_version(part: dict[str, Any], name: str) -> Any:
    return part.get(name, part.get(RENAMED.get(name, name)))


def _limit(part: dict[str, Any], name: str) -> int | None:
    return count(_in_either_version(part, name), name) or None


def _amount(part: dict[str, Any], name: str, most: float) -> float | None:
    return number(_in_either_version(part, name) or 0, name, 0, most) or None


def read_factsheet(message: dict[str, Any]) -> Factsheet:
    limits = section(message.get("protocolLimits"), "protocolLimits")
    strings = section(_in_either_version(limits, "maxStringLens"), "maxStringLens")
    arrays = section(_in_either_version(limits, "maxArrayLens"), "maxArrayLens")
    body = section(message.get("physicalParameters"), "physicalParameters")
    features = section(message.get("protocolFeatures"), "protocolFeatures")
    loads = message.get("loadSpecification")
    kind = message.get("typeSpecification")
    charging = _part(message.get("mobileRobotConfiguration"), "batteryCharging")
    unsupported, required, wanted = read_optional_fields(
        entries(features.get("optionalParameters"), "optionalParameters"),
        follows_a_line=_words(_part(kind, "navigationTypes")) == ("PHYSICAL_LINE_GUIDED",),
    )
    node_limits = [
        limit + extra
        for name, extra in (
            ("order.nodes", 0),
            ("order.edges", 1),
            ("state.nodeStates", 0),
            ("state.edgeStates", 1),
        )
        if (limit := _limit(arrays, name))
    ]
    return Factsheet(
        max_nodes=min(node_limits, default=None),
        max_message_bytes=_limit(strings, "msgLen"),
        max_id_length=_limit(strings, "idLen"),
        max_load_id_length=_limit(strings, "loadIdLen"),
        numeric_ids=flag(strings.get("idNumericalOnly"), "idNumericalOnly"),
        min_order_interval=_amount(section(limits.get("timing"), "timing"), "minOrderInterval", 3600) or 0.0,
        length=_amount(body, "length", 1e5),
        width=_amount(body, "width", 1e5),
        speed=_amount(body, "speedMax", 1e5),
        unsupported=unsupported,
        required=required,
        wanted=wanted,
        actions=_offers(entries(_in_either_version(features, "agvActions"), "agvActions")),
        max_key_length=_limit(strings, "enumLen"),
        max_parameters=_limit(arrays, "actions.actionsParameters"),
        max_node_actions=_limit(arrays, "node.actions"),
        max_actions=_limit(arrays, "state.actionStates"),
        max_instant_actions=_limit(arrays, "state.instantActionStates"),
        load_types=_names([_part(each, "loadType") for each in _items(_part(loads, "loadSets"))]),
        load_positions=_names(_part(loads, "loadPositions")),
        lowest_charge=max(
            _percent(_part(charging, name), 0, 90) or 0.0
            for name in ("criticalLowChargingLevel", "minimumDesiredChargingLevel")
        ),
        highest_charge=_percent(_part(charging, "maximumDesiredChargingLevel"), 40, 100) or 100.0,
    )


def _offers(listed: list[dict[str, Any]]) -> dict[str, Offer]:
    # A parameter with no `isOptional` is required only in a factsheet that marks others as optional.
    marks_optional = any(
        _part(parameter, "isOptional") is True
        for action in listed
        for parameter in _items(action.get("actionParameters"))
    )
    offers: dict[str, Offer] = {}
    for action in listed:
        if not (name := text(action.get("actionType"), "actionType")):
            continue
        parameters = {
            key: each for each in _items(action.get("actionParameters")) for key in _names(_part(each, "key"))
        }
        earlier = offers.get(name) or Offer()  # some list an action once for each scope
        offers[name] = Offer(
            earlier.scopes + _words(action.get("actionScopes")),
            earlier.blocking + _words(action.get("blockingTypes")),
            {key: str(each.get("valueDataType")).upper() for key, each in parameters.items()}
            or earlier.parameters,
            tuple(
                key
                for key, each in parameters.items()
                if each.get("isOptional", not marks_optional) in (False, "false")
            )
            or earlier.required,
        )
    return offers


# A slip in the details below must not cost us the limits, so these read what they can and refuse nothing.


def _part(value: Any, key: str) -> Any:
    return value.get(key) if isinstance(value, dict) else None


def _percent(value: Any, least: float, most: float) -> float | None:
    """Outside these bounds it would leave no charge to work with, and is probably a fraction or a filler."""
    try:
        return number(value, "a charging level", least, most)
    except MalformedMessage:
        return None


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _names(value: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name[:200] for name in _items(value) if name and isinstance(name, str)))


def _words(value: Any) -> tuple[str, ...]:
    return tuple(name.upper() for name in _names(value))
