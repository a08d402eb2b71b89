"""Traffic off: vehicles take the quickest way and pass through each other. For simulation only."""

import math

from controller.traffic.base import Traffic
from controller.traffic.route import Route


class FreeFloor(Traffic):
    def send(self, route: Route, goal: str, dwell: float | None, now: float) -> bool:
        path = route.roadmap.poses_to(route.decision_point.pose, route.roadmap.index[goal])
        if path is None:
            return False
        self.end_stop(route)
        del route.steps[route.released + 1 :]
        time = max(now, route.decision_point.end)
        for pose in path[1:]:
            time = route.add_step(pose, time).end
        if dwell is not None:
            route.stop = route.steps[-1]
            route.stop.dwell = dwell
        return True

    def release(self, route: Route, now: float, most: int, skip: int = 0) -> None:
        if route.stop is None:
            super().release(route, now, most, skip)
        else:
            self._release_until(route, now, most, math.inf, skip)
