"""`pso-ga`: the particle swarm with genetic operators of Yue, Xu and Wang, for batteries and few vehicles."""

import numpy as np

from controller.planning.compiled import Array
from controller.planning.papers.charging import ChargingDecoder
from controller.planning.run import Outcome, Run
from controller.planning.tasks import Tasks

SWARM = 50
ITERATIONS = 100
OWN_PULL = SWARM_PULL = 2.0
INERTIA = (0.5, 0.01)
CROSSOVER, MUTATION = 0.2, 0.03
CROSSOVER_STEP, MUTATION_STEP = 0.03, 0.003
SURVIVORS = 3
# Our choices, where the paper gives none.
CROSSOVER_RANGE, MUTATION_RANGE = (0.05, 0.9), (0.005, 0.1)
FULL_CHANGE = 0.05  # a change of the mean fitness by this share is the end of the fuzzy scale
REDRAWS = 20


def solve(tasks: Tasks, run: Run) -> Outcome:
    decoder, rng = ChargingDecoder(tasks, run.battery), np.random.default_rng(run.seed)
    codes = np.array([task.job for task in tasks.all])

    def jobs_of(keys: Array) -> Array:
        """The smallest position value rule: the dimension with the nth smallest key gets the nth code."""
        return codes[_ranks(keys)]

    def judge(swarm: Array) -> Array:
        return np.array([decoder.decode(jobs_of(keys).tolist()).fitness for keys in swarm])

    keys = np.array([_even_particle(len(codes), rng) for _ in range(SWARM)])
    velocity, fitness = np.zeros_like(keys), judge(keys)
    own_best, own_fitness = keys.copy(), fitness.copy()
    crossover, mutation, last_grade = CROSSOVER, MUTATION, 0
    for inertia in np.linspace(*INERTIA, run.iterations or ITERATIONS):
        leader = own_best[own_fitness.argmin()]
        run.found(decoder.decode(jobs_of(leader).tolist()).makespan)
        if run.over:
            break
        survivors = keys[np.argsort(fitness, kind="stable")[:SURVIVORS]]
        velocity = inertia * velocity + OWN_PULL * rng.random(keys.shape) * (own_best - keys)
        velocity += SWARM_PULL * rng.random(keys.shape) * (leader - keys)
        keys = keys + velocity
        outside = (keys < 0) | (keys > 1)
        keys[outside], velocity[outside] = rng.random(outside.sum()), 0
        _breed(keys, codes, crossover, mutation, rng)
        keys[np.argsort(fitness, kind="stable")[:SURVIVORS]] = survivors
        parents, fitness = fitness.mean(), judge(keys)
        grade = int(np.clip(round(5 * (parents - fitness.mean()) / (FULL_CHANGE * parents or 1)), -5, 5))
        if grade * last_grade >= 0:
            crossover = float(
                np.clip(crossover + CROSSOVER_STEP * (grade + last_grade) / 2, *CROSSOVER_RANGE)
            )
            mutation = float(np.clip(mutation + MUTATION_STEP * (grade + last_grade) / 2, *MUTATION_RANGE))
        last_grade, gained = grade, fitness < own_fitness
        own_best[gained], own_fitness[gained] = keys[gained], fitness[gained]
    schedule = decoder.schedule(jobs_of(own_best[own_fitness.argmin()]).tolist())
    return Outcome(schedule, decoded=decoder.count)


def _ranks(keys: Array) -> Array:
    return np.argsort(np.argsort(keys, kind="stable"), kind="stable")


def _even_particle(size: int, rng: np.random.Generator) -> Array:
    """The printed test is the same for every order. We keep its threshold, and hold against it how far
    the ranks lie from their dimensions: a lopsided particle does the jobs nearly one after another."""
    for _ in range(REDRAWS):
        keys = rng.random(size)
        if np.abs(_ranks(keys) - np.arange(size)).sum() >= size * (size + 1) / 4:
            break
    return keys


def _breed(keys: Array, codes: Array, crossover: float, mutation: float, rng: np.random.Generator) -> None:
    """Works on the job codes, then deals each particle's keys out again so that they give its new code."""
    swarm, size = keys.shape
    jobs = np.array([codes[_ranks(particle)] for particle in keys])
    changed = set()
    for one, other in rng.permutation(swarm).reshape(-1, 2)[: round(crossover * swarm / 2)]:
        stretch = slice(*np.sort(rng.integers(size + 1, size=2)))
        jobs[[one, other], stretch] = jobs[[other, one], stretch]
        changed |= {one, other}
    for _ in range(round(swarm * (codes.max() + 1) * mutation)):
        particle, pair = rng.integers(swarm), rng.integers(size, size=2)
        jobs[particle, pair] = jobs[particle, pair[::-1]]
        changed.add(particle)
    for particle in sorted(changed):
        keys[particle] = np.sort(keys[particle])[_ranks(repair(jobs[particle], codes))]


def repair(jobs: Array, codes: Array) -> Array:
    """A job's surplus appearances are given to the jobs that lack some."""
    allowed, surplus = np.bincount(codes), []
    for position, job in enumerate(jobs.tolist()):
        if allowed[job]:
            allowed[job] -= 1
        else:
            surplus.append(position)
    repaired = jobs.copy()
    repaired[surplus] = np.repeat(np.arange(len(allowed)), allowed)
    return repaired
