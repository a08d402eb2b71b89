"""A policy that chooses at random, so that only the guards keep the shop alive."""

from random import Random

from controller.policies.base import Move, StandBy


class RandomPolicy:
    def __init__(self, seed=0):
        self._luck = Random(seed)

    def decide(self, shop):
        stations = shop.plant.stations.values()
        sources = [station.name for station in stations if station.starts_jobs]
        jobs = [*shop.ready(), *(job for source in sources for job in shop.waiting(source, 4))]
        moves = [(job, to) for job in jobs for to in shop.options(job)]
        self._luck.shuffle(moves)
        for job, to in moves:
            idle = shop.idle_vehicles()
            yield Move(job.id, to, self._luck.choice(idle).name if idle else None)
        for vehicle in list(shop.idle_vehicles()):
            if self._luck.random() < 0.05:
                yield StandBy(vehicle.name, self._luck.choice([s.name for s in stations if s.pick]))
