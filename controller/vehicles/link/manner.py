"""How an order is to be driven where the layout has rules, and what became of the actions on its way."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from controller.commands import Drive, Manner
from controller.events import ActionStatus, VehicleReported
from controller.model.roadmap import Roadmap
from controller.model.rules import ANY_LOAD_SET, Load, due, track_action_id
from controller.state.job import Stage
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.traffic.route import Route

# No other id begins so. The order's id follows, as far as there is room, and then the action's own digits.
_PREFIX = "00"
_DIGITS_AFTER = 5
_STILL_ON_ITS_NODE = 0.5  # metres
_UNDER_WAY = (ActionStatus.PENDING, ActionStatus.RUNNING)


def load_of(roadmap: Roadmap, vehicle: VehicleState) -> Load:
    """In doubt, it counts as loaded. Where the load makes no difference, it counts as empty."""
    if not roadmap.minds_load:
        return None
    job, report = vehicle.job, vehicle.report
    if job is not None and (job.stage is Stage.CARRIED or job.held):
        return vehicle.spec.type.load(job.product.name)
    return ANY_LOAD_SET if report is not None and report.loaded else None


def is_outdated(vehicle: VehicleState, route: Route) -> bool:
    """Its route was planned for another load than it now has."""
    return route.load != load_of(route.roadmap, vehicle)


def of_drive(vehicle: VehicleState, route: Route, drive: Drive) -> Manner:
    order = vehicle.link.order
    first = drive.first_index - (order.passed if order else 0)
    poses = [step.pose for step in route.steps[first : first + len(drive.base) + len(drive.horizon)]]
    manner = along(route.roadmap, poses, drive, route.load, vehicle.contact.factsheet.max_id_length)
    # An update must repeat its first node exactly, even if the factsheet has changed meanwhile.
    return replace(order.last.manner, backwards=manner.backwards) if order and order.last.manner else manner


def along(roadmap: Roadmap, poses: Sequence[int], drive: Drive, load: Load, id_length: int | None) -> Manner:
    """`poses` are those of the drive's base and horizon."""
    manoeuvres = (roadmap.manoeuvres[start][end] for start, end in pairwise(poses))
    backwards = tuple(each.backwards if each.chosen else None for each in manoeuvres)
    room = len(drive.order) if id_length is None else max(0, id_length - len(_PREFIX) - _DIGITS_AFTER)
    prefix = _PREFIX + drive.order[max(0, len(drive.order) - room) :]
    return Manner(load, backwards, prefix, drive.start_offset > _STILL_ON_ITS_NODE + roadmap.type.deviation)


def is_acting(sent: Drive, report: VehicleReported) -> bool:
    """An action of a node or an edge has yet to end."""
    return any(status in _UNDER_WAY for _, status in _on_the_way(sent, report))


def raise_if_failed(shop: Shop, vehicle: VehicleState, sent: Drive, report: VehicleReported) -> bool:
    """Whether an action on the way has failed. The alarm stands until the vehicle finishes an order."""
    failed = next((name for name, status in _on_the_way(sent, report) if status is ActionStatus.FAILED), None)
    if failed is None:
        return False
    text = f"{_describe(shop, vehicle, sent, failed, report)} failed"
    vehicle.link.note_refusal(text)
    shop.alarm("track_action_failed", vehicle.name, f"{vehicle.name}: {text}")
    return True


def note_done(shop: Shop, vehicle: VehicleState) -> None:
    shop.alarm("track_action_failed", vehicle.name, None)


def _on_the_way(sent: Drive, report: VehicleReported) -> Iterator[tuple[str, ActionStatus]]:
    if sent.manner is not None:
        prefix = sent.manner.action_prefix
        yield from (item for item in report.actions.items() if item[0].startswith(prefix))


def may_have_failed_unseen(shop: Shop, vehicle: VehicleState, sent: Drive, report: VehicleReported) -> bool:
    """An action is due where it stands, and is not listed. Some vehicles list a failure only once."""
    if sent.action is not None and report.actions.get(sent.action.id) is ActionStatus.RUNNING:
        return False
    return any(
        sequence <= 2 * report.last_index + 1 and name not in report.actions
        for sequence, name, _ in _due_on_its_track(shop, vehicle, sent)
    )


def _describe(shop: Shop, vehicle: VehicleState, sent: Drive, failed: str, report: VehicleReported) -> str:
    known = (text for _, name, text in _due_on_its_track(shop, vehicle, sent) if name == failed)
    return next(known, f"an action on its way to {report.last_node}")


def _due_on_its_track(shop: Shop, vehicle: VehicleState, sent: Drive) -> Iterator[tuple[int, str, str]]:
    """Each action's sequence number, its id, and words for it."""
    order, layout, kind = vehicle.link.order, shop.plant.layout, vehicle.spec.type.name
    if sent.manner is None or order is None:
        return
    load, nodes = sent.manner.load, shop.traffic.routes[vehicle.name].released_nodes
    places = [
        (2 * index, f"at {name}", layout.nodes[name].for_type(kind).rules.actions)
        for index, name in enumerate(nodes, order.passed)
    ]
    places += [
        (2 * index + 1, f"from {start} to {end}", edge.as_driven(kind, load).rules.actions)
        for index, (start, end) in enumerate(pairwise(nodes), order.passed)
        if (edge := layout.edges.get((start, end)))
    ]
    for sequence, where, actions in places:
        for number, action in enumerate(due(actions, load)):
            name = track_action_id(sent.manner.action_prefix, sequence, number)
            yield sequence, name, f"its action {action.type} {where}"
