"""The optional fields of an edge in an order: what the layout says, as far as the vehicle takes it."""

from collections.abc import Collection
from math import pi
from typing import Any

from adapters.vda5050.dialect import Dialect
from controller.model.curve import Curve
from controller.model.layout import Edge, Node
from controller.model.plant import VehicleType

# The names in 3.0. Its schema kept `maxRotationSpeed`, though its text did not.
_RENAMED = {"maxHeight": "maximumMobileRobotHeight", "minHeight": "minimumLoadHandlingDeviceHeight"}


class EdgeFields:
    def __init__(
        self,
        kind: VehicleType,
        dialect: Dialect,
        omitted: Collection[str],
        required: Collection[str],
        wanted: Collection[str],
    ) -> None:
        """`wanted` are those of `trajectory` and `length` that the vehicle is sent without requiring them."""
        self._kind, self._dialect = kind, dialect
        self._omitted, self._required, self._wanted = omitted, required, wanted
        self._names = {
            "maxSpeed": dialect.speed_limit,
            "edgeDescription": dialect.edge_description,
            **(_RENAMED if dialect.is_version_3 else {}),
        }

    def of(self, lane: Edge, ends: tuple[Node, Node], backwards: bool | None) -> dict[str, Any]:
        fields = {key: value for key, value in self._stated(lane, backwards).items() if value is not None}
        if self._required:
            defaults = self._defaults(lane, ends)
            fields |= {key: defaults[key] for key in defaults if key in self._required and key not in fields}
        if "orientation" in self._omitted and "orientationType" not in self._required:
            fields.pop("orientationType", None)
        return {self._names.get(key, key): value for key, value in fields.items() if key not in self._omitted}

    def _stated(self, lane: Edge, backwards: bool | None) -> dict[str, Any]:
        rules = lane.rules
        fields: dict[str, Any] = {
            "maxSpeed": lane.max_speed or None,
            "orientation": rules.orientation if backwards is None else pi * backwards,
            "direction": rules.direction,
            "maxRotationSpeed": rules.max_rotation_speed,
            "minHeight": rules.min_height,
            "maxHeight": rules.max_height,
        }
        if fields["orientation"] is not None:
            fields["orientationType"] = "GLOBAL" if rules.orientation_is_global else "TANGENTIAL"
        rotates = rules.rotation_allowed if self._kind.turns_on_spot else bool(rules.rotation_allowed)
        if rotates is not None and self._dialect.is_version_3:
            fields["reachOrientationBeforeEntering"] = not rotates
        elif rotates is not None:
            fields["rotationAllowed"] = rotates
        if "length" in self._wanted or rules.direction is not None:
            fields["length"] = lane.length
        if lane.curve and ("trajectory" in self._wanted or "trajectory" in self._required):
            fields["trajectory"] = _trajectory(lane.curve)
        return fields

    def _defaults(self, lane: Edge, ends: tuple[Node, Node]) -> dict[str, Any]:
        """For a vehicle that requires a field where the layout is silent."""
        return {
            "maxSpeed": self._kind.speed,
            "length": lane.length,
            "edgeDescription": f"{lane.start} to {lane.end}",
            "rotationAllowed": lane.rules.rotation_allowed is not False,
            "reachOrientationBeforeEntering": lane.rules.rotation_allowed is False,
            "orientation": 0.0,
            "orientationType": "TANGENTIAL",
            "trajectory": {
                "degree": 1,
                "knotVector": [0, 0, 1, 1],
                "controlPoints": [{"x": node.x, "y": node.y} for node in ends],
            },
        }


def _trajectory(curve: Curve) -> dict[str, Any]:
    points = [
        {"x": x, "y": y} | ({} if weight == 1 else {"weight": weight}) for x, y, weight in curve.controls
    ]
    return {"degree": curve.degree, "knotVector": list(curve.knots), "controlPoints": points}
