"""Generated shops at 85% of their limit, with due dates that leave about a third of the release's jobs late.

python -m benchmarks.due_dates [--seeds 20] [--first 0]

A job may take its product's shortest lead time, stretched by a random factor. The factors are scaled until
the release has a third late, or six tries are spent. Each rival has the best of three caps on its jobs.
"""

import math
from collections import Counter
from random import Random

from adapters.files.plant_loader import parse_plant
from benchmarks.generators.shops import generated_shop
from benchmarks.rivals.due_dates import ApparentTardinessCost, EarliestDueDate
from benchmarks.side_by_side import finish_times, the_release
from benchmarks.trials import print_table, seeds_from_arguments
from controller.jobs.forecasting import expected_end
from controller.policies.flow.policy import Flow
from controller.policies.limit import find_limit

JOBS, LOAD = 200, 0.85
CAPS = (0.3, 0.45, 0.6)  # of the machines' places
RIVALS = {"EDD": EarliestDueDate, "ATC": ApparentTardinessCost}
NEAR = 0.15  # of the remaining time
_ASKED_EVERY = 120.0
_SCALINGS = 6


def dated_jobs(number, data, release):
    """And the release's lateness with them."""
    luck, file = Random(f"due {number}"), parse_plant(data)
    mix, jobs, now = file.simulation.mix, [], 0.0
    rate = LOAD * find_limit(file.plant, mix).jobs_per_hour / 3600
    for index, product in enumerate(luck.choices(list(mix), list(mix.values()), k=JOBS)):
        now += luck.expovariate(rate)
        jobs.append({"product": product, "at": now, "id": f"j{index}"})
    ends = release(data, jobs, traffic=False)
    leads = [ends[job["id"]] - job["at"] for job in jobs]
    shortest = {}
    for job, lead in zip(jobs, leads, strict=True):
        shortest[job["product"]] = min(lead, shortest.get(job["product"], lead))
    bare = [shortest[job["product"]] for job in jobs]
    factors = [luck.uniform(0.2, 1.8) for _ in jobs]
    needed = sorted((lead / least - 1) / by for lead, least, by in zip(leads, bare, factors, strict=True))
    low, high, scale = 0.0, math.inf, needed[2 * JOBS // 3]
    for _ in range(_SCALINGS):
        dated = [
            {**job, "due": job["at"] + least * (1 + scale * by)}
            for job, least, by in zip(jobs, bare, factors, strict=True)
        ]
        result = lateness(dated, release(data, dated, traffic=False))
        if abs(result[0] - JOBS / 3) <= JOBS / 20:
            break
        low, high = (scale, high) if result[0] > JOBS / 3 else (low, scale)
        scale = min(2 * low, (low + high) / 2) if low else high / 1.5
    return dated, result


def lateness(jobs, ends):
    """How many are late, and by how many minutes in all."""
    delays = [ends[job["id"]] - job["due"] for job in jobs if ends[job["id"]] > job["due"]]
    return len(delays), sum(delays) / 60


def with_forecasts(data, jobs, policy):
    """Also the share of expected ends that were near the truth, of all read every two minutes."""
    told = []

    def watch(runner):
        def ask():
            shop = runner.controller.shop
            told.extend(
                (job.id, runner.world.now, expected_end(shop, job)) for job in shop.jobs.open.values()
            )
            runner.at(runner.world.now + _ASKED_EVERY, ask)

        runner.at(_ASKED_EVERY, ask)

    ends = finish_times(data, jobs, policy, traffic=False, watch=watch)
    near = [abs(end - ends[job]) <= NEAR * (ends[job] - now) for job, now, end in told]
    return ends, sum(near) / len(near)


def results(number, release):
    data = generated_shop(number)
    jobs, of_release = dated_jobs(number, data, release)
    ends, near = with_forecasts(data, jobs, Flow(look_ahead=True))
    found = {"ours": lateness(jobs, ends), "release": of_release}
    places = sum(machine.places for machine in parse_plant(data).plant.machines)
    for name, rule in RIVALS.items():
        runs = (
            finish_times(data, jobs, rule(max_in_shop=round(cap * places)), traffic=False) for cap in CAPS
        )
        found[name] = min((lateness(jobs, ends) for ends in runs), key=lambda result: result[1])
    return found, near


def rows(numbers, release):
    late, minutes, nears = Counter(), Counter(), []
    for number in numbers:
        found, near = results(number, release)
        late.update({name: count for name, (count, _) in found.items()})
        minutes.update({name: total for name, (_, total) in found.items()})
        nears.append(near)
        yield [
            f"shop {number}",
            *(f"{count}, {total:,.0f}" for count, total in found.values()),
            f"{near:.0%}",
        ]
    yield ["All", *(f"{late[name]}, {minutes[name]:,.0f}" for name in late), f"{sum(nears) / len(nears):.0%}"]


def main():
    numbers = seeds_from_arguments(__doc__, 20)
    headings = [f"Of {JOBS} jobs: late, and minutes in all", "Looking ahead", "The release", *RIVALS]
    with the_release() as release:
        print_table([*headings, f"Expected ends within {NEAR:.0%}"], rows(numbers, release))


if __name__ == "__main__":
    main()
