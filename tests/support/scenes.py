"""The small shop running under the real core, with short ways to steer it and look at it."""

from controller.operating import reasons
from simulator.intake import Arrival
from simulator.runner import Runner
from tests.support.small_shop import small_shop
from tests.support.watched import WatchedFaultyRunner


class Scene:
    def __init__(self, *products, plant=None, link=False, policy="nearest", **options):
        """The jobs arrive at once, and are called a, b, c ..."""
        jobs = [Arrival(product, id=chr(97 + n)) for n, product in enumerate(products)]
        self.trace = []
        runner = WatchedFaultyRunner if link else Runner
        self.runner = runner(
            plant or small_shop(), policy=policy, jobs=jobs, trace=self.trace.append, **options
        )
        self.world = self.runner.world
        self.world.referee.patience = float("inf")
        self.wait(0)

    @property
    def shop(self):
        return self.runner.controller.shop

    @property
    def alarms(self):
        return sorted(self.shop.alarms.active)

    def job(self, name):
        return self.shop.jobs.get(name)

    def wait(self, seconds):
        self.runner.run(self.world.now + seconds)

    def until(self, condition, within=5000):
        self.runner.run(self.world.now + within, stop=condition)
        assert condition()

    def until_stage(self, job, stage):
        self.until(lambda: self.job(job).stage == stage)

    def tell(self, event):
        """The refusal, if there is one."""
        self.runner.refusals.clear()
        self.runner.tell(event)
        self.wait(0)
        return self.runner.refusals[0] if self.runner.refusals else None

    def why(self, name):
        if name in self.shop.vehicles:
            return reasons.of_vehicle(self.shop, self.shop.vehicles[name])
        if name in self.shop.stations:
            return reasons.of_station(self.shop, self.shop.stations[name])
        return reasons.of_job(self.shop, self.job(name))

    def events(self, kind, **fields):
        return [line for line in self.trace if line["event"] == kind and fields.items() <= line.items()]

    def finish(self):
        """Run until every job has ended, and return how each did."""
        self.until(lambda: not self.shop.jobs.open)
        assert self.world.summary().violations == []
        return {name: job.stage.value for name, job in sorted(self.shop.jobs.ended.items())}
