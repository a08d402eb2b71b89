"""Reads a vehicle's habits from what it says in the trial, under their names in `simulation.habits`."""

import math
import time
from collections.abc import Iterator
from itertools import pairwise

from controller.commands import Request
from controller.events import Position
from controller.model.layout import Node
from shopfleet.commissioning.findings import Findings, Verdict
from shopfleet.commissioning.session import ENDED, Session

_SAMPLES = 5
_PROMPT = 0.2  # seconds within which an answer counts as immediate
_STEADY = 0.005  # metres


async def watch_at_rest(session: Session, findings: Findings) -> float:
    """Ask a standing vehicle for several states. Returns how far its position wanders, in metres."""
    poses: list[Position] = []
    delays = []
    for _ in range(_SAMPLES):
        asked_at = time.monotonic()
        if await session.ask(Request.REPORT, 0) is None:
            break
        delays.append(time.monotonic() - asked_at)
        poses += filter(None, [session.state.position])
    # The first may be answered at once, by a vehicle that has been quiet for a while.
    if (gap := round(min(delays[1:], default=0.0), 1)) >= _PROMPT:
        findings.habit(f"It reports no oftener than every {gap:g} s.", state_gap=min(gap, 30.0))
    noise = max((math.hypot(a.x - b.x, a.y - b.y) for a in poses for b in poses), default=0.0)
    if noise > _STEADY:
        findings.habit(
            f"Its position wanders by {noise:.2f} m while it stands.",
            pose_noise=min(math.ceil(noise * 50) / 100, 1.0),
        )
    return noise


def short_of(node: Node, before: Node, position: Position) -> float:
    """How far it is from the node, if it has yet to get there from the one before. Otherwise 0."""
    on_its_way = before.distance_to(position.x, position.y) < before.distance_to(node.x, node.y)
    return node.distance_to(position.x, position.y) if on_its_way else 0.0


def rounded_up(metres: float) -> float:
    return math.ceil(metres * 10 - 1e-6) / 10


def review(session: Session, findings: Findings, slack: float) -> None:
    """`slack` is the least distance that stands out from the noise in its position."""
    states = session.history
    if (early := max(_first_sightings(session), default=0.0)) > slack:
        findings.habit(f"It reports a node up to {early:.2f} m before it.", reports_early=round(early, 2))
    if any(
        state.order != before.order and state.next_index == 1 and state.last_index
        for before, state in pairwise(states)
        if state.order in session.routes
    ):
        findings.habit("Under a new order, it first gives the old lastNodeSequenceId.", stale_index=True)
    if any(state.wants_more for state in states):
        findings.habit("It asks for a longer base with newBaseRequest.", asks_for_base=True)
    if any(
        before.actions.get(action) in ENDED and action not in state.actions and state.order == before.order
        for before, state in pairwise(states)
        for action in session.handlings
    ):
        findings.habit("It stops listing an action once that has ended.", ended_actions="vanish")
    if session.kind.battery:
        _review_gauge(session, findings)
    findings.add(
        Verdict.OK,
        "Those noted above are all that it has shown." if findings.habits else "It has shown none.",
    )


def _first_sightings(session: Session) -> Iterator[float]:
    """How far short of each node it was in the first state that named the node."""
    nodes = session.plant.layout.nodes
    for before, state in pairwise(session.history):
        route, index = session.routes.get(state.order, []), state.last_index
        is_news = state.last_node != before.last_node and 0 < index < len(route)
        if is_news and state.position and route[index] == state.last_node:
            yield short_of(nodes[route[index]], nodes[route[index - 1]], state.position)


def _review_gauge(session: Session, findings: Findings) -> None:
    if not all(state.charge_known for state in session.history):
        findings.add(Verdict.FAULT, "It gives a charge that is no percentage, so it would get no work.")
        return
    charges = {state.charge for state in session.history} - {100.0}
    if not charges:
        return
    if charges <= {20.0, 80.0}:
        findings.habit("Its charge reads only 20 or 80%, which may mean bad and good.", gauge="good_or_bad")
    elif all(charge % 10 == 0 for charge in charges):
        findings.habit("Its charge reads only in whole tens.", gauge="tens")
    elif all(charge % 1 == 0 for charge in charges):
        findings.habit("Its charge reads in whole percents.", gauge="whole")
