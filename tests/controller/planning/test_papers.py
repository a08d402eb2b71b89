import numpy as np
import pytest

from controller.errors import InputError
from controller.planning.papers.genes import Decoder, Genes
from controller.planning.papers.hga import order_crossover
from controller.planning.papers.neighbourhoods import descend
from controller.planning.papers.pso_ga import repair
from controller.planning.routing import Router
from controller.planning.tasks import Tasks
from controller.planning.validate import violations
from shopfleet.planning import plan, read_batch
from tests.support.batches import two_jobs


def test_order_crossover_keeps_a_stretch_and_the_mates_order():
    child = order_crossover(np.array([0, 0, 1, 1, 2, 2]), np.array([2, 1, 0, 2, 1, 0]), 1, 3)
    assert child.tolist() == [2, 0, 1, 2, 1, 0]


def test_repair_gives_surplus_genes_to_the_jobs_that_lack_them():
    assert repair(np.array([0, 0, 1, 0, 2]), np.array([0, 0, 1, 2, 2])).tolist() == [0, 0, 1, 2, 2]


def test_the_decoder_gives_the_times_worked_out_on_paper():
    decoder = Decoder(Tasks(read_batch(two_jobs())))
    individual = decoder.judge(Genes(np.array([1, 0, 0]), np.array([1, 2, 2]), np.zeros(3, int)))
    assert (individual.makespan, individual.drive) == (17, 10)
    assert decoder.timing.start.tolist() == [8, 15, 3]


def test_the_neighbourhoods_shorten_a_random_schedule():
    decoder, rng = Decoder(Tasks(read_batch("assembly-line"))), np.random.default_rng(0)
    start = decoder.judge(decoder.random_genes(rng))
    assert descend(decoder, start, rng).makespan < 0.8 * start.makespan


def test_gaivns_is_ahead_of_its_plain_ga():
    ours, plain = (plan("assembly-line", method=name, iterations=25).makespan for name in ("gaivns", "ga"))
    assert ours < plain


def test_pso_ga_sends_a_weak_battery_home_to_charge():
    result = plan("loop-shop", method="pso-ga", vehicles=2, iterations=2, battery=(60, 20))
    assert {stay.place for stay in result.schedule.charges} == {"LU"}
    assert result.to_json()["battery"] == {"drive_time": 60, "charge_time": 20}
    with pytest.raises(InputError, match="at least 57"):
        plan("loop-shop", method="pso-ga", battery=(30, 20))


def test_pso_ga_leaves_vehicles_that_do_not_pay_at_home():
    assert plan("loop-shop", method="pso-ga", vehicles=12, iterations=3).schedule.vehicles_used < 8


@pytest.mark.parametrize("wait_anywhere", [True, False])
def test_a_vehicle_does_not_wait_at_a_machine_that_an_earlier_trip_passes(wait_anywhere):
    """Vehicle 1 must fetch from A at 9, but vehicle 0 is booked through A both ways until then."""
    cells = {"IN": [0, 0], "OUT": [0, 1], "A": [0, 2], "B": [0, 4]}
    jobs = [[{"A": 7}], [{"B": 1}]]
    batch = read_batch({"vehicles": 2, "grid": ["....."], "cells": cells, "jobs": jobs})
    order, places, vehicles = np.array([[0, 2, 3, 1], [2, 1, 3, 1], [1, 1, 0, 0]])
    schedule = Router(Tasks(batch), wait_anywhere).schedule(order, places, vehicles)
    assert violations(batch, schedule) == []
    assert schedule.routes[1][2:10].count((0, 2)) < 8
