"""How often `balance`'s niche GA finds the optimum that enumeration finds."""

from random import Random

from benchmarks.trials import print_table, seeds_from_arguments
from controller.policies.balance.selection import Choice, Genetics, NicheGA, Selection, enumerate_best


def random_case(seed, jobs):
    """Like a round in the reference shop: eight loaded machines, and three or four choices for each job."""
    random = Random(f"{jobs}/{seed}")
    choices = [
        [
            Choice(machine, random.choice((480, 720, 960)), random.uniform(40, 240))
            for machine in random.sample(range(8), random.randint(3, 4))
        ]
        for _ in range(jobs)
    ]
    loads = [random.uniform(0, 3600) for _ in range(8)]
    return Selection(loads, choices, 0.25, 0.25, 1 / random.randint(1, 6))


def finds_optimum(seed, jobs):
    problem = random_case(seed, jobs)
    found = NicheGA(problem, Genetics(), Random(seed)).run()
    return problem.objective(found) <= problem.objective(enumerate_best(problem)) + 1e-6


def main():
    seeds = seeds_from_arguments(__doc__, 200)
    rows = (
        [jobs, len(seeds), f"{sum(finds_optimum(seed, jobs) for seed in seeds) / len(seeds):.1%}"]
        for jobs in range(3, 8)
    )
    print_table(["Jobs in the round", "Cases", "Optimum found"], rows)


if __name__ == "__main__":
    main()
