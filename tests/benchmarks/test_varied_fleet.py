import pytest

from benchmarks.varied_fleet import trial, without


@pytest.mark.parametrize("seed", range(20))
def test_vehicles_with_mixed_habits_finish_their_jobs_under_faults(seed):
    assert trial(seed).problems == []


@pytest.mark.parametrize(("rule", "harm"), [("claim", "collision"), ("proof", "moved_on")])
def test_the_runs_notice_when_a_rule_is_taken_out(rule, harm):
    with without(rule):
        assert any(trial(seed).counts[harm] for seed in range(300))
