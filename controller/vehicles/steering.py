"""Decides where each vehicle's duty takes it next, and sends it on."""

from controller.commands import Handling
from controller.jobs import ledger
from controller.state.duty import Carrying, Charging, StandingBy, Stop
from controller.state.job import Stage
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.stations import permits
from controller.traffic.route import Route
from controller.vehicles import charging, driving, moves, refuge, trouble
from controller.vehicles.link import manner, orders, pausing
from controller.vehicles.link.claim import Claims
from controller.vehicles.wayfinding import Wayfinding


class Steering:
    def __init__(self, shop: Shop, wayfinding: Wayfinding, claims: Claims) -> None:
        self._claims = claims
        self._shop = shop
        self._wayfinding = wayfinding

    def steer(self, vehicle: VehicleState) -> None:
        shop, goal = self._shop, vehicle.goal
        if vehicle.pause.by_operator or shop.fleet_paused or vehicle.pause.ours:
            pausing.enforce(shop, vehicle)
        if vehicle.trouble is not None:
            trouble.review(shop, vehicle)
            if vehicle.trouble is not None:
                shop.waits_until(vehicle, vehicle.link.rest_until)
                return
        if vehicle.link.action is not None or shop.unaccounted:
            return
        route = shop.traffic.routes[vehicle.name]
        if manner.is_outdated(vehicle, route):
            self._take_in_its_load(vehicle)
            return
        if route.halted:
            route.halted = False
            goal.forget()
            goal.retry_from()
        if shop.evacuating:
            self._aim_for_refuge(vehicle, route)
            driving.drive(shop, vehicle, route)
            charging.keep_ceiling(shop, vehicle)
            return
        if vehicle.job is not None:
            moves.review(shop, vehicle, vehicle.job)
        if vehicle.sent_to is not None and not (vehicle.must_charge and shop.plant.layout.chargers):
            self._aim_as_told(vehicle, route, vehicle.sent_to)
        elif isinstance(vehicle.duty, Carrying):
            self._aim_for_stop(vehicle, route, vehicle.duty.stops[0])
        else:
            self._aim_without_job(vehicle, route)
        end = route.steps[-1].name
        may_wait_there = goal.no_way is not None and end not in shop.traffic.gating.map.no_stopping
        if route.stop is None and end != goal.node and not may_wait_there:
            self._wayfinding.get_out_of_the_way(vehicle, route)
        driving.drive(shop, vehicle, route)
        charging.keep_ceiling(shop, vehicle)

    def drive_on(self, vehicle: VehicleState) -> None:
        """It has only made progress, so a firm goal stands."""
        route = self._shop.traffic.routes[vehicle.name]
        if route.stop is None or route.halted or manner.is_outdated(vehicle, route):
            self.steer(vehicle)
        elif vehicle.link.action is None:
            driving.drive(self._shop, vehicle, route)

    def _take_in_its_load(self, vehicle: VehicleState) -> None:
        """Its lanes, outline or actions may be others now, so it starts afresh from where it stands."""
        if vehicle.link.order is not None:
            orders.reset(self._shop, vehicle, counts=False)
        elif vehicle.report is not None and not vehicle.report.driving:
            self._claims.relocate(vehicle, vehicle.report)
            trouble.review(self._shop, vehicle)

    def _aim_for_refuge(self, vehicle: VehicleState, route: Route) -> None:
        """It keeps its load, and gives up a job that it has not picked. It gives way like an idle vehicle."""
        shop, job = self._shop, vehicle.job
        permits.withdraw(shop, vehicle)
        vehicle.stand_down()
        if job is not None and job.stage is not Stage.CARRIED and not job.held:
            ledger.revoke(shop, job)
        node = refuge.choose(shop, route)
        if route.steps[-1].name != node and vehicle.no_way is None:
            vehicle.goal.forget()
        shop.traffic.end_stop(route)
        self._wayfinding.aim(vehicle, route, node, insist=True)

    def _aim_as_told(self, vehicle: VehicleState, route: Route, node: str) -> None:
        """Once there it gives way like any idle vehicle, and does not come back."""
        permits.withdraw(self._shop, vehicle)
        vehicle.stand_down()
        goal = vehicle.goal
        at_node = route.steps[0].name == node and (goal.node == node or not route.released)
        there = vehicle.has_arrived or at_node
        if there and (goal.firm or goal.node != node):
            # A new search would undo the steps by which it may be giving way already.
            self._shop.traffic.end_stop(route)
            vehicle.note_arrival()
            goal.aim(node, False)
        self._wayfinding.aim(vehicle, route, node, firm=not there)

    def _aim_for_stop(self, vehicle: VehicleState, route: Route, stop: Stop) -> None:
        shop, job = self._shop, stop.job
        station = shop.stations[stop.station.name]
        if vehicle.permit is not None and vehicle.permit.station != station.name:
            permits.withdraw(shop, vehicle)
        # One that is cut off has no place. It goes on looking for a route, and is given one when it can come.
        expected = job.has_place or shop.is_cut_off(vehicle, stop.node)
        ready = station.trusted and (stop.kind is Handling.PICK or (expected and station.in_service))
        firm = ready and not (job.held or vehicle.sent_to) and not permits.is_overdue(shop, vehicle)
        if vehicle.must_charge or vehicle.charger:
            if stop.kind is Handling.DROP or job.held:
                charging.choose_with_load(shop, vehicle, stop, can_go_on=firm)
            elif (not firm or vehicle.goal.no_way) and charging.is_too_low_to_wait(shop, vehicle, stop):
                ledger.revoke(shop, job)
                self._aim_without_job(vehicle, route)
                return
        if (charger := vehicle.charger) is not None:
            self._aim_for_charger(vehicle, route, charger)
        else:
            self._wayfinding.aim(vehicle, route, None if job.held else stop.node, firm=firm)

    def _aim_for_charger(self, vehicle: VehicleState, route: Route, charger: str) -> None:
        # One that must charge is not moved on, or a charger in a lane could never fill it.
        self._wayfinding.aim(vehicle, route, charger, firm=vehicle.must_charge, insist=True)
        charging.tend(self._shop, vehicle)

    def _aim_without_job(self, vehicle: VehicleState, route: Route) -> None:
        shop, aim = self._shop, self._wayfinding.aim
        permits.withdraw(shop, vehicle)
        charging.choose(shop, vehicle)
        duty = vehicle.duty
        if isinstance(duty, Charging):
            self._aim_for_charger(vehicle, route, duty.charger)
        elif isinstance(duty, StandingBy) and shop.is_idle(vehicle):
            node = shop.plant.stations[duty.station].pick
            aim(vehicle, route, node)
            if route.steps[-1].name != node:
                vehicle.stand_down()
        else:
            aim(vehicle, route, None)
