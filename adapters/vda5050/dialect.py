"""What differs between the versions of VDA 5050, and the names that they share."""

from dataclasses import dataclass, replace

from controller.commands import Request

ACTION_TYPES = {
    Request.CANCEL_ORDER: "cancelOrder",
    Request.PAUSE: "startPause",
    Request.RESUME: "stopPause",
    Request.START_CHARGING: "startCharging",
    Request.STOP_CHARGING: "stopCharging",
    Request.REPORT: "stateRequest",
    Request.DESCRIBE: "factsheetRequest",
}
CLEAR_INSTANT_ACTIONS = "clearInstantActions"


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
    ),
}
