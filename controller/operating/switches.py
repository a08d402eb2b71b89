"""What an operator has set for the whole plant. It stays so through a restart."""

from controller.state.shop import Shop


def pause_fleet(shop: Shop, paused: bool) -> None:
    shop.fleet_paused = paused
    shop.mark.note()


def is_lane(shop: Shop, start: str, end: str) -> bool:
    edges = shop.plant.layout.edges
    return start != end and ((start, end) in edges or (end, start) in edges)


def close_lane(shop: Shop, start: str, end: str, closed: bool) -> None:
    lane = (min(start, end), max(start, end))
    shop.closed_lanes = shop.closed_lanes | {lane} if closed else shop.closed_lanes - {lane}
    shop.mark.note()
    shop.traffic.set_closed(*lane, closed)
