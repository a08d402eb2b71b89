"""`gaivns`, and its paper's baselines `ga` and `lahc` (Lin, Huang, Xie and Gao 2026)."""

from collections.abc import Callable
from operator import attrgetter

import numpy as np

from controller.planning.papers.genes import Decoder, Genes, Individual, mask_crossover, roulette, swap_two
from controller.planning.papers.neighbourhoods import descend
from controller.planning.run import Outcome, Run
from controller.planning.tasks import Tasks

GENERATIONS = 300
POPULATION = 80
CROSSOVER = 0.7
MUTATION = (0.1, 0.2)  # the paper gives the range; we rise through it
SEARCHED = 4  # the best of a generation, which get the neighbourhood search; our choice
HISTORY = 100  # of late acceptance; our choice

_makespan: Callable[[Individual], float] = attrgetter("makespan")


def solve(tasks: Tasks, run: Run, neighbourhoods: bool = True) -> Outcome:
    decoder, rng = Decoder(tasks), np.random.default_rng(run.seed)
    population = [decoder.judge(decoder.random_genes(rng)) for _ in range(POPULATION)]
    best = min(population, key=_makespan)
    for mutation in np.linspace(*MUTATION, run.iterations or GENERATIONS):
        run.found(tasks.time(best.makespan))
        if run.over:
            break
        parents = roulette(population, POPULATION, rng)
        population = []
        for one, other in zip(parents[::2], parents[1::2], strict=True):
            crossed = rng.random() < CROSSOVER
            for child in (
                _cross(one.genes, other.genes, rng) if crossed else (one.genes.copy(), other.genes.copy())
            ):
                for string in np.flatnonzero(rng.random(3) < mutation):
                    _mutate(decoder, child, string, rng)
                population.append(decoder.judge(child))
        population = sorted([*population, best], key=_makespan)[:POPULATION]
        if neighbourhoods:
            population[:SEARCHED] = [
                descend(decoder, individual, rng) for individual in population[:SEARCHED]
            ]
        best = min(population, key=_makespan)
    run.found(tasks.time(best.makespan))
    return Outcome(decoder.schedule(best.genes), decoded=decoder.count)


def solve_plainly(tasks: Tasks, run: Run) -> Outcome:
    return solve(tasks, run, neighbourhoods=False)


def climb(tasks: Tasks, run: Run) -> Outcome:
    """Late acceptance: a mutation stands if it is no worse than now, or than some steps ago."""
    decoder, rng = Decoder(tasks), np.random.default_rng(run.seed)
    best = current = decoder.judge(decoder.random_genes(rng))
    run.found(tasks.time(best.makespan))
    history = [current.makespan] * HISTORY
    for step in range(run.iterations or GENERATIONS * POPULATION):
        if run.over:
            break
        genes = current.genes.copy()
        _mutate(decoder, genes, rng.integers(3), rng)
        candidate = decoder.judge(genes)
        if candidate.makespan <= max(current.makespan, history[step % HISTORY]):
            current = candidate
        history[step % HISTORY] = current.makespan
        if current.makespan < best.makespan:
            best = current
            run.found(tasks.time(best.makespan))
    return Outcome(decoder.schedule(best.genes), decoded=decoder.count)


def _cross(one: Genes, other: Genes, rng: np.random.Generator) -> list[Genes]:
    """Odd jobs stay where one parent has them and even jobs come in the other's order; machines are
    mixed by a mask; vehicles exchange their tails."""
    places = mask_crossover(one.places, other.places, rng)
    cut = rng.integers(len(one.vehicles))
    children = []
    for own, mate, machines in ((one, other, places[0]), (other, one, places[1])):
        jobs = own.jobs.copy()
        jobs[jobs % 2 == 1] = mate.jobs[mate.jobs % 2 == 1]  # the paper counts jobs from 1
        children.append(Genes(jobs, machines, np.concatenate([own.vehicles[:cut], mate.vehicles[cut:]])))
    return children


def _mutate(decoder: Decoder, genes: Genes, string: int | np.integer, rng: np.random.Generator) -> None:
    if string == 0:
        swap_two(genes.jobs, rng)
    elif string == 1:
        decoder.other_machine(genes, rng)
    else:
        decoder.other_vehicle(genes, rng)
