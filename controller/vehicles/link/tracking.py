"""Follows a vehicle through its reports, and gets back in step when it has done something else.

Track is freed in two ways only: a report shows progress along the order, or the vehicle stands still
after a cancel that we have just asked for. Until then all that was released to it stays locked.
`state/link.py` has the states that this moves a vehicle through.
"""

from controller.commands import Action, Request
from controller.events import ActionStatus, Mode, Severity, VehicleReported
from controller.state.link import REMOVED, RESETTING, UNLOCATED, Order
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.traffic.route import Route
from controller.vehicles import instant_actions, loads, power, trouble
from controller.vehicles.link import contact
from controller.vehicles.link.orders import reset
from controller.vehicles.link.placing import Placing, note_node_reached

# A vehicle may report a node from anywhere in its deviation range. Within these metres, it has reached it.
_SHORT_OF_NODE = 0.02


class Tracking:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._placing = Placing(shop)

    def on_report(self, vehicle: VehicleState, report: VehicleReported) -> None:
        shop, link = self._shop, vehicle.link
        before, order = vehicle.report, link.order
        if not contact.hear(shop, vehicle, report):
            return
        progress = order and (order.echoed, order.passed, link.ahead)
        pending, doubt = len(vehicle.instant_actions.pending), vehicle.load.doubted_since
        if pending:
            instant_actions.follow(vehicle, report)
        self._follow(vehicle, report)
        if order is not None and before is not None and not before.charging and vehicle.spec.type.battery:
            power.learn_drain(vehicle, before.charge - report.charge)
        loads.compare(shop, vehicle, report)
        trouble.review(shop, vehicle)
        # Most reports bring no news, or only of progress along the order.
        if (
            link.order is not order
            or before is None
            or report.charging != before.charging
            or (vehicle.job is None and int(report.charge) != int(before.charge))
            or len(vehicle.instant_actions.pending) != pending
            or vehicle.load.doubted_since != doubt
            or vehicle.pause.ours
        ):
            shop.steer(vehicle)
        elif order is not None and (order.echoed, order.passed, link.ahead) != progress:
            shop.to_steer.setdefault(report.vehicle, False)

    def _follow(self, vehicle: VehicleState, report: VehicleReported) -> None:
        shop, placing, link = self._shop, self._placing, vehicle.link
        state, order = link.state, link.order
        if state is REMOVED:
            link.bring_back()
            state = link.state
        if order is not None and state is not RESETTING and report.mode is Mode.AUTOMATIC:
            self._follow_order(vehicle, order, report)
        elif report.mode is Mode.MANUAL:
            self._follow_manual(vehicle, report)
        elif state is RESETTING:
            self._follow_reset(vehicle, report)
        elif state is UNLOCATED:
            placing.relocate(vehicle, report)
            if _is_busy(report) and report.mode is Mode.AUTOMATIC:
                # It drives an order that we do not know, so it may be going anywhere.
                shop.unaccounted.add(vehicle.name)
                reset(shop, vehicle)
        elif placing.has_strayed(vehicle, report):
            placing.lock_besides(vehicle, report)
            reset(shop, vehicle)
        elif order is not None:
            self._follow_order(vehicle, order, report)
        elif report.next_index is not None:
            reset(shop, vehicle)

    def _follow_manual(self, vehicle: VehicleState, report: VehicleReported) -> None:
        if self._is_in_flight(vehicle.link.order):
            if self._placing.has_strayed(vehicle, report):
                self._placing.lock_besides(vehicle, report)
            vehicle.link.await_standstill()
        else:
            instant_actions.forget(vehicle)
            self._drop_order(vehicle, report)
            vehicle.link.locate(on_track=False)

    def _follow_reset(self, vehicle: VehicleState, report: VehicleReported) -> None:
        if self._placing.has_strayed(vehicle, report):
            self._placing.lock_besides(vehicle, report)
        if instant_actions.is_pending(vehicle, Request.CANCEL_ORDER) or self._is_in_flight(
            vehicle.link.order
        ):
            return
        action = vehicle.link.action
        handling = action is not None and report.actions.get(action.id) is ActionStatus.RUNNING
        if not (_is_busy(report) or handling):
            self._drop_order(vehicle, report)

    def _is_in_flight(self, order: Order | None) -> bool:
        """An order that is still on its way could arrive after all, and be driven."""
        if order is None or order.echoed:
            return False
        return self._shop.now < order.sent_at + 2 * self._shop.settings.timeouts.resend

    def _drop_order(self, vehicle: VehicleState, report: VehicleReported) -> None:
        order, action = vehicle.link.order, vehicle.link.action
        vehicle.link.drop_order()
        if order is not None and action is not None:
            loads.conclude(
                self._shop,
                vehicle,
                action,
                report,
                received=order.accepted or report.order != order.previous,
                arrived=order.passed == order.end or self._placing.may_be_at(order.last.base[-1], report),
                strayed=report.mode is Mode.MANUAL or self._placing.has_strayed(vehicle, report),
            )
        self._placing.relocate(vehicle, report)

    def _follow_order(self, vehicle: VehicleState, order: Order, report: VehicleReported) -> None:
        shop, link, sent = self._shop, vehicle.link, order.last
        action = sent.action
        for error in report.errors:
            if error.order == sent.order:
                link.note_refusal(f"{error.kind} {error.text}".rstrip())
        if report.order != sent.order:
            done_anyway = action is not None and loads.shows_done(action, report)
            if order.accepted or report.order != order.previous or done_anyway:
                reset(shop, vehicle)
            return
        if not order.echoed:
            link.note_shown(order, report.update)
        route = shop.traffic.routes[vehicle.name]
        status = report.actions.get(action.id) if action else None
        if report.last_index > order.passed:
            self._progress(vehicle, order, route, report)
        spent = order.echoed and report.next_index is None and not report.driving
        arrived = order.passed == order.end
        # Some vehicles drop an action from their state as soon as it has ended.
        if action is not None and (
            status is ActionStatus.FINISHED
            or (spent and arrived and status is None and loads.shows_done(action, report))
        ):
            self._advance(vehicle, order, route, order.end - order.passed)
            link.finish_order()
            loads.succeeded(shop, vehicle, action)
        elif status is ActionStatus.FAILED:
            # Whether it goes on after a failed action is up to its maker. A failed pick is no refusal.
            reset(shop, vehicle, counts=not arrived)
        elif (
            (spent and not arrived)
            or (action is not None and _load_changed_early(action, report))
            or report.update > sent.update
            or (report.errors and _gave_up(order, report))
        ):
            reset(shop, vehicle)
        elif spent and action is None:
            link.finish_order()

    def _progress(self, vehicle: VehicleState, order: Order, route: Route, report: VehicleReported) -> None:
        count = report.last_index - order.passed
        # Just after a new order the index can be the old order's. It must agree with the rest of the report.
        if not (0 < count <= route.released and route.steps[count].name == report.last_node):
            return
        if report.next_index not in (None, report.last_index + 1):
            return
        ahead = 0
        halted_early = count < route.released or report.emergency_stop or report.paused
        if (report.driving or halted_early) and report.position is not None:
            nodes, position = self._shop.plant.layout.nodes, report.position
            behind, reported = nodes[route.steps[count - 1].name], nodes[report.last_node]
            length = behind.distance_to(reported.x, reported.y)
            if behind.distance_to(position.x, position.y) < length - _SHORT_OF_NODE:
                ahead = 1
        self._advance(vehicle, order, route, count - ahead, ahead)

    def _advance(self, vehicle: VehicleState, order: Order, route: Route, count: int, ahead: int = 0) -> None:
        shop = self._shop
        vehicle.link.advance(order, count, ahead, shop.now)
        if count:
            for index in range(1, count + 1):
                power.count_driving(vehicle, route.steps[index].duration)
            shop.traffic.advance(route, count, shop.now)
            note_node_reached(vehicle)
            vehicle.goal.reconsider_from()


def _is_busy(report: VehicleReported) -> bool:
    return report.driving or report.next_index is not None


def _gave_up(order: Order, report: VehicleReported) -> bool:
    return any(
        error.severity is Severity.ORDER_FAILED and error.order in (None, order.last.order)
        for error in report.errors
    )


def _load_changed_early(action: Action, report: VehicleReported) -> bool:
    """Its load fell off, or was put on by hand, on the way to the action."""
    on_its_way = report.next_index is not None and report.actions.get(action.id) is ActionStatus.PENDING
    return on_its_way and loads.shows_done(action, report)
