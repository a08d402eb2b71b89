"""Follows a vehicle through its reports, and gets back in step when it has done something else.

    not located --stands still, on the track--> no order <--order done-- has an order
         ^                                         |  \\------order sent------^    |
         |                             it has moved by itself      lost, refused, wiped or failed
         +--cancel ended, or manual mode-- resetting <-----------------------------+

Track is freed in two ways only: a report shows progress along the order, or the vehicle stands still
after a cancel that we have just asked for. Until then all that was released to it stays locked.
"""

from controller.commands import Action, Request
from controller.events import ActionStatus, Mode, Severity, VehicleReported
from controller.model.ranges import learn_drain
from controller.state.shop import Shop
from controller.state.vehicle import Order, VehicleState
from controller.traffic.route import Route
from controller.vehicles import condition, loads, questions
from controller.vehicles.link.placing import Placing, reset

# A vehicle may report a node from anywhere in its deviation range. This much short of it is on it.
_SHORT_OF_NODE = 0.02


class Tracking:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._placing = Placing(shop)

    def on_report(self, vehicle: VehicleState, report: VehicleReported) -> None:
        shop = self._shop
        if not vehicle.freshness.accepts(report.sequence):
            if vehicle.freshness.run > 1 or shop.now > vehicle.prompted_at:
                questions.prompt(shop, vehicle)
            return
        if vehicle.removed and not condition.claims_to_be_fit(report):
            return
        order, standing, progress = vehicle.order, _standing(vehicle), _progress_of(vehicle)
        before = vehicle.report
        vehicle.report, vehicle.heard_at, vehicle.online = report, shop.now, True
        if vehicle.questions:
            questions.follow(vehicle, report)
        if not report.charging:
            vehicle.charge_stop_due = True
        vehicle.removed = False
        self._follow(vehicle, report)
        if order is not None and before is not None and not before.charging:
            drain = vehicle.drain
            learn_drain(vehicle, before.charge - report.charge)
            if vehicle.drain != drain:
                shop.changed(vehicle)
        loads.compare(shop, vehicle, report)
        condition.review(shop, vehicle)
        # Most reports bring no news, or only of progress along the order.
        if vehicle.order is not order or _standing(vehicle) != standing or vehicle.held_by_us:
            shop.steer(vehicle)
        elif _progress_of(vehicle) != progress:
            shop.to_steer.setdefault(report.vehicle, False)

    def _follow(self, vehicle: VehicleState, report: VehicleReported) -> None:
        shop, placing = self._shop, self._placing
        busy = report.driving or report.next_index is not None
        if report.mode is Mode.MANUAL and self._is_in_flight(vehicle.order):
            if placing.has_strayed(vehicle, report):
                placing.lock_besides(vehicle, report)
            vehicle.resetting = True
            shop.changed(vehicle)
        elif report.mode is Mode.MANUAL:
            vehicle.questions.clear()
            self._drop_order(vehicle, report)
            vehicle.located = False
        elif vehicle.resetting:
            if placing.has_strayed(vehicle, report):
                placing.lock_besides(vehicle, report)
            self._follow_reset(vehicle, report, busy)
        elif not vehicle.located:
            placing.relocate(vehicle, report)
            if busy and report.mode is Mode.AUTOMATIC:
                # It drives an order that we do not know, so it may be going anywhere.
                shop.unaccounted.add(vehicle.name)
                reset(shop, vehicle)
        elif vehicle.order is not None and report.mode is Mode.AUTOMATIC:
            self._follow_order(vehicle, vehicle.order, report)
        elif placing.has_strayed(vehicle, report):
            placing.lock_besides(vehicle, report)
            reset(shop, vehicle)
        elif vehicle.order is not None:
            self._follow_order(vehicle, vehicle.order, report)
        elif report.next_index is not None:
            reset(shop, vehicle)

    def _follow_reset(self, vehicle: VehicleState, report: VehicleReported, busy: bool) -> None:
        if questions.is_open(vehicle, Request.CANCEL_ORDER) or self._is_in_flight(vehicle.order):
            return
        running = vehicle.action is not None and report.actions.get(vehicle.action.id) is ActionStatus.RUNNING
        if not (busy or running):
            self._drop_order(vehicle, report)

    def _is_in_flight(self, order: Order | None) -> bool:
        """An order that is still on its way could arrive after all, and be driven."""
        timeouts = self._shop.settings.timeouts
        if order is None or order.echoed or timeouts is None:
            return False
        return self._shop.now < order.sent_at + 2 * timeouts.resend

    def _drop_order(self, vehicle: VehicleState, report: VehicleReported) -> None:
        shop, order = self._shop, vehicle.order
        if vehicle.action is not None and order is not None:
            arrived = order.passed == order.end or self._placing.may_be_at(order.last.base[-1], report)
            received = order.accepted or report.order != order.previous
            strayed = report.mode is Mode.MANUAL or self._placing.has_strayed(vehicle, report)
            loads.conclude(shop, vehicle, report, received=received, arrived=arrived, strayed=strayed)
        vehicle.order, vehicle.resetting, vehicle.stalled, vehicle.ahead = None, False, False, 0
        self._placing.relocate(vehicle, report)
        shop.changed(vehicle)

    def _follow_order(self, vehicle: VehicleState, order: Order, report: VehicleReported) -> None:
        shop, sent = self._shop, order.last
        for error in report.errors:
            if error.order == sent.order:
                vehicle.refusal = f"{error.kind} {error.text}".rstrip()
        if report.order != sent.order:
            done_anyway = sent.action is not None and loads.shows_done(sent.action, report)
            refused = shop.settings.timeouts is None and vehicle.refusal
            if order.accepted or report.order != order.previous or done_anyway or refused:
                reset(shop, vehicle)
            return
        if not order.accepted:
            order.accepted = True
            shop.changed(vehicle)
        order.echoed = order.echoed or report.update == sent.update
        route = shop.traffic.routes[vehicle.name]
        status = report.actions.get(sent.action.id) if sent.action else None
        self._progress(vehicle, order, route, report)
        spent = order.echoed and report.next_index is None and not report.driving
        arrived = order.passed == order.end
        vanished = (
            spent and arrived and status is None and sent.action and loads.shows_done(sent.action, report)
        )
        if status is ActionStatus.FINISHED or vanished:
            self._advance(vehicle, order, route, order.end - order.passed)
            vehicle.order, vehicle.resets = None, 0
            loads.succeeded(shop, vehicle)
        elif status is ActionStatus.FAILED:
            # Whether it goes on after a failed action is up to its maker. A failed pick is no refusal.
            vehicle.resets -= arrived
            reset(shop, vehicle)
        elif (
            (spent and not arrived)
            or _load_changed_early(sent.action, report)
            or report.update > sent.update
            or self._gave_up(order, report)
        ):
            reset(shop, vehicle)
        elif spent and sent.action is None:
            vehicle.order = None
            shop.changed(vehicle)

    def _gave_up(self, order: Order, report: VehicleReported) -> bool:
        for error in report.errors:
            if error.severity is Severity.ORDER_FAILED and error.order in (None, order.last.order):
                return True
            # With a perfect link nothing is sent again, so a refused update must be dealt with now.
            if self._shop.settings.timeouts is None and not order.echoed and error.order == order.last.order:
                return True
        return False

    def _progress(self, vehicle: VehicleState, order: Order, route: Route, report: VehicleReported) -> None:
        count = report.last_index - order.passed
        # Just after a new order the index can be the old order's. It must agree with the rest of the report.
        if not (0 < count <= route.released and route.steps[count].name == report.last_node):
            return
        if report.next_index not in (None, report.last_index + 1):
            return
        short = False
        halted_early = count < route.released or report.emergency_stop or report.paused
        if (report.driving or halted_early) and report.position is not None:
            nodes, position = self._shop.plant.layout.nodes, report.position
            behind, reported = nodes[route.steps[count - 1].name], nodes[report.last_node]
            length = behind.distance_to(reported.x, reported.y)
            short = behind.distance_to(position.x, position.y) < length - _SHORT_OF_NODE
        self._advance(vehicle, order, route, count - short)
        vehicle.ahead = int(short)

    def _advance(self, vehicle: VehicleState, order: Order, route: Route, count: int) -> None:
        shop = self._shop
        vehicle.ahead = 0
        vehicle.stalled = False
        if count:
            for index in range(1, count + 1):
                vehicle.driven += route.steps[index].duration
            shop.traffic.advance(route, count, shop.now)
            order.passed += count
            vehicle.moved_at, vehicle.resets, vehicle.start_offset = shop.now, 0, 0.0
            vehicle.reconsider_at = 0.0
            shop.changed_vehicles[vehicle.name] = None


def _standing(vehicle: VehicleState) -> tuple[object, ...]:
    report = vehicle.report
    charge = report and (report.charging, vehicle.job is None and int(report.charge))
    return charge, len(vehicle.questions), vehicle.load_differs_since


def _progress_of(vehicle: VehicleState) -> tuple[bool, int, int] | None:
    order = vehicle.order
    return (order.echoed, order.passed, vehicle.ahead) if order else None


def _load_changed_early(action: Action | None, report: VehicleReported) -> bool:
    """Its load fell off, or was put on by hand, on the way to the action."""
    waiting = action is not None and report.actions.get(action.id) is ActionStatus.PENDING
    return (
        waiting and report.next_index is not None and action is not None and loads.shows_done(action, report)
    )
