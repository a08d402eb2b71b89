"""Looks over the whole shop at intervals, and keeps the alarms that no single event raises."""

from controller.operating import findings
from controller.operating.held_track import HeldTrack
from controller.operating.neglect import Neglect
from controller.settings import LONGEST_NEGLECT
from controller.state.shop import Shop
from controller.state.timers import Timer
from controller.vehicles import moves

_EVERY = 30.0
_LOOKS = (
    findings.cut_off,
    findings.full_sinks,
    findings.stores,
    findings.clogs,
    findings.trapped_loads,
    findings.jams,
    findings.held_lifts,
    findings.overdue_jobs,
)


class Watch:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._neglect = Neglect(shop)
        self._held_track = HeldTrack(shop)
        self._since: dict[tuple[str, str], float] = {}

    def look(self) -> None:
        shop = self._shop
        changed = moves.follow_reach(shop)
        shop.timers.set(Timer.WATCH, "", shop.now + _EVERY)
        self._neglect.look()
        self._held_track.look()
        if changed or any(seconds >= LONGEST_NEGLECT for seconds in shop.neglected.values()):
            shop.dispatch_due = True
        # Until the roll call is over, the silence of a device says nothing about the floor.
        # In an evacuation everything stands, and its one alarm says why.
        settled = shop.roll_called and not shop.evacuating
        found = {(each.code, each.subject): each for look in _LOOKS if settled for each in look(shop)}
        for key in self._since:
            if key not in found:
                shop.alarm(*key, None)
        self._since = {key: self._since.get(key, shop.now) for key in found}
        for key, finding in found.items():
            # One that was acknowledged before a restart has lasted long enough already.
            known = key in shop.alarms.active or key in shop.alarms.acknowledged
            if known or shop.now - self._since[key] >= finding.lasting:
                shop.alarm(*key, finding.text)
