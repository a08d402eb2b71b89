"""A vehicle's claim: all the space that it may occupy. Nothing else locks or frees a vehicle's track.

The claim has three parts, and holds in every mode, with or without an order:

- the track that was released to it;
- the nodes that its own state lists as released, whoever sent them;
- the space around the last position that we could believe, on that position's floor.

Released track leaves the claim in two ways. `advance` frees what the vehicle's body has passed.
`relocate` frees the rest, and may be called only when the vehicle has no order that it could still drive.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from controller.events import Position, VehicleReported
from controller.model.headings import IN_LINE, apart
from controller.state.link import ORDERED, Order
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.traffic.facing import Stance
from controller.traffic.locating import EXACTLY, NO_OFFSET, Location, Locator
from controller.traffic.route import Route
from controller.vehicles import power, trouble
from controller.vehicles.link import manner, orders, passage, stances
from controller.vehicles.link.space import Space


def restore(vehicle: VehicleState, off_track: bool, start_offset: float) -> None:
    vehicle.place.off_track, vehicle.place.start_offset = off_track, start_offset


def restore_track(shop: Shop, vehicle: VehicleState, stance: Stance, besides: Sequence[str]) -> None:
    vehicle.place.too_close_to = shop.traffic.place(vehicle.name, stance.nodes, shop.now, besides, stance)
    for other in vehicle.place.too_close_to:
        shop.vehicles[other].place.too_close_to.append(vehicle.name)


def take_off_track(shop: Shop, vehicle: VehicleState) -> None:
    """Free all that it claimed, on a person's word that it is gone."""
    shop.traffic.remove(vehicle.name)
    shop.unaccounted.discard(vehicle.name)
    vehicle.place.seen_elsewhere = False
    shop.alarm("vehicle_error", vehicle.name, None)
    for other in shop.vehicles.values():
        place = other.place
        place.too_close_to = [name for name in place.too_close_to if vehicle.name not in (name, other.name)]
        trouble.review(shop, other)


def _lists_only_ours(order: Order, report: VehicleReported) -> bool:
    """Its base is one that we sent. Someone else may have added to our order."""
    sent, base = order.last, report.base
    return report.order == sent.order and (
        not base or report.update < sent.update or base[-1] == sent.base[-1]
    )


