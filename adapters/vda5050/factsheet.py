"""The factsheet: read from any version, and written for a virtual vehicle."""

from dataclasses import dataclass
from typing import Any

from adapters.vda5050.dialect import ACTION_TYPES, CLEAR_INSTANT_ACTIONS, Dialect
from adapters.vda5050.json_values import count, entries, flag, number, section, text
from adapters.vda5050.profile import Profile
from controller.events import VehicleDescribed
from controller.model.plant import VehicleType

_OPTIONAL_FIELDS = {
    "theta": "theta",
    "alloweddeviationxy": "allowedDeviationXY",
    "alloweddeviationtheta": "allowedDeviationTheta",
    "maxspeed": "maxSpeed",
    "maximumspeed": "maxSpeed",
}
# The name in 3.0 for each field of 2.x that was renamed.
_RENAMED = {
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
    actions: frozenset[str] = frozenset()

    def takes_id(self, name: str) -> bool:
        digits = name.isascii() and name.isdigit()
        return (digits or not self.numeric_ids) and len(name) <= (self.max_id_length or len(name))


def _in_either_version(part: dict[str, Any], name: str) -> Any:
    return part.get(name, part.get(_RENAMED.get(name, name)))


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
        unsupported=_unsupported(entries(features.get("optionalParameters"), "optionalParameters")),
        actions=frozenset(
            text(action.get("actionType"), "actionType")
            for action in entries(_in_either_version(features, "agvActions"), "agvActions")
        ),
    )


def _unsupported(listed: list[dict[str, Any]]) -> frozenset[str]:
    """The optional fields that the vehicle does not list.

    An empty list is taken as one that nobody filled in, so it rules nothing out.
    """
    names = {text(entry.get("parameter"), "parameter").rpartition(".")[2].lower() for entry in listed}
    supported = {field for name, field in _OPTIONAL_FIELDS.items() if name in names}
    return frozenset(set(_OPTIONAL_FIELDS.values()) - supported if listed else ())


def write_factsheet(
    described: VehicleDescribed, kind: VehicleType, profile: Profile, dialect: Dialect
) -> dict[str, Any]:
    def named(**fields: Any) -> dict[str, Any]:
        return {
            _RENAMED.get(key, key) if dialect.is_version_3 else key: value for key, value in fields.items()
        }

    instant = [*ACTION_TYPES.values(), *([CLEAR_INSTANT_ACTIONS] if dialect.is_version_3 else [])]
    scopes = dict.fromkeys(instant, "INSTANT") | {profile.pick_action: "NODE", profile.drop_action: "NODE"}
    interruption = {"pauseAllowed": False, "cancelAllowed": False} if dialect.is_version_3 else {}
    pose = ("", ".theta", ".allowedDeviationXY", ".allowedDeviationTheta")
    optional = [f"order.nodes.nodePosition{part}" for part in pose] + [f"order.edges.{dialect.speed_limit}"]
    acceleration = kind.acceleration or 100.0
    return named(
        typeSpecification=named(
            seriesName=kind.name,
            agvKinematic="DIFFERENTIAL" if dialect.is_version_3 else "DIFF",
            agvClass="CARRIER",
            maxLoadMass=1000,
            localizationTypes=["NATURAL"],
            navigationTypes=["VIRTUAL_LINE_GUIDED"],
        ),
        physicalParameters=named(
            speedMin=0,
            speedMax=kind.speed,
            accelerationMax=acceleration,
            decelerationMax=acceleration,
            heightMin=0.5,
            heightMax=0.5,
            width=described.width or kind.width,
            length=described.length or kind.length,
        ),
        protocolLimits=named(
            maxStringLens={},
            maxArrayLens={"order.nodes": described.max_nodes} if described.max_nodes else {},
            timing=named(minOrderInterval=described.min_order_interval, minStateInterval=0),
        ),
        protocolFeatures=named(
            optionalParameters=[{"parameter": name, "support": "SUPPORTED"} for name in optional],
            agvActions=[
                {"actionType": name, "actionScopes": [scope], **interruption}
                for name, scope in scopes.items()
            ],
        ),
        agvGeometry={},
        loadSpecification={},
    )
