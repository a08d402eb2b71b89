"""The optional fields of an order, and which of them a factsheet supports or requires."""

from typing import Any

from adapters.vda5050.json_values import text

# Under their names in 2.1. The first group is left out for a vehicle that does not list them.
_OBEYED = (
    *("theta", "allowedDeviationXY", "allowedDeviationTheta", "maxSpeed", "length", "trajectory"),
    *("orientation", "orientationType", "rotationAllowed", "reachOrientationBeforeEntering"),
    *("direction", "maxHeight", "minHeight", "maxRotationSpeed"),
)
_OF_ACTIONS = ("actionDescription", "actionParameters", "retriable")
_ON_DEMAND = ("orderDescription", "nodeDescription", "edgeDescription", "mapDescription")
NEVER_SENT = ("corridor", "zoneSetId")
_FIELDS = {name.lower(): name for name in (*_OBEYED, *_OF_ACTIONS, *_ON_DEMAND, *NEVER_SENT)} | {
    "maximumspeed": "maxSpeed",
    "maximumrotationspeed": "maxRotationSpeed",
    "maximummobilerobotheight": "maxHeight",
    "minimumloadhandlingdeviceheight": "minHeight",
    "actiondescriptor": "actionDescription",
    "nodedescriptor": "nodeDescription",
    "edgedescriptor": "edgeDescription",
}
_OTHER_TOPICS = ("state", "visualization", "connection", "factsheet", "zoneset", "responses")


def read_optional_fields(
    listed: list[dict[str, Any]], follows_a_line: bool
) -> tuple[frozenset[str], frozenset[str], frozenset[str]]:
    """The fields that the vehicle does not support, those that it requires, and those that it can use.

    The standard rules out all that is not listed, but makers list less than their vehicles need. So an empty
    list rules out nothing, one that is silent on actions rules out nothing of them, and only a vehicle that
    follows a physical line goes without positions. The last are sent only to a vehicle that lists them.
    """
    supported, required = set(), set()
    for entry in listed:
        path = text(entry.get("parameter"), "parameter").lower().replace("[]", "").strip().split(".")
        if path[0] in _OTHER_TOPICS:
            continue
        step = next((step for step in path if step in _FIELDS), None)
        fields = {_FIELDS[step]} if step else set()
        if "nodeposition" in path:
            fields.add("nodePosition")
        supported |= fields
        # A required part of a trajectory, say, is required only in an order that has one.
        if str(entry.get("support")).upper() == "REQUIRED" and step in (None, path[-1]):
            required |= fields
    if not listed:
        return frozenset(), frozenset(), frozenset()
    ruled = set(_OBEYED)
    if supported.intersection(_OF_ACTIONS):
        ruled.add("actionDescription")
    if follows_a_line:
        ruled.add("nodePosition")
    useful = {"trajectory", "length"} if follows_a_line else {"trajectory"}
    return frozenset(ruled - supported), frozenset(required), frozenset(useful & supported)
