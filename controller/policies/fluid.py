"""The shop as a fluid: a linear program over job flows, machine time, and loaded and empty driving.

Every amount is for one job of the average mix, so a machine's or a fleet's "load" is seconds a job.
Any real run, averaged over a long time, is a solution of this program. That makes its best rate a limit.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from statistics import fmean

from controller.model.flows import Flows
from controller.model.plant import Plant, Product
from controller.model.roadmap import Roadmap

Terms = dict[int, float]  # a coefficient for each variable


@dataclass(frozen=True, slots=True)
class Solution:
    values: list[float]
    duals: Mapping[Hashable, float]  # what one more unit on a row's right-hand side would cost

    def total(self, terms: Terms) -> float:
        return sum(self.values[variable] * factor for variable, factor in terms.items())


class Program:
    """A minimisation whose rows are equations with names, and whose variables are not negative."""

    def __init__(self) -> None:
        self.costs: list[float] = []
        self.upper: list[float] = []
        self.rows: defaultdict[Hashable, Terms] = defaultdict(dict)
        self.targets: dict[Hashable, float] = {}  # zero where absent

    def variable(self, cost: float = 0.0, upper: float = math.inf) -> int:
        self.costs.append(cost)
        self.upper.append(upper)
        return len(self.costs) - 1

    def copy(self) -> "Program":
        twin = Program()
        twin.costs, twin.upper, twin.targets = list(self.costs), list(self.upper), dict(self.targets)
        twin.rows.update((name, dict(terms)) for name, terms in self.rows.items())
        return twin

    def solve(self) -> Solution:
        # Importing the solver takes half a second, which a starting daemon should not wait for.
        from scipy.optimize import linprog
        from scipy.sparse import csr_matrix

        rows = list(self.rows.values())
        matrix = csr_matrix(
            (
                [factor for terms in rows for factor in terms.values()],
                (
                    [number for number, terms in enumerate(rows) for _ in terms],
                    [variable for terms in rows for variable in terms],
                ),
            ),
            shape=(len(rows), len(self.costs)),
        )
        targets = [self.targets.get(name, 0.0) for name in self.rows]
        result = linprog(self.costs, A_eq=matrix, b_eq=targets, bounds=[(0.0, top) for top in self.upper])
        if result.status != 0:
            raise ArithmeticError(f"the flow program has no solution: {result.message}")
        return Solution(result.x.tolist(), dict(zip(self.rows, result.eqlin.marginals.tolist(), strict=True)))


class FluidShop:
    """The rows that every question about flows shares. Callers add the objective and the capacities."""

    def __init__(
        self,
        plant: Plant,
        roadmaps: Mapping[str, Roadmap],
        mix: Mapping[str, float],
        down: Collection[str] = (),
    ) -> None:
        self.plant = plant
        self.program = Program()
        self.fleet = dict.fromkeys(plant.vehicle_types, 0.0)
        for vehicle in plant.vehicles.values():
            self.fleet[vehicle.type.name] += 1
        self.machine_load: dict[str, Terms] = {machine.name: {} for machine in plant.machines}
        self.vehicle_load: dict[str, Terms] = {name: {} for name in self.fleet}
        self.visits: defaultdict[tuple[str, int, str], Terms] = defaultdict(dict)  # product, step, machine

        self._types = plant.vehicle_types
        self._roadmaps = roadmaps
        self._flows = Flows(plant, self._roadmaps)
        self._trips: defaultdict[tuple[str, int], list[float]] = defaultdict(list)  # by product and step
        self._down = frozenset(down)
        self._picks: dict[str, dict[str, None]] = {name: {} for name in self.fleet}
        self._drops: dict[str, dict[str, None]] = {name: {} for name in self.fleet}

        wanted = [plant.products[name] for name, weight in mix.items() if weight > 0]
        self.impossible = [product.name for product in wanted if not self._can_make(product)]
        made = [product for product in wanted if product.name not in self.impossible]
        total = sum(mix[product.name] for product in made)
        self.shares = {product.name: mix[product.name] / total for product in made}
        for product in made:
            self._add_product(product)
        for vehicle_type in self.fleet:
            self._add_empty_driving(vehicle_type)

    def busiest(self, resources: Iterable[tuple[Hashable, Terms, float]]) -> tuple[Program, int]:
        """A program that minimises the largest load for each unit of size, and the variable for that load."""
        program = self.program.copy()
        largest = program.variable(cost=1.0)
        for name, load, size in resources:
            program.rows[name] = {**load, program.variable(): 1.0, largest: -size}
        return program, largest

    def machines(self) -> list[tuple[Hashable, Terms, float]]:
        return [(("machine", name), load, 1.0) for name, load in self.machine_load.items()]

    def fleets(self) -> list[tuple[Hashable, Terms, float]]:
        return [(("fleet", name), load, self.fleet[name]) for name, load in self.vehicle_load.items()]

    def typical_trip(self) -> float:
        """Seconds to pick, carry and drop, over all the moves that jobs could make."""
        return fmean(map(fmean, self._trips.values()))

    def _options(self, product: Product, step: int, origin: str) -> list[str]:
        routing = self._flows.routings[product.name]
        return [name for name in self._flows.options(routing, step, origin) if name not in self._down]

    def _can_make(self, product: Product) -> bool:
        places = [] if product.source in self._down else [product.source]
        for step in range(len(product.operations) + 1):
            places = list(dict.fromkeys(to for at in places for to in self._options(product, step, at)))
        return bool(places)

    def _add_product(self, product: Product) -> None:
        self.program.targets["job", product.name, 0, product.source] = self.shares[product.name]
        origins = [product.source]
        for step in range(len(product.operations) + 1):
            moves = [(origin, to) for origin in origins for to in self._options(product, step, origin)]
            for origin, to in moves:
                if self._flows.needs_vehicle(origin, to):
                    for vehicle_type in self._flows.carriers(self._flows.routings[product.name], origin, to):
                        move = self._add_move(product, step, origin, to)
                        self._add_trip(move, vehicle_type, origin, to)
                        self._trips[product.name, step].append(self.vehicle_load[vehicle_type][move])
                else:
                    self._add_move(product, step, origin, to)
            origins = list(dict.fromkeys(to for _, to in moves))

    def _add_move(self, product: Product, step: int, origin: str, to: str) -> int:
        move = self.program.variable()
        self.program.rows["job", product.name, step, origin][move] = 1.0
        if step < len(product.operations):
            self.program.rows["job", product.name, step + 1, to][move] = -1.0
            seconds = self._flows.routings[product.name].work_time(step, to)
            self.machine_load[to][move] = seconds / self.plant.stations[to].batch_size
            self.visits[product.name, step, to][move] = 1.0
        return move

    def _add_trip(self, move: int, vehicle_type: str, origin: str, to: str) -> None:
        pick, drop = self.plant.stations[origin].pick or "", self.plant.stations[to].drop or ""
        driving = self._roadmaps[vehicle_type].travel_time(pick, drop)
        self.vehicle_load[vehicle_type][move] = driving + 2 * self._types[vehicle_type].handling_time
        self.program.rows["pick", vehicle_type, origin][move] = 1.0
        self.program.rows["drop", vehicle_type, to][move] = -1.0
        self._picks[vehicle_type][origin] = self._drops[vehicle_type][to] = None

    def _add_empty_driving(self, vehicle_type: str) -> None:
        """Each drop is followed by a drive to some pick, and each pick follows such a drive."""
        stations, roadmap = self.plant.stations, self._roadmaps[vehicle_type]
        for start in self._drops[vehicle_type]:
            for end in self._picks[vehicle_type]:
                seconds = roadmap.travel_time(stations[start].drop or "", stations[end].pick or "")
                if seconds < math.inf:
                    drive = self.program.variable()
                    self.vehicle_load[vehicle_type][drive] = seconds
                    self.program.rows["drop", vehicle_type, start][drive] = 1.0
                    self.program.rows["pick", vehicle_type, end][drive] = -1.0
