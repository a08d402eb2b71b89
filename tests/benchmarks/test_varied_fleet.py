import pytest

from benchmarks.varied_fleet import trial, without
from tests.controller import test_claim, test_proof


@pytest.mark.parametrize("seed", range(20))
def test_vehicles_with_mixed_habits_finish_their_jobs_under_faults(seed):
    assert trial(seed).problems == []


@pytest.mark.parametrize(
    ("rule", "check"),
    [
        ("claim", test_claim.test_a_vehicle_pushed_onto_anothers_released_track_stops_the_other),
        ("proof", test_proof.test_a_load_that_is_gone_after_manual_mode_at_the_sink_has_not_been_delivered),
    ],
    ids=["claim", "proof"],
)
def test_a_rule_is_really_taken_out(rule, check):
    with without(rule), pytest.raises(AssertionError):
        check()
