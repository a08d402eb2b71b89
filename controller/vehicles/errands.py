"""Decides where each vehicle should be going, gets it a route there, and sends it on."""

from dataclasses import replace

from controller.commands import Access, Action, Handling
from controller.jobs import guard, ledger
from controller.model.plant import StationKind
from controller.state.job import Job, Stage
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.state.vehicle import VehicleState
from controller.traffic.route import Route
from controller.vehicles import condition, loads
from controller.vehicles.charging import Charging
from controller.vehicles.link import orders

_RETRY = 5.0
# With no route for this long, a move goes to another vehicle or another machine.
_GIVE_UP = 15.0
_ALARM_AFTER = 60.0
_REDIRECT_EVERY = 30.0


class Errands:
    def __init__(self, shop: Shop, charging: Charging) -> None:
        self._shop = shop
        self._charging = charging
        self.searches = 0  # counted so that the core can bound the work for one event

    def steer(self, vehicle: VehicleState) -> None:
        shop = self._shop
        if vehicle.paused or shop.fleet_paused or vehicle.held_by_us:
            condition.keep_pause(shop, vehicle)
        if vehicle.trouble is not None:
            condition.review(shop, vehicle)
            if vehicle.trouble is not None:
                shop.waits_until(vehicle, vehicle.rest_until)
                return
        if vehicle.action is not None or shop.unaccounted:
            return
        route = shop.traffic.routes[vehicle.name]
        if route.halted:
            route.halted, vehicle.goal, vehicle.retry_at = False, None, 0.0
        if vehicle.job is not None:
            self._review_move(vehicle, vehicle.job)
        if vehicle.job is not None:
            self._aim_for_job(vehicle, route, vehicle.job)
        else:
            self._aim_without_job(vehicle, route)
        if route.stop is None and vehicle.no_way is None and route.steps[-1].name != vehicle.goal:
            self._get_out_of_the_way(vehicle, route)
        self._drive(vehicle, route)

    def drive_on(self, vehicle: VehicleState) -> None:
        route = self._shop.traffic.routes[vehicle.name]
        if route.stop is None or route.halted:
            self.steer(vehicle)
        elif vehicle.action is None:
            self._drive(vehicle, route)

    def _review_move(self, vehicle: VehicleState, job: Job) -> None:
        """Change a move that has become pointless or impossible."""
        shop = self._shop
        if job.held or job.destination is None:
            return
        origin, destination = shop.stations[job.station], shop.stations[job.destination]
        stuck = vehicle.no_way is not None and shop.now - vehicle.no_way_since >= _GIVE_UP
        # Just after a start, a station that has not answered yet is not a failed one.
        failed = not destination.available and (shop.roll_called or destination.in_touch)
        if job.stage is not Stage.CARRIED:
            unfetchable = not origin.trusted and (shop.roll_called or origin.in_touch)
            # While the pick can be reached the move would only come straight back, so the alarm stands.
            if (
                (stuck and vehicle.cut_off)
                or failed
                or unfetchable
                or job.destination not in guard.options(shop, job)
            ):
                ledger.revoke(shop, job)
            return
        pointless = stuck or failed or (job.leaving and job.destination != job.product.sink)
        if pointless and not self._redirect(vehicle, job, destination.name):
            shop.steer(vehicle, shop.now + _REDIRECT_EVERY)

    def _redirect(self, vehicle: VehicleState, job: Job, instead_of: str) -> bool:
        shop = self._shop
        route = shop.traffic.routes[vehicle.name]
        here, choices = route.decision_point.name, []
        for name in guard.options(shop, job):
            station = shop.stations[name]
            drop = station.spec.drop or ""
            if name == instead_of or not shop.traffic.can_reach(route.type.name, here, drop):
                continue
            if guard.cannot_enter(shop, job, name, leaving=instead_of) is None:
                queue = len(station.input) + len(station.inbound)
                choices.append((queue, route.roadmap.travel_time(here, drop), name))
        if choices:
            loads.withdraw_request(shop, vehicle)
            ledger.redirect(shop, job, min(choices)[2])
        return bool(choices)

    def _aim_for_job(self, vehicle: VehicleState, route: Route, job: Job) -> None:
        if job.held:
            self._aim(vehicle, route, None)
            return
        station = self._station_of(job)
        if vehicle.permit_from not in (None, station.name):
            loads.withdraw_request(self._shop, vehicle)
        carried = job.stage is Stage.CARRIED
        node = station.spec.drop if carried else station.spec.pick
        ready = station.trusted and (not carried or (job.has_place and station.in_service))
        self._aim(vehicle, route, node, firm=ready and not self._permit_is_overdue(vehicle, station))

    def _aim_without_job(self, vehicle: VehicleState, route: Route) -> None:
        shop = self._shop
        loads.withdraw_request(shop, vehicle)
        self._charging.choose(vehicle)
        if vehicle.charger is not None:
            # One that must charge is not moved on, or a charger in a lane could never fill it.
            self._aim(vehicle, route, vehicle.charger, firm=vehicle.must_charge, insist=True)
            self._charging.tend(vehicle)
        elif vehicle.standby is not None and shop.is_idle(vehicle):
            node = shop.plant.stations[vehicle.standby].pick
            self._aim(vehicle, route, node)
            if route.steps[-1].name != node:
                vehicle.standby = None
        else:
            self._aim(vehicle, route, None)

    def _aim(
        self, vehicle: VehicleState, route: Route, node: str | None, firm: bool = False, insist: bool = False
    ) -> None:
        """A firm goal is kept until it is reached. Any other is tried once, and given up to make way."""
        shop = self._shop
        same = (node, firm) == (vehicle.goal, vehicle.goal_is_firm)
        if same and vehicle.no_way is None and (route.stop is not None or not firm):
            return
        if same and shop.waits_until(vehicle, vehicle.retry_at):
            return
        shop.traffic.end_stop(route)
        vehicle.goal, vehicle.goal_is_firm = node, firm
        if node is None or not (firm or insist or not shop.traffic.is_taken(route, node)):
            self._note_way(vehicle, None)
            return
        self.searches += 1
        dwell = route.type.handling_time if vehicle.job else self._charging.time_needed(vehicle)
        found = shop.traffic.send(route, node, dwell if firm else None, shop.now)
        if found or not (firm or insist):
            self._note_way(vehicle, None)
            return
        vehicle.cut_off = cut_off = not shop.traffic.can_reach(
            route.type.name, route.decision_point.name, node
        )
        cause = (
            "a closed lane or a stopped vehicle cuts every way"
            if cut_off
            else "other vehicles cannot make way"
        )
        self._note_way(vehicle, f"no route to {node}: {cause}")
        vehicle.retry_at = shop.now + _RETRY
        shop.steer(vehicle, vehicle.retry_at)

    def _note_way(self, vehicle: VehicleState, no_way: str | None) -> None:
        shop = self._shop
        if vehicle.no_way is None and no_way is None:
            return
        if vehicle.no_way is None:
            vehicle.no_way_since = shop.now
        vehicle.no_way = no_way
        lasting = no_way is not None and shop.now - vehicle.no_way_since >= _ALARM_AFTER
        shop.alarm("no_route", vehicle.name, f"{vehicle.name} has {no_way}" if lasting else None)

    def _get_out_of_the_way(self, vehicle: VehicleState, route: Route) -> None:
        shop = self._shop
        if shop.waits_until(vehicle, vehicle.park_at):
            return
        if not shop.traffic.park(route, shop.now, vehicle.in_service):
            vehicle.park_at = shop.now + _REDIRECT_EVERY
            shop.steer(vehicle, vehicle.park_at)

    def _station_of(self, job: Job) -> StationState:
        name = job.destination if job.stage is Stage.CARRIED else job.station
        return self._shop.stations[name or job.station]

    def _drive(self, vehicle: VehicleState, route: Route) -> None:
        shop, job = self._shop, vehicle.job
        if not orders.can_take_more(shop, vehicle):
            return
        due = job is not None and route.stop is not None and self._may_handle(vehicle, route, job)
        drive = orders.extend(shop, vehicle, route, due)
        if drive is None:
            return
        # An update must not add an action to the node that it starts from.
        if job and due and route.stop is route.decision_point and (len(drive.base) > 1 or not drive.update):
            station = self._station_of(job).name
            drive = replace(
                drive, action=Action(shop.new_id(), _handling(job), job.id, job.product.name, station)
            )
        orders.send(shop, vehicle, drive)

    def _may_handle(self, vehicle: VehicleState, route: Route, job: Job) -> bool:
        shop, station = self._shop, self._station_of(job)
        if vehicle.load_differs_since is not None or job.id in station.missing:
            return False
        # On an older work list the machine would take the part for another job, or another operation.
        if job.stage is Stage.CARRIED and station.spec.kind is StationKind.MACHINE and not job.listed:
            return False
        if not station.spec.handshake:
            return True
        if route.stop is not route.steps[0]:
            return False
        request = station.requests.get(vehicle.name)
        if request is None or (request.job, request.kind) != (job.id, _handling(job)):
            loads.withdraw_request(shop, vehicle)
            station.requests[vehicle.name] = Access(shop.new_id(), vehicle.name, _handling(job), job.id)
            vehicle.permit_from, vehicle.permit_asked_at = station.name, shop.now
            shop.to_update[station.name] = None
            shop.steer(vehicle, shop.now + self._permit_wait())
            return False
        return request.id in station.permits

    def _permit_wait(self) -> float:
        timeouts = self._shop.settings.timeouts
        return max(self._shop.settings.permit_wait, 3 * timeouts.resend if timeouts else 0.0)

    def _permit_is_overdue(self, vehicle: VehicleState, station: StationState) -> bool:
        """A vehicle that has waited too long for its permit gives way to others until it comes."""
        shop, request = self._shop, station.requests.get(vehicle.name)
        if request is None or vehicle.permit_asked_at is None:
            return False
        deadline = vehicle.permit_asked_at + self._permit_wait()
        overdue = request.id not in station.permits and not shop.waits_until(vehicle, deadline)
        text = f"{station.name} does not let {vehicle.name} {request.kind} job {request.job}"
        shop.alarm("permit_withheld", vehicle.name, text if overdue else None)
        return overdue


def _handling(job: Job) -> Handling:
    return Handling.DROP if job.stage is Stage.CARRIED else Handling.PICK
