import pytest

from tests.support.chaos import chaotic_run


@pytest.mark.parametrize("policy", ["nearest", "flow"])
@pytest.mark.parametrize("seed", range(6))
def test_every_job_ends_whatever_goes_wrong_for_a_while(seed, policy):
    runner = chaotic_run(seed, policy=policy)
    assert runner.world.summary().violations == []
    assert runner.world.done
