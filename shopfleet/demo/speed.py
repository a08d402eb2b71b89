"""Chooses the demo's speed when `--speed` is not given."""

from statistics import mean

from adapters.files.plant_file import PlantFile
from controller.model.plant import Plant, Product

FIRST_JOB_AFTER = 33.0  # wall seconds
FASTEST = 200.0
# The most nodes that the fleet may pass in a wall second; each costs a state and an order.
NODES_PER_SECOND = 1500.0


def watchable_speed(plant_file: PlantFile) -> float:
    """The lowest speed at which a newcomer still sees jobs finish soon."""
    plant, rate = plant_file.plant, plant_file.simulation.arrivals_per_hour
    first_arrival = 3600 / rate if rate else 0.0
    lead_time = mean(_lead_time(plant, each) for each in plant.products.values() or [Product("", (), "", "")])
    lanes = [edge.length for edge in plant.layout.edges.values()]
    traffic = sum(vehicle.type.speed for vehicle in plant.vehicles.values()) / max(mean(lanes or [1.0]), 0.1)
    speed = min((first_arrival + lead_time) / FIRST_JOB_AFTER, FASTEST, NODES_PER_SECOND / traffic)
    return float(max(1, round(speed) if speed < 20 else round(speed / 10) * 10))


def _lead_time(plant: Plant, product: Product) -> float:
    """A rough figure for an empty shop: each move is a trip there and one onward, across half the floor."""
    nodes = plant.layout.nodes.values()
    xs, ys = [node.x for node in nodes], [node.y for node in nodes]
    across = max(xs) - min(xs) + max(ys) - min(ys)
    move = mean(across / kind.speed + 2 * kind.handling_time for kind in plant.vehicle_types.values())
    work = sum(min(operation.values()) for operation in product.operations)
    return work + move * (len(product.operations) + 1)
