"""What differs between the versions of VDA 5050, and the names that they share."""

from dataclasses import dataclass, replace

from adapters.vda5050.profile import Profile
from controller.commands import Request

CLEAR_INSTANT_ACTIONS = "clearInstantActions"
# The core's name for each parameter of `Request.SET_POSITION`, and the standard's.
POSITION_KEYS = {"x": "x", "y": "y", "theta": "theta", "map": "mapId", "node": "lastNodeId"}


@dataclass(frozen=True, slots=True)
class Dialect:
    version: str = "2.1.0"
    is_version_3: bool = False  # 3.x reshaped edges, deviations, instant action states and the factsheet
    old_spellings: bool = False  # its vehicles may know only `instantActions` or `allowedDeviationXy`
    prefix: str = "uagv/v2"
    broken: str = "CONNECTIONBROKEN"
    position: str = "agvPosition"
    localised: str = "positionInitialized"
    battery: str = "batteryState"
    charge: str = "batteryCharge"
    emergency_stop: str = "eStop"
    speed_limit: str = "maxSpeed"
    description: str = "actionDescription"
    node_description: str = "nodeDescription"
    edge_description: str = "edgeDescription"
    set_position: str = "initPosition"

    def action_types(self, profile: Profile) -> dict[Request, str]:
        """The vehicle's name for each request but `OTHER`, which brings its own."""
        return {
            Request.CANCEL_ORDER: "cancelOrder",
            Request.PAUSE: "startPause",
            Request.RESUME: "stopPause",
            Request.START_CHARGING: profile.start_charging_action,
            Request.STOP_CHARGING: profile.stop_charging_action,
            Request.REPORT: "stateRequest",
            Request.DESCRIBE: "factsheetRequest",
            Request.WAKE: "stopHibernation",
            Request.SET_POSITION: self.set_position,
        }


DIALECTS = {
    "2.0": replace(Dialect(), version="2.0.0", old_spellings=True),
    "2.1": Dialect(),
    "3.0": Dialect(
        version="3.0.0",
        is_version_3=True,
        prefix="vda5050/v3",
        broken="CONNECTION_BROKEN",
        position="mobileRobotPosition",
        localised="localized",
        battery="powerSupply",
        charge="stateOfCharge",
        emergency_stop="activeEmergencyStop",
        speed_limit="maximumSpeed",
        description="actionDescriptor",
        node_description="nodeDescriptor",
        edge_description="edgeDescriptor",
        set_position="initializePosition",
    ),
}
