"""Follows a vehicle through its reports, and gets back in step when it has done something else.

`state/link.py` has the states that this moves a vehicle through, and `claim.py` what it locks in each.
"""

from controller.commands import Action, Handling, Request
from controller.events import ActionStatus, Mode, Severity, VehicleReported
from controller.state.link import ORDERED, REMOVED, RESETTING, UNLOCATED, Order
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.vehicles import errors, instant_actions, loads, power, trouble
from controller.vehicles.link import contact, manner
from controller.vehicles.link.claim import Claims
from controller.vehicles.link.orders import reset

_UNDER_WAY = (ActionStatus.PENDING, ActionStatus.RUNNING)
_AUTOMATIC = Mode.AUTOMATIC


class Tracking:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self.claims = self._claims = Claims(shop)

    def on_report(self, vehicle: VehicleState, report: VehicleReported) -> None:
        shop, link = self._shop, vehicle.link
        before, order, heard_at = vehicle.report, link.order, vehicle.contact.heard_at
        if report.position is not None and report.position.map_id != vehicle.contact.map_id:
            report = contact.check_map(shop, vehicle, report)
        if link.state is REMOVED and self._claims.is_back_on_track(vehicle, report):
            link.bring_back()
        if not contact.hear(shop, vehicle, report):
            return
        if report.errors and link.state is ORDERED and errors.newly_unreachable(before, report):
            errors.avoid_unreachable(shop, vehicle, report)
            reset(shop, vehicle)
        progress = order and (order.echoed, order.passed, link.ahead)
        pending, doubt = len(vehicle.instant_actions.pending), vehicle.load.doubted_since
        if pending:
            instant_actions.follow(shop, vehicle, report)
        self._follow(vehicle, report)
        if before is not None and heard_at is not None and vehicle.spec.type.battery:
            power.follow(shop, vehicle, before, report, shop.now - heard_at)
        loads.compare(shop, vehicle, report)
        if vehicle.job is not None and vehicle.job.held and link.state is ORDERED and link.action is not None:
            reset(shop, vehicle, counts=False)  # the wrong load must not be put down there
        trouble.review(shop, vehicle)
        if report.errors or (before is not None and before.errors):
            errors.show(shop, vehicle, report)
        # Most reports bring no news, or only of progress along the order.
        if (
            link.order is not order
            or before is None
            or report.charging != before.charging
            or (int(report.charge) != int(before.charge) and (vehicle.job is None or vehicle.must_charge))
            or len(vehicle.instant_actions.pending) != pending
            or vehicle.load.doubted_since != doubt
            or vehicle.pause.ours
        ):
            shop.steer(vehicle)
        elif order is not None and (
            (order.echoed, order.passed, link.ahead) != progress
            or (report.wants_more and not before.wants_more)
        ):
            shop.to_steer.setdefault(report.vehicle, False)

    def _follow(self, vehicle: VehicleState, report: VehicleReported) -> None:
        link = vehicle.link
        if link.state is REMOVED:
            link.bring_back()
        if report.mode is not _AUTOMATIC:
            self._follow_by_hand(vehicle, report)
        elif link.state is RESETTING:
            self._follow_reset(vehicle, report)
        elif link.order is not None:
            self._follow_order(vehicle, link.order, report)
        else:
            self._follow_without_order(vehicle, report)

    def _follow_without_order(self, vehicle: VehicleState, report: VehicleReported) -> None:
        shop, claims = self._shop, self._claims
        if vehicle.link.state is UNLOCATED:
            claims.relocate(vehicle, report)
            if _is_busy(report):
                # It drives an order that we do not know, so it may be going anywhere.
                shop.unaccounted.add(vehicle.name)
                reset(shop, vehicle)
        elif _is_busy(report):
            claims.review(vehicle, report)
            # It may still be rolling onto its node, or docking.
            if report.next_index is not None or vehicle.place.off_track:
                reset(shop, vehicle)
        elif not report.localised or claims.has_moved(vehicle, report):
            claims.relocate(vehicle, report)
        else:
            claims.follow_drift(vehicle, report)

    def _follow_by_hand(self, vehicle: VehicleState, report: VehicleReported) -> None:
        """A person has it. Whether its order is gone is read from its state, not from the mode."""
        link, order = vehicle.link, vehicle.link.order
        link.note_break()
        goes_on = report.next_index is not None or _action_status(link.action, report) in _UNDER_WAY
        if order is not None and goes_on and report.order == order.last.order and link.state is not RESETTING:
            self._follow_order(vehicle, order, report)
        elif order is not None and (goes_on or self._is_in_flight(order)):
            self._claims.review(vehicle, report)
            link.await_standstill()
        else:
            instant_actions.forget(vehicle)
            self._drop_order(vehicle, report)
            link.locate(on_track=False)

    def _follow_reset(self, vehicle: VehicleState, report: VehicleReported) -> None:
        link = vehicle.link
        unsettled = instant_actions.is_pending(vehicle, Request.CANCEL_ORDER) or self._is_in_flight(
            link.order
        )
        if unsettled or _is_busy(report) or _action_status(link.action, report) is ActionStatus.RUNNING:
            self._claims.review(vehicle, report)
        else:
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
            loads.conclude(self._shop, vehicle, order, report, self._arrival(vehicle, order, report))
        self._claims.relocate(vehicle, report)

    def _arrival(self, vehicle: VehicleState, order: Order, report: VehicleReported) -> loads.Arrival:
        """What is known of whether it has been at its order's last node."""
        node = order.last.base[-1]
        there = self._claims.is_at(vehicle, node, report)
        if order.passed == order.end or (there and report.last_node == node):
            return loads.Arrival.CERTAIN
        # While it keeps its order and its bearings, it cannot have been there and come away.
        followed = order.unbroken or (report.order == order.last.order and not order.was_in_hand)
        knows_its_place = report.localised and (
            report.position is not None or report.last_node in order.last.base
        )
        # One that stands on its way there has not been further, unless a person has moved it.
        on_its_way = followed or not (order.was_in_hand or vehicle.place.off_track)
        return loads.Arrival.NO if not there and knows_its_place and on_its_way else loads.Arrival.POSSIBLE

    def _follow_order(self, vehicle: VehicleState, order: Order, report: VehicleReported) -> None:
        shop, link, sent = self._shop, vehicle.link, order.last
        for error in report.errors:
            if error.order == sent.order:
                link.note_refusal(f"{error.kind} {error.text}".rstrip())
        if report.order != sent.order:
            self._follow_other_order(vehicle, order, report)
            return
        if not order.echoed:
            link.note_shown(order, report.update)
        failed_on_the_way = sent.manner is not None and manner.raise_if_failed(shop, vehicle, sent, report)
        if report.last_index > order.passed:
            self._progress(vehicle, order, report)
        self._claims.review(vehicle, report)
        if link.state is RESETTING:
            return
        action = sent.action
        status = report.actions.get(action.id) if action else None
        spent = order.echoed and report.next_index is None and not report.driving
        if spent and sent.manner is not None and manner.is_acting(sent, report):
            spent = False
        arrived = order.passed == order.end
        changed_early = action is not None and _load_changed_early(action, report)
        if changed_early and action is not None and action.kind is Handling.DROP:
            link.note_lost_load(order)
        if status is ActionStatus.FINISHED and not loads.is_proven(
            vehicle, order, report, self._arrival(vehicle, order, report)
        ):
            reset(shop, vehicle)
        # Some vehicles drop an action from their state as soon as it has ended.
        elif action is not None and (
            status is ActionStatus.FINISHED
            or (
                spent
                and arrived
                and status is None
                and not order.was_in_hand
                and loads.shows_done(action, report)
            )
        ):
            self._complete(vehicle, order, action, report)
        elif status is ActionStatus.FAILED:
            # Whether it goes on after a failed action is up to its maker. A failed pick is no refusal.
            reset(shop, vehicle, counts=not arrived)
        elif failed_on_the_way:
            reset(shop, vehicle)
        elif report.errors and _gave_up(order, report):
            errors.avoid_unreachable(shop, vehicle, report)
            reset(shop, vehicle)
        elif (
            (spent and not arrived)
            or changed_early
            or report.update > sent.update
            or (order.was_in_hand and vehicle.place.off_track)
        ):
            reset(shop, vehicle)
        elif spent and action is None:
            manner.note_done(shop, vehicle)
            link.finish_order()
            self._claims.relocate(vehicle, report)

    def _follow_other_order(self, vehicle: VehicleState, order: Order, report: VehicleReported) -> None:
        """It has not taken our order yet, has lost it, or is one that blanks an order's id at its end."""
        action = order.last.action
        self._claims.review(vehicle, report)
        if (
            order.echoed
            and not report.order
            and not _is_busy(report)
            and report.last_node == order.last.base[-1]
        ):
            if action is None:
                vehicle.link.finish_order()
                self._claims.relocate(vehicle, report)
                return
            if loads.is_proven(vehicle, order, report, self._arrival(vehicle, order, report)):
                self._complete(vehicle, order, action, report)
                return
        done_anyway = action is not None and loads.shows_done(action, report)
        if order.accepted or report.order != order.previous or done_anyway:
            reset(self._shop, vehicle)

    def _complete(self, vehicle: VehicleState, order: Order, action: Action, report: VehicleReported) -> None:
        if loads.awaits_its_sensor(self._shop, vehicle, action, report):
            return
        self._claims.advance(vehicle, order, report, order.end - order.passed)
        vehicle.link.finish_order()
        manner.note_done(self._shop, vehicle)
        loads.reported_done(self._shop, vehicle, action, report)
        if report.driving:  # it is still backing out
            self._claims.review(vehicle, report)
        else:
            self._claims.relocate(vehicle, report)

    def _progress(self, vehicle: VehicleState, order: Order, report: VehicleReported) -> None:
        route, count = self._shop.traffic.routes[vehicle.name], report.last_index - order.passed
        # Just after a new order the index can be the old order's. It must agree with the rest of the report.
        agrees = report.next_index is None or report.next_index == report.last_index + 1
        if agrees and count <= route.released and route.steps[count].name == report.last_node:
            self._claims.advance(vehicle, order, report, count)


def _is_busy(report: VehicleReported) -> bool:
    return report.driving or report.next_index is not None


def _action_status(action: Action | None, report: VehicleReported) -> ActionStatus | None:
    return report.actions.get(action.id) if action else None


def _gave_up(order: Order, report: VehicleReported) -> bool:
    return any(
        error.severity is Severity.ORDER_FAILED and error.order in (None, order.last.order)
        for error in report.errors
    )


def _load_changed_early(action: Action, report: VehicleReported) -> bool:
    """Its load fell off, or was put on by hand, on the way to the action."""
    not_begun = report.actions.get(action.id) in (None, ActionStatus.PENDING)
    on_its_way = report.next_index is not None and not_begun
    return on_its_way and loads.shows_done(action, report)
