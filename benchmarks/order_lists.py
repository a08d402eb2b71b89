"""Order lists that are sorted by product and submitted at once, on generated shops with traffic on.

python -m benchmarks.order_lists [--seeds 20] [--first 0]
"""

from random import Random
from statistics import fmean

from adapters.files.plant_loader import parse_plant
from benchmarks.generators.shops import generated_shop
from benchmarks.side_by_side import finish_times, the_release
from benchmarks.trials import print_table, seeds_from_arguments
from controller.planning.from_plant import PlannedJob, plant_batch
from controller.policies.flow.policy import Flow
from shopfleet.planning import follow_plan, plan

ITERATIONS = 30_000_000  # some five seconds of two cores


def listed(number):
    """The shop, with at most six vehicles, and 30 to 100 jobs."""
    luck, data = Random(f"list {number}"), generated_shop(number)
    data["vehicles"] = dict(list(data["vehicles"].items())[:6])
    mix = data["simulation"]["mix"]
    products = sorted(luck.choices(list(mix), list(mix.values()), k=luck.randint(30, 100)))
    return data, [{"product": product, "id": f"j{index}"} for index, product in enumerate(products)]


def makespans(data, jobs, release):
    """Following a plan, looking ahead, under the release's default, and under `balance`."""
    plant = parse_plant(data).plant
    batch = plant_batch(plant, [PlannedJob(job["id"], job["product"]) for job in jobs])
    policy, in_order = follow_plan(plan(batch, iterations=ITERATIONS), plant)
    runs = (
        finish_times(data, [{"product": job.product, "id": job.id} for job in in_order], policy),
        finish_times(data, jobs, Flow(look_ahead=True)),
        release(data, jobs),
        finish_times(data, jobs, "balance"),
    )
    return [max(ends.values()) for ends in runs]


def rows(numbers, release):
    shares = []
    for number in numbers:
        data, jobs = listed(number)
        planned, *others = makespans(data, jobs, release)
        shares.append([time / planned for time in others])
        cells = (f"{share:.1%}" for share in shares[-1])
        yield [f"shop {number}", len(jobs), len(data["vehicles"]), f"{planned / 60:.0f}", *cells]
    yield ["Mean", "", "", "", *(f"{fmean(column):.1%}" for column in zip(*shares, strict=True))]


def main():
    numbers = seeds_from_arguments(__doc__, 20)
    headings = ["", "Jobs", "Vehicles", "Following a plan (min)", "Looking ahead", "The release", "balance"]
    with the_release() as release:
        print_table(headings, rows(numbers, release))


if __name__ == "__main__":
    main()
