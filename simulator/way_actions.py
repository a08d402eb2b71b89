"""The actions that a virtual vehicle carries out on the nodes and edges of its order."""

from collections import deque
from collections.abc import Callable

from controller.events import ActionStatus
from controller.model.plant import Vehicle
from controller.model.rules import TrackAction, due, track_action_id
from simulator.clock import Timer
from simulator.floor import Floor
from simulator.orders import HeldOrder


class WayActions:
    """`show` lists an action's status in the vehicle's state. `resume` is called when a wait has ended."""

    def __init__(
        self,
        floor: Floor,
        spec: Vehicle,
        show: Callable[[str, ActionStatus], None],
        resume: Callable[[], None],
    ) -> None:
        self.failures_due = 0
        self._floor, self._spec, self._show, self._resume = floor, spec, show, resume
        self._timer = Timer(floor.env, self._finish)
        self._queue: deque[tuple[str, TrackAction, str]] = deque()  # id, action and place
        self._sequence = 0  # of the first node or edge whose actions have not been queued
        self._has_failed = False

    def begin(self, skip_first_node: bool) -> None:
        self.abandon()
        self._sequence, self._has_failed = int(skip_first_node), False

    def abandon(self) -> None:
        self._timer.cancel()
        while self._queue:
            self._show(self._queue.popleft()[0], ActionStatus.FAILED)

    def keeps_it_standing(self, order: HeldOrder) -> bool:
        """Carry out what is due where the vehicle is. After a failure it stands until it has a new order."""
        if order.manner is None or order.cancelled:
            return False
        reached = 2 * order.index + (order.index + 1 < len(order.base))
        while not (self._timer.running or self._has_failed):
            if self._queue:
                self._start()
            elif self._sequence <= reached:
                self._enqueue(order)
            else:
                return False
        return True

    def _enqueue(self, order: HeldOrder) -> None:
        assert order.manner is not None
        layout, kind, load = self._floor.plant.layout, self._spec.type.name, order.manner.load
        index, is_edge = divmod(self._sequence, 2)
        names = order.base[index : index + 1 + is_edge]
        if is_edge:
            edge = layout.edges.get((names[0], names[1]))
            actions = edge.as_driven(kind, load).rules.actions if edge else ()
        else:
            is_twin = index > 0 and order.base[index - 1] == names[0]
            actions = () if is_twin else layout.nodes[names[0]].for_type(kind).rules.actions
        for number, action in enumerate(due(actions, load)):
            name = track_action_id(order.manner.action_prefix, self._sequence, number)
            self._queue.append((name, action, " to ".join(names)))
        self._sequence += 1

    def _start(self) -> None:
        name, action, _ = self._queue[0]
        if action.time:
            self._show(name, ActionStatus.RUNNING)
            self._timer.start(action.time)
        else:
            self._conclude()

    def _finish(self) -> None:
        self._conclude()
        self._resume()

    def _conclude(self) -> None:
        name, action, place = self._queue.popleft()
        self._has_failed = self.failures_due > 0
        if self._has_failed:
            self.failures_due -= 1
        self._show(name, ActionStatus.FAILED if self._has_failed else ActionStatus.FINISHED)
        if self._floor.trace and not self._has_failed:
            deed = {"vehicle": self._spec.name, "action": action.type, "place": place}
            self._floor.trace({"event": "action", "t": self._floor.env.now, **deed})
