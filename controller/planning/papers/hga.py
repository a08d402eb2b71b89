"""`hga`: the hybrid GA with conflict-free routes of Deng, Hu, Jiang and Peng (2021).

Here a vehicle gene belongs to a position in the order, not to a task.
"""

import numpy as np

from controller.planning.compiled import Array
from controller.planning.papers.genes import Decoder, Genes, Individual, mask_crossover, roulette, swap_two
from controller.planning.routing import Router
from controller.planning.run import Outcome, Run
from controller.planning.schedule import Schedule
from controller.planning.tasks import Tasks

POPULATION = 60
GENERATIONS = 50
CROSSOVER = 0.6
MUTATION = 0.2
BIAS = 0.2  # towards the fastest machine and the least used vehicle


def solve(tasks: Tasks, run: Run, improved: bool = True) -> Outcome:
    """Not `improved`, it is the paper's baseline: no bias in seeding or mutation, no elite, no tie-break."""
    breeder = _Breeder(tasks, np.random.default_rng(run.seed), BIAS if improved else 0)

    def rank(individual: Individual) -> tuple[float, float]:
        return individual.makespan, individual.drive if improved else 0

    population = [breeder.judge(breeder.seed()) for _ in range(POPULATION)]
    best = min(population, key=rank)
    for _ in range(run.iterations or GENERATIONS):
        run.found(breeder.time(best))
        if run.over:
            break
        merged = population + [breeder.judge(child) for child in breeder.children(population)]
        best = min([best, *merged], key=rank)
        population = sorted(roulette(merged, POPULATION, breeder.rng), key=rank)
        if improved:
            population[-1] = best
    run.found(breeder.time(best))
    return Outcome(breeder.schedule(best.genes), decoded=breeder.decoded)


def solve_plainly(tasks: Tasks, run: Run) -> Outcome:
    return solve(tasks, run, improved=False)


class _Breeder:
    def __init__(self, tasks: Tasks, rng: np.random.Generator, bias: float) -> None:
        self.tasks, self.rng, self.bias = tasks, rng, bias
        self.decoder = Decoder(tasks)
        self.router = Router(tasks, wait_anywhere=False) if tasks.batch.grid else None
        self.fastest = np.array([min(task.options, key=task.options.__getitem__) for task in tasks.all])
        self.fleet = max(1, tasks.fleet)
        self.decoded = 0

    def time(self, individual: Individual) -> float:
        return individual.makespan if self.router else self.tasks.time(individual.makespan)

    def judge(self, genes: Genes) -> Individual:
        self.decoded += 1
        order, by_task = _by_task(genes)
        if self.router is not None:
            return Individual(genes, *self.router.route(order, by_task.places, by_task.vehicles))
        plain = self.decoder.judge(by_task)
        return Individual(genes, plain.makespan, plain.drive)

    def schedule(self, genes: Genes) -> Schedule:
        order, by_task = _by_task(genes)
        if self.router is not None:
            return self.router.schedule(order, by_task.places, by_task.vehicles)
        return self.decoder.schedule(by_task)

    def seed(self) -> Genes:
        rng = self.rng
        jobs, places, vehicles = self.decoder.random_genes(rng)
        places = np.where(rng.random(len(places)) < self.bias, self.fastest, places)
        if rng.random() < self.bias:
            vehicles = rng.permutation(len(vehicles)) % self.fleet
        return Genes(jobs, places, vehicles)

    def children(self, population: list[Individual]) -> list[Genes]:
        rng, children = self.rng, []
        for a, b in rng.permutation(len(population)).reshape(-1, 2):
            one, other = population[a].genes, population[b].genes
            crossed = rng.random() < CROSSOVER
            for child in self._cross(one, other) if crossed else (one.copy(), other.copy()):
                mutated = rng.random() < MUTATION
                if mutated:
                    self._mutate(child)
                if crossed or mutated:
                    children.append(child)
        return children

    def _cross(self, one: Genes, other: Genes) -> list[Genes]:
        low, high = np.sort(self.rng.integers(len(one.jobs) + 1, size=2))
        orders = (
            order_crossover(one.jobs, other.jobs, low, high),
            order_crossover(other.jobs, one.jobs, low, high),
        )
        places = mask_crossover(one.places, other.places, self.rng)
        vehicles = mask_crossover(one.vehicles, other.vehicles, self.rng)
        return [Genes(*strings) for strings in zip(orders, places, vehicles, strict=True)]

    def _mutate(self, genes: Genes) -> None:
        rng = self.rng
        swap_two(genes.jobs, rng)
        task = self.decoder.other_machine(genes, rng)
        if task is not None and rng.random() < self.bias:
            genes.places[task] = self.fastest[task]
        swap_two(genes.vehicles, rng)
        if rng.random() < self.bias:
            least_used = np.bincount(genes.vehicles, minlength=self.fleet).argmin()
            genes.vehicles[rng.integers(len(genes.vehicles))] = least_used


def order_crossover(own: Array, mate: Array, low: int, high: int) -> Array:
    """OX: a stretch of `own` stays in place, and the mate's other genes fill the rest in their order."""
    rest = mate.tolist()
    for job in own[low:high].tolist():
        rest.remove(job)
    return np.array([*rest[:low], *own[low:high], *rest[low:]])


def _by_task(genes: Genes) -> tuple[Array, Genes]:
    order, vehicles = genes.order(), np.empty_like(genes.vehicles)
    vehicles[order] = genes.vehicles
    return order, genes._replace(vehicles=vehicles)
