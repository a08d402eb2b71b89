"""A vehicle type's `vda5050:` section of the plant file: what its maker expects, and its quirks."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, JsonValue, field_validator

PLACEHOLDER = re.compile(r"\{(\w+)\}")
_PLACEHOLDERS = ("job", "product", "station")
_DEFAULT_PARAMETERS: dict[str, JsonValue] = {
    "stationType": "floor",
    "loadType": "EPAL",
    "stationName": "{station}",
    "loadId": "{job}",
}


def _known_placeholder(value: JsonValue) -> JsonValue:
    for name in PLACEHOLDER.findall(value) if isinstance(value, str) else ():
        if name not in _PLACEHOLDERS:
            raise ValueError(f"{{{name}}} in {value!r} is unknown; use {{job}}, {{product}} or {{station}}")
    return value


Parameters = dict[str, Annotated[JsonValue, AfterValidator(_known_placeholder)]]
OptionalField = Literal[
    "nodePosition",
    "theta",
    "allowedDeviationXY",
    "allowedDeviationTheta",
    "maxSpeed",
    "actionDescription",
    "orientation",
    "orientationType",
    "rotationAllowed",
    "reachOrientationBeforeEntering",
    "direction",
    "length",
    "trajectory",
    "maxRotationSpeed",
    "minHeight",
    "maxHeight",
]


class Profile(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    topic_prefix: str | None = None  # None: `uagv/v2`, or `vda5050/v3`
    maps: dict[str, str] = {}  # the layout's map names to the vehicle's

    pick_action: str = Field(default="pick", min_length=1)
    drop_action: str = Field(default="drop", min_length=1)
    # Each of these five overrides those above it, and a null removes a parameter.
    parameters: Parameters = {}
    pick_parameters: Parameters = {}
    drop_parameters: Parameters = {}
    product_parameters: dict[str, Parameters] = {}
    station_parameters: dict[str, Parameters] = {}

    start_charging_action: str = Field(default="startCharging", min_length=1)
    stop_charging_action: str = Field(default="stopCharging", min_length=1)
    charging_parameters: dict[str, JsonValue] = {}
    charging_on_node: bool = False  # for a vehicle whose factsheet does not say so
    docking_action: str | None = Field(default=None, min_length=1)  # on the charger's node, before charging
    docking_parameters: dict[str, JsonValue] = {}

    load_id_is_job: bool = False  # True: any other scanned id is a wrong load, not only another job's
    clears_finished_orders: bool = False  # True: it blanks its order and actions once they have succeeded

    deviation: float | None = Field(default=None, gt=0, le=100)  # metres; None: the maker's own tolerance
    deviation_theta: float | None = Field(default=None, gt=0, le=3.141592654)
    check_factsheet: bool = True  # False: it gets work even if its factsheet requires what we cannot send
    omit: tuple[OptionalField, ...] = ()
    send: tuple[
        Literal["trajectory", "length"], ...
    ] = ()  # to a vehicle whose factsheet does not ask for them

    # Quirks. `auto` sends both spellings to 2.0 vehicles, which come with either.
    instant_actions_key: Literal["auto", "actions", "instantActions", "both"] = "auto"
    deviation_key: Literal["auto", "allowedDeviationXY", "allowedDeviationXy", "both"] = "auto"
    send_action_name: bool = False  # the first 2.0 schema asks for `actionName` in instant actions
    first_node_actions: bool = True  # False: it never runs an action on an order's first node
    rejoin: Literal["deviation", "position"] = "deviation"  # how an order starts between two nodes

    @field_validator("topic_prefix")
    @classmethod
    def _usable_in_a_topic(cls, prefix: str | None) -> str | None:
        if prefix is None:
            return None
        levels = prefix.strip().strip("/")
        if not levels or len(levels) > 200 or re.search(r"[+#$\x00-\x1f]", levels):
            raise ValueError(f"{prefix!r} cannot begin a topic; write it as uagv/v2, with no +, # or $")
        return levels

    def configured_for(self, picks: bool, product: str, station: str) -> dict[str, JsonValue]:
        """The parameters of one pick or drop that the plant file itself gives or removes."""
        return {
            **self.parameters,
            **(self.pick_parameters if picks else self.drop_parameters),
            **self.product_parameters.get(product, {}),
            **self.station_parameters.get(station, {}),
        }

    def parameters_for(self, picks: bool, job: str, product: str, station: str) -> dict[str, JsonValue]:
        """The parameters of one pick or drop, with placeholders filled in."""
        merged = _DEFAULT_PARAMETERS | self.configured_for(picks, product, station)
        names = {"job": job, "product": product, "station": station}
        return {
            key: PLACEHOLDER.sub(lambda found: names[found[1]], value) if isinstance(value, str) else value
            for key, value in merged.items()
            if value is not None
        }
