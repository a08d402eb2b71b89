"""Writes the factsheet of a virtual vehicle."""

from typing import Any

from adapters.vda5050.dialect import CLEAR_INSTANT_ACTIONS, Dialect
from adapters.vda5050.factsheet import RENAMED
from adapters.vda5050.profile import Profile
from adapters.vda5050.vehicle_manner import MannerReader
from controller.commands import Request
from controller.events import VehicleDescribed
from controller.model.plant import VehicleType

BEEP = "beep"  # a maker's own action, which does nothing


def offered_actions(described: VehicleDescribed, profile: Profile, dialect: Dialect) -> dict[str, list[str]]:
    """The scopes of each action type."""
    scopes = {}
    for request, name in dialect.action_types(profile).items():
        if request in described.on_node_only:
            scopes[name] = ["NODE"]
        elif request in (Request.START_CHARGING, Request.STOP_CHARGING):
            scopes[name] = ["INSTANT", "NODE"]
        elif request is not Request.WAKE or dialect.is_version_3:
            scopes[name] = ["INSTANT"]
    for name in (*([CLEAR_INSTANT_ACTIONS] if dialect.is_version_3 else []), BEEP):
        scopes[name] = ["INSTANT"]
    on_nodes = (profile.pick_action, profile.drop_action, profile.docking_action)
    return scopes | {name: ["NODE"] for name in on_nodes if name}


def write_factsheet(
    described: VehicleDescribed,
    kind: VehicleType,
    profile: Profile,
    dialect: Dialect,
    manners: MannerReader | None = None,
) -> dict[str, Any]:
    def named(**fields: Any) -> dict[str, Any]:
        return {
            RENAMED.get(key, key) if dialect.is_version_3 else key: value for key, value in fields.items()
        }

    interruption = {"pauseAllowed": False, "cancelAllowed": False} if dialect.is_version_3 else {}
    pose = ("", ".theta", ".allowedDeviationXY", ".allowedDeviationTheta")
    optional = [f"order.nodes.nodePosition{part}" for part in pose] + [f"order.edges.{dialect.speed_limit}"]
    optional += [f"order.nodes.actions.{part}" for part in ("actionParameters", dialect.description)]
    offered = offered_actions(described, profile, dialect)
    if manners:
        rotation = "reachOrientationBeforeEntering" if dialect.is_version_3 else "rotationAllowed"
        optional += [f"order.edges.{part}" for part in ("orientation", "orientationType", rotation)]
        for scope, actions in (("NODE", manners.on_nodes), ("EDGE", manners.on_edges)):
            for action in actions:
                offered[action.type] = list(dict.fromkeys((*offered.get(action.type, ()), scope)))
    counts = {"order.nodes": described.max_nodes, "state.actionStates": described.max_actions}
    if dialect.is_version_3:
        counts["state.instantActionStates"] = described.max_actions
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
            maxStringLens=named(idLen=described.max_id_length) if described.max_id_length else {},
            maxArrayLens={name: most for name, most in counts.items() if most},
            timing=named(minOrderInterval=described.min_order_interval, minStateInterval=0),
        ),
        protocolFeatures=named(
            optionalParameters=[{"parameter": name, "support": "SUPPORTED"} for name in optional],
            agvActions=[
                {"actionType": name, "actionScopes": scopes, **interruption}
                for name, scopes in offered.items()
            ],
        ),
        agvGeometry={},
        loadSpecification={},
    )
