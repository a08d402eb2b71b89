"""The node that a vehicle has been routed to for its duty, and when to search again."""

from dataclasses import dataclass


@dataclass(eq=False, slots=True)
class Goal:
    node: str | None = None
    firm: bool = False  # it must get there; any other goal is tried once, and given up to make way
    no_way: str | None = None  # why it has no route there
    cut_off: bool = False  # the last search failed on a closed lane or a frozen vehicle, not on traffic
    no_way_since: float = 0.0
    retry_at: float = 0.0  # for a route, or for a charger
    park_at: float = 0.0  # the next search for a place out of the way
    reconsider_at: float = 0.0  # the next search for a way round a vehicle that it waits for
    redirect_at: float = 0.0  # the next time that traffic may make it take its load elsewhere

    def aim(self, node: str | None, firm: bool) -> None:
        self.node, self.firm = node, firm

    def forget(self) -> None:
        """Its next goal gets a new route, even if it is the same node."""
        self.node = None

    def note_way(self, no_way: str | None, now: float) -> None:
        if self.no_way is None:
            self.no_way_since = now
        self.no_way = no_way

    def note_cut_off(self, cut_off: bool) -> None:
        self.cut_off = cut_off

    def retry_from(self, time: float = 0.0) -> None:
        self.retry_at = time

    def redirect_from(self, time: float) -> None:
        self.redirect_at = time

    def park_from(self, time: float) -> None:
        self.park_at = time

    def reconsider_from(self, time: float = 0.0) -> None:
        self.reconsider_at = time
