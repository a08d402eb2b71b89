"""Whether a vehicle can be commanded, and what follows when that changes."""

from controller.events import Mode, Severity, VehicleReported
from controller.jobs import ledger
from controller.state.job import Stage
from controller.state.link import REMOVED, RESETTING, UNLOCATED
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.state.vehicle_parts import UNHEARD, Trouble
from controller.stations import permits
from controller.vehicles.errors import in_its_words

_ALARMS = (
    "vehicle_silent",
    "vehicle_fault",
    "vehicle_manual",
    "emergency_stop",
    "vehicle_off_track",
    "vehicle_too_close",
    "vehicle_stalled",
    "order_refused",
    "protective_stop",
    "vehicle_unusable",
)
# A protective stop clears by itself. Only one that lasts this many seconds is trouble.
_SHORT_STOP = 30.0
_MOST_WAKE_CALLS = 4
_MOST_QUOTED = 3


def review(shop: Shop, vehicle: VehicleState) -> None:
    trouble = _diagnose(shop, vehicle)
    if trouble == vehicle.trouble:
        return
    was_well, vehicle.trouble = vehicle.trouble is None, trouble
    for code in _ALARMS:
        text = f"{vehicle.name} {trouble.text}" if trouble and trouble.code == code else None
        shop.alarm(code, vehicle.name, text)
    route, job = shop.traffic.routes.get(vehicle.name), vehicle.job
    shop.steer(vehicle)
    shop.dispatch_due = True
    if route is not None and trouble is None:
        shop.traffic.thaw(route)
        vehicle.link.excuse_standing(shop.now)
        if job is not None and job.destination is not None:
            ledger.grant_places(shop, shop.stations[job.destination])
        for other in shop.vehicles.values():
            if other.goal.no_way is not None:
                shop.retry(other)
    elif route is not None and was_well:
        shop.traffic.freeze(route)
    if trouble is not None:
        hand_over(shop, vehicle)


def note_placed(vehicle: VehicleState) -> None:
    """A newly placed route is frozen. Being in trouble makes the next review thaw it, if all is well."""
    vehicle.trouble = Trouble("being_located", "is being located")


def hand_over(shop: Shop, vehicle: VehicleState) -> None:
    """Let others have the job, the input place and the charger of a vehicle in trouble."""
    job = vehicle.job
    vehicle.stand_down()
    if vehicle.link.action is None:
        permits.withdraw(shop, vehicle)
        if job is not None and not job.held:
            (ledger.give_up_place if job.stage is Stage.CARRIED else ledger.revoke)(shop, job)


def claims_to_be_fit(report: VehicleReported) -> bool:
    return report.mode is Mode.AUTOMATIC and all(
        error.severity is not Severity.FATAL for error in report.errors
    )


def _about_its_start(shop: Shop, vehicle: VehicleState, report: VehicleReported) -> str:
    """Some vehicles start only from their last node, which another may have taken since."""
    route, last = shop.traffic.routes.get(vehicle.name), report.last_node
    if route is None or last not in shop.plant.layout.nodes or last in route.released_nodes:
        return ""
    return f". It stands at {route.steps[0].name}, but gives {last} as its last node: set its position"


def _diagnose(shop: Shop, vehicle: VehicleState) -> Trouble | None:
    report, link = vehicle.report, vehicle.link
    state = link.state
    if state is REMOVED:
        return Trouble("removed", "has been removed from the track")
    contact = vehicle.contact
    if contact.factsheet.unusable:
        return Trouble("vehicle_unusable", f"cannot be given orders: {contact.factsheet.unusable}")
    if not contact.online:
        if not contact.asleep:
            return Trouble("vehicle_silent", "is silent")
        deaf = vehicle.instant_actions.unanswered > _MOST_WAKE_CALLS
        return Trouble("vehicle_silent", "does not wake up") if deaf else Trouble("asleep", "is hibernating")
    if report is None:
        return UNHEARD
    if report.mode is not Mode.AUTOMATIC:
        doing = "starting up" if report.mode is Mode.STARTING else "not in automatic mode"
        return Trouble("vehicle_manual", f"is {doing}")
    if report.emergency_stop:
        return Trouble("emergency_stop", "has an emergency stop")
    for error in report.errors:
        if error.severity is Severity.FATAL:
            return Trouble("vehicle_fault", f"reports a fault: {error.kind} {error.text}".rstrip())
    if not report.localised and contact.strange_map:
        text = f"is on the map {contact.strange_map}, which is not in the layout or in vda5050.maps"
        return Trouble("vehicle_off_track", text)
    if not report.localised:
        return Trouble("vehicle_off_track", "does not know where it is")
    if vehicle.place.off_track and link.order is not None:
        return Trouble("vehicle_off_track", "has left its route")
    if (
        contact.stopped_since is not None
        and link.order is not None
        and shop.now - contact.stopped_since > _SHORT_STOP
    ):
        return Trouble("protective_stop", "is stopped by something in its protective field")
    if shop.now < link.rest_until:
        # An error need not name the order that it refuses.
        words = link.refusal or "; ".join(
            f"{e.kind} {e.text}".rstrip() for e in report.errors[-_MOST_QUOTED:]
        )
        text = f"does not carry out its orders: {words or 'it gives no reason'}"
        return Trouble("order_refused", text + _about_its_start(shop, vehicle, report))
    if link.stalled:
        says = f"; it reports: {in_its_words(report.errors)}" if report.errors else ""
        how = (
            "does not end its cancelled order"
            if state is RESETTING
            else "has free track, but does not move on"
        )
        return Trouble("vehicle_stalled", how + says)
    if state is RESETTING:
        return Trouble("resetting", "is having its order cancelled")
    if state is UNLOCATED:
        text = vehicle.place.stranded or "is not on the track, or does not know where it is"
        return Trouble("vehicle_off_track", text)
    if vehicle.place.too_close_to:
        return Trouble("vehicle_too_close", f"stands too close to {', '.join(vehicle.place.too_close_to)}")
    if vehicle.pause.by_operator:
        return Trouble("paused", "is paused by an operator")
    if report.paused and not (vehicle.pause.ours or report.protective_stop):
        return Trouble("vehicle_stalled", "is paused at the vehicle")
    return _held_by_gate(shop, vehicle) if shop.traffic.barred and link.order is None else None


def _held_by_gate(shop: Shop, vehicle: VehicleState) -> Trouble | None:
    """It stands in a dead door or lift. The gate has the alarm."""
    route, gating = shop.traffic.routes[vehicle.name], shop.traffic.gating
    cabin = gating.map.cabins.get(route.steps[0].name)
    names = [cabin and cabin.lift]
    if route.released:
        end = route.decision_point.name
        ends_in = (name for name, nodes in gating.map.doorways.items() if end in nodes)
        entered = (name for name in ends_in if vehicle.name in shop.gates[name].holders)
        names += [gating.refusing(route, 1), *entered]
    for name in names:
        if name and (gate := shop.gates[name]).fault:
            return Trouble("held_by_gate", f"is held by {name}, which {gate.fault}")
    return None
