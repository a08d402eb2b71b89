"""Takes back the track of a vehicle that has stopped for long, where that track cuts others off.

All that was released to a frozen vehicle stays its own, since it may drive on at any moment. So one that
breaks down in a spur can shut the main lane ahead. Once it has confirmed a cancel, it holds only its place.
"""

from controller.events import Mode
from controller.state.link import ORDERED
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.vehicles.link import orders

# Most stops are short, and a vehicle resumes its order more surely than it starts one between nodes.
_PATIENCE = 120.0
_STOPS = ("vehicle_fault", "emergency_stop", "paused")


class HeldTrack:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._stopped_since: dict[str, float] = {}

    def look(self) -> None:
        shop = self._shop
        stopped = filter(self._stands_with_track_ahead, shop.vehicles.values())
        self._stopped_since = {each.name: self._stopped_since.get(each.name, shop.now) for each in stopped}
        overdue = [name for name, since in self._stopped_since.items() if shop.now - since >= _PATIENCE]
        if overdue and self._something_is_cut_off():
            for name in overdue:
                orders.reset(shop, shop.vehicles[name], counts=False)

    def _stands_with_track_ahead(self, vehicle: VehicleState) -> bool:
        trouble, report = vehicle.trouble, vehicle.report
        if trouble is None or trouble.code not in _STOPS or report is None:
            return False
        stands = report.mode is Mode.AUTOMATIC and not report.driving
        return (
            stands and vehicle.link.state is ORDERED and self._shop.traffic.routes[vehicle.name].released > 0
        )

    def _something_is_cut_off(self) -> bool:
        shop = self._shop
        return bool(shop.reach.cut_off()) or any(
            vehicle.goal.no_way and vehicle.goal.cut_off for vehicle in shop.vehicles.values()
        )
