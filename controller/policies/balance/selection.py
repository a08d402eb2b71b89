"""Machine selection: one machine for each waiting job, by enumeration or by the niche genetic algorithm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product
from random import Random

Genes = tuple[int, ...]  # for each job, the index of its choice

# On a small space nearly every child is a duplicate, so breeding must be allowed to give up.
_TRIES_FOR_EACH_CHILD = 5


@dataclass(frozen=True, slots=True)
class Choice:
    machine: int
    work: float
    transport: float


@dataclass(frozen=True, slots=True)
class Selection:
    """One round's problem. Transport that is already assigned adds a constant, so it is left out."""

    loads: Sequence[float]  # by machine: work assigned and not yet processed
    jobs: Sequence[Sequence[Choice]]
    peak_weight: float
    balance_weight: float
    transport_weight: float

    @property
    def size(self) -> int:
        return math.prod(len(choices) for choices in self.jobs)

    def objective(self, genes: Genes) -> float:
        return self.value(*self.totals(genes))

    def totals(self, genes: Genes) -> tuple[list[float], float]:
        loads, transport = list(self.loads), 0.0
        for choices, gene in zip(self.jobs, genes, strict=True):
            choice = choices[gene]
            loads[choice.machine] += choice.work
            transport += choice.transport
        return loads, transport

    def value(self, loads: list[float], transport: float) -> float:
        mean = sum(loads) / len(loads)
        deviation = sum([abs(load - mean) for load in loads]) / len(loads)
        return (
            self.peak_weight * max(loads)
            + self.balance_weight * (mean + deviation)
            + self.transport_weight * transport
        )


@dataclass(frozen=True, slots=True)
class Genetics:
    population: int = 20
    mutation: float = 0.1
    descent: float = 0.4
    niche_distance: int = 1
    crowding: float = 0.9
    patience: int = 2


def select(problem: Selection, enumerate_up_to: int, genetics: Genetics, seed: int) -> list[int]:
    if problem.size <= enumerate_up_to:
        return list(enumerate_best(problem))
    return list(NicheGA(problem, genetics, Random(seed)).run())


def enumerate_best(problem: Selection) -> Genes:
    return min(product(*(range(len(choices)) for choices in problem.jobs)), key=problem.objective)


class NicheGA:
    def __init__(self, problem: Selection, genetics: Genetics, random: Random) -> None:
        self._problem = problem
        self._genetics = genetics
        self._random = random
        self._size = max(2, min(genetics.population, problem.size // 8))
        self._flexible = [job for job, choices in enumerate(problem.jobs) if len(choices) > 1]
        self._bottoms: dict[Genes, Genes] = {}  # where a descent from each individual has ended

    def run(self) -> Genes:
        population = self._first_population()
        best, stale = min(population.values()), 0
        while stale < self._genetics.patience and len(population) > 1:
            population = self._survivors(population | self._children(population))
            leader = min(population.values())
            best, stale = (leader, 0) if leader < best else (best, stale + 1)
        return min(population, key=population.__getitem__)

    def _first_population(self) -> dict[Genes, float]:
        population: dict[Genes, float] = {}
        while len(population) < min(self._size, self._problem.size):
            genes = tuple(self._random.randrange(len(choices)) for choices in self._problem.jobs)
            population[genes] = self._problem.objective(genes)
        return population

    def _fitness(self, population: dict[Genes, float]) -> dict[Genes, float]:
        """The distance from the worst, which itself keeps a small random chance."""
        worst = max(population.values())
        span = worst - min(population.values()) or 1.0
        return {
            genes: worst - value if value < worst else span * (1 - self._random.random()) / 2
            for genes, value in population.items()
        }

    def _children(self, parents: dict[Genes, float]) -> dict[Genes, float]:
        fitness = self._fitness(parents)
        children: dict[Genes, float] = {}
        for _ in range(self._size * _TRIES_FOR_EACH_CHILD):
            child = self._cross(*self._roulette(fitness))
            if self._random.random() < self._genetics.mutation:
                child = self._mutate(child)
            if self._random.random() < self._genetics.descent:
                child = self._descend(child)
            if child not in parents and child not in children:
                children[child] = self._problem.objective(child)
                if len(children) == self._size:
                    break
        return children

    def _roulette(self, fitness: dict[Genes, float]) -> tuple[Genes, Genes]:
        individuals, weights = list(fitness), list(fitness.values())
        first = self._random.choices(range(len(individuals)), weights)[0]
        mother = individuals.pop(first)
        del weights[first]
        return mother, self._random.choices(individuals, weights)[0]

    def _cross(self, mother: Genes, father: Genes) -> Genes:
        start, end = sorted(self._random.sample(range(len(mother) + 1), 2))
        return min(
            mother[:start] + father[start:end] + mother[end:],
            father[:start] + mother[start:end] + father[end:],
            key=self._problem.objective,
        )

    def _mutate(self, genes: Genes) -> Genes:
        mutant = list(genes)
        for job in self._random.sample(self._flexible, min(2, len(self._flexible))):
            count = len(self._problem.jobs[job])
            mutant[job] = (mutant[job] + self._random.randrange(1, count)) % count
        return tuple(mutant)

    def _descend(self, genes: Genes) -> Genes:
        """Steepest descent over changes of one gene."""
        path = []
        while genes not in self._bottoms:
            path.append(genes)
            better = self._best_neighbour(genes)
            if better is None:
                self._bottoms[genes] = genes
            else:
                genes = better
        self._bottoms.update(dict.fromkeys(path, self._bottoms[genes]))
        return self._bottoms[genes]

    def _best_neighbour(self, genes: Genes) -> Genes | None:
        problem = self._problem
        loads, transport = problem.totals(genes)
        best, change = problem.value(loads, transport) - 1e-9, None
        for job in self._flexible:
            old = problem.jobs[job][genes[job]]
            for gene, new in enumerate(problem.jobs[job]):
                if new is not old:
                    moved = loads.copy()
                    moved[old.machine] -= old.work
                    moved[new.machine] += new.work
                    value = problem.value(moved, transport - old.transport + new.transport)
                    if value < best:
                        best, change = value, (job, gene)
        return None if change is None else (*genes[: change[0]], change[1], *genes[change[0] + 1 :])

    def _survivors(self, merged: dict[Genes, float]) -> dict[Genes, float]:
        """The worse of any two near twins is crowded, which keeps the population varied."""
        fitness = self._fitness(merged)
        ranked = sorted(merged, key=merged.__getitem__)
        for better, worse in combinations(ranked, 2):
            if sum(a != b for a, b in zip(better, worse, strict=True)) <= self._genetics.niche_distance:
                fitness[worse] *= self._genetics.crowding
        ranked.sort(key=fitness.__getitem__, reverse=True)
        return {genes: merged[genes] for genes in ranked[: self._size]}