class Claims:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._nodes = shop.plant.layout.nodes
        self._locator = Locator(shop.plant, shop.settings.position_tolerance)
        self._space = Space(shop, self._locator)

    def is_at(self, vehicle: VehicleState, node: str, report: VehicleReported) -> bool:
        """Its position says so or, if it never gives one, its last node."""
        if report.position is None:
            return report.localised and report.last_node == node
        return self._locator.is_at(vehicle.spec.type, node, report.position)

    def advance(self, vehicle: VehicleState, order: Order, report: VehicleReported, reported: int) -> None:
        """It has reported the node this many steps on. Free the track that its body has left behind."""
        shop, route = self._shop, self._shop.traffic.routes[vehicle.name]
        passed = self._steps_passed(vehicle, route, report, reported, order.end - order.passed)
        if passed is None:
            return
        vehicle.link.advance(order, passed, reported - passed, shop.now)
        if passed:
            unseen = report.position is None and passed == reported and self._locator.deviation(route.type)
            edge = route.steps[passed - 1].name, route.steps[passed].name
            is_short = (
                report.position is not None
                and not report.driving
                and self._locator.distance(edge[1], report.position) > EXACTLY
            )
            vehicle.place.may_stop_short = edge if unseen or is_short else None
            power.count_driving(vehicle, sum(step.duration for step in route.steps[1 : passed + 1]))
            shop.traffic.advance(route, passed, shop.now)
            # The timetable frees these with the first step. `review` locks again what is still needed.
            route.also_locks = ()
            if vehicle.place.start_offset:
                vehicle.place.start_offset = 0.0
            vehicle.goal.reconsider_from()

    def review(self, vehicle: VehicleState, report: VehicleReported) -> None:
        """Keep all that was released to it, and lock besides whatever the report adds."""
        route, place, position = self._shop.traffic.routes.get(vehicle.name), vehicle.place, report.position
        if route is None:
            return
        order = vehicle.link.order
        listed = () if order is not None and _lists_only_ours(order, report) else report.base
        strayed = position is None and order is not None and self._has_strayed(vehicle, route, report)
        if not (listed or place.off_track or strayed or place.may_stop_short):
            if position is None:
                return
            steps = route.steps
            ahead = steps[1 if route.drivable else 0].name
            if self._locator.nearest_on_edge(steps[0].name, ahead, position)[0] <= self._locator.centre:
                return
        was_off = place.off_track
        besides = self._space.besides(vehicle, route.drivable_nodes, position, listed)
        if position is not None:
            place.off_track = not self._is_on(vehicle, route.drivable_nodes, position)
            if not (was_off and place.off_track and not report.driving):
                place.off_since = self._shop.now
            found = place.off_track and self._locator.locate(route.type, position, report.last_node, ())
            place.on_other_track = bool(found and found.on_track)
        elif strayed:
            besides += (report.last_node,)
            if not was_off:
                place.off_track, place.off_since, place.on_other_track = True, self._shop.now, True
        if position is None or not (was_off or place.too_close_to):
            besides = tuple(dict.fromkeys((*route.also_locks, *besides)))
        self._lock(vehicle, route.stance, besides)

    def _has_strayed(self, vehicle: VehicleState, route: Route, report: VehicleReported) -> bool:
        """It gives no position, but has come to a node that was not released to it."""
        node = report.last_node
        is_news = report.localised and node in self._nodes and node != vehicle.place.found_after
        return is_news and node not in route.released_nodes

    def follow_drift(self, vehicle: VehicleState, report: VehicleReported) -> None:
        """It has not moved enough to be located afresh, but its next order must still reach it."""
        if report.position is not None:
            node = self._nodes[self._shop.traffic.routes[vehicle.name].steps[0].name]
            gap = node.distance_to(report.position.x, report.position.y)
            if gap > NO_OFFSET and not vehicle.place.start_offset:
                vehicle.place.start_offset = gap

    def is_back_on_track(self, vehicle: VehicleState, report: VehicleReported) -> bool:
        """A removed vehicle has been away, and its position is on the track again, in whatever mode."""
        place, position, last = vehicle.place, report.position, vehicle.report and vehicle.report.position
        if position is None:
            return False
        location = self._locator.locate(vehicle.spec.type, position, "", ())
        if location is None or not location.on_track:
            place.seen_elsewhere = True
            return False
        # One that was switched off may wake with the pose at which it broke down.
        gap = math.hypot(position.x - last.x, position.y - last.y) if last else 0.0
        return place.seen_elsewhere or (not vehicle.contact.online and gap > 2 * vehicle.spec.type.radius)

    def has_moved(self, vehicle: VehicleState, report: VehicleReported) -> bool:
        """Since it was last located, by more than a pose's noise."""
        place = vehicle.place
        before, now = place.found_at, report.position
        if place.found_after != report.last_node or place.too_close_to:
            return True
        route = self._shop.traffic.routes.get(vehicle.name)
        if route is not None and manner.is_outdated(vehicle, route):
            return True
        if before is None or now is None:
            return before is not now
        if route is not None and route.roadmap.headings and apart(before.theta, now.theta) > IN_LINE:
            return True
        return (
            before.map_id != now.map_id
            or math.hypot(now.x - before.x, now.y - before.y) > self._locator.centre / 2
        )

    def relocate(self, vehicle: VehicleState, report: VehicleReported) -> None:
        """Lock where it stands, and free the rest. One that does not know where it is keeps all it had."""
        shop, place, position = self._shop, vehicle.place, report.position
        route = shop.traffic.routes.get(vehicle.name)
        location = None
        # With nothing better known of it, even a lost vehicle's last node is worth locking.
        if report.localised or route is None or (vehicle.name in shop.unaccounted and not route.released):
            released = route.drivable_nodes if route else ()
            location = self._locator.locate(
                vehicle.spec.type,
                position,
                report.last_node,
                released,
                partial(shop.traffic.is_held, vehicle.name),
            )
        vehicle.link.locate(location is not None and location.on_track and report.localised)
        if location is None:
            self.review(vehicle, report)
            return
        location = self._turned_back(vehicle, location, position)
        if (
            route is not None
            and route.rides_next
            and location.on_track
            and route.steps[1].name in location.nodes
        ):
            location = self._end_ride(route, position)
            vehicle.mark.note()
        stance, place.stranded = stances.found(shop, vehicle, location, position)
        if place.stranded:
            vehicle.link.locate(on_track=False)
        if stance.nodes[0] != location.nodes[0] and position is not None:
            location = replace(location, offset=self._locator.distance(stance.nodes[0], position))
        place.off_track, place.start_offset = not location.on_track, location.offset
        place.found_at, place.found_after = position, report.last_node
        besides = self._space.besides(vehicle, stance.nodes, position, report.base)
        if route is not None:
            stance = stance.continued(
                passage.way_out(self._shop, route, stance.nodes, report), route.stance.poses
            )
        self._lock(vehicle, stance, besides)
        shop.account_for(vehicle)

    def _end_ride(self, route: Route, position: Position | None) -> Location:
        self._shop.traffic.advance(route, 1, self._shop.now)
        cabin = route.steps[0].name
        gap = self._locator.distance(cabin, position) if position else 0.0
        return Location((cabin,), gap if EXACTLY < gap < math.inf else 0.0)

    def _steps_passed(
        self, vehicle: VehicleState, route: Route, report: VehicleReported, reported: int, last_sent: int
    ) -> int | None:
        """A node may be reported from well short of it. None: the report's position cannot be believed."""
        position, locator, kind = report.position, self._locator, route.type
        if position is None:
            if not report.localised:
                return None
            return reported - 1 if locator.deviation(kind) and report.driving else reported
        node = route.steps[reported].name
        if locator.distance(node, position) <= EXACTLY:
            return reported
        if reported == last_sent and not report.driving and locator.is_at(kind, node, position):
            # It will come no nearer. The space around it is claimed in place of the whole edge.
            return reported
        track = route.drivable_nodes
        if not self._is_on(vehicle, track, position):
            return None
        passed = reported
        while passed:
            behind, beyond = track[: passed + 1], track[passed:]
            if locator.nearest_on(beyond, position)[0] <= locator.nearest_on(behind, position)[0] + EXACTLY:
                break
            passed -= 1
        return passed

    def _is_on(self, vehicle: VehicleState, track: Sequence[str], position: Position) -> bool:
        locator, kind = self._locator, vehicle.spec.type
        if locator.nearest_on(track, position)[0] <= locator.lane_tolerance(kind):
            return True
        if locator.is_at(kind, track[0], position) or locator.is_at(kind, track[-1], position):
            return True
        # From a dock it may drive straight to its next node.
        leaving = vehicle.place.start_offset > 0
        return leaving and locator.nearest_on(track[:2], position)[0] <= locator.node_tolerance(
            kind, track[0]
        )

    def _turned_back(self, vehicle: VehicleState, location: Location, position: Position | None) -> Location:
        """On an edge to a node that it cannot reach, it goes back if the lane allows."""
        if len(location.nodes) < 2 or location.nodes[1] not in vehicle.errors.unreachable or position is None:
            return location
        start, end = location.nodes
        back = self._shop.plant.layout.edges.get((end, start))
        if back is None or not back.permits(vehicle.spec.type.name):
            return location
        return replace(location, nodes=(end, start), offset=self._locator.distance(end, position))

    def _lock(self, vehicle: VehicleState, stance: Stance, besides: tuple[str, ...]) -> None:
        shop, place = self._shop, vehicle.place
        route = shop.traffic.routes.get(vehicle.name)
        if route is not None and route.stance == stance and {*route.also_locks} == {*besides}:
            return
        close_by = shop.traffic.place(vehicle.name, stance.nodes, shop.now, besides, stance)
        others = [shop.vehicles[name] for name in close_by]
        vehicle.mark.note()
        trouble.note_placed(vehicle)
        place.too_close_to = []
        for other in others:
            if other.report is None and not other.link.located:
                # The start node of a vehicle that has never reported was only a guess.
                shop.traffic.remove(other.name)
                other.mark.note()
                continue
            place.too_close_to.append(other.name)
            if other.link.state is ORDERED:
                # Released track cannot be taken back, so stop the vehicle that has it.
                orders.reset(shop, other, counts=False)
        for other in shop.vehicles.values():
            close = other.name in place.too_close_to
            if close == (vehicle.name in other.place.too_close_to):
                continue
            if close:
                other.place.too_close_to.append(vehicle.name)
            else:
                other.place.too_close_to.remove(vehicle.name)
            trouble.review(shop, other)
