"""What the seeded stress benchmarks and their samples in the tests share."""

import argparse
import traceback
from collections import Counter
from dataclasses import dataclass, field

from benchmarks.rivals.random_policy import RandomPolicy
from controller.events import Whereabouts

POLICIES = ("flow", "balance", "nearest", "fifo", "random")


@dataclass
class Outcome:
    label: str
    problems: list[str] = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)


def policy_for(seed):
    """Its name, and what a runner takes."""
    name = POLICIES[seed % len(POLICIES)]
    return name, RandomPolicy(seed) if name == "random" else name


def judge(runner, label):
    """Run until every job has left. Anything short of all finished without a violation is a problem."""
    outcome, world = Outcome(label), runner.world
    try:
        summary = runner.run()
    except Exception:
        outcome.problems.append(f"at {world.now:.1f} s: {traceback.format_exc(-3)}")
        outcome.counts["exception"] = 1
        return outcome
    outcome.problems += map(str, summary.violations)
    outcome.problems += [alarm.text for alarm in runner.alarms if alarm.code == "policy_failed"][:1]
    outcome.counts.update({violation.kind.value for violation in summary.violations})
    if unfinished := world.intake.arrived - world.finished - world.floor.scrapped:
        outcome.problems.append(f"{unfinished} jobs are unfinished")
    outcome.counts.update(jobs=world.finished, unfinished=unfinished, events=runner.events, seconds=world.now)
    return outcome


def whereabouts(world, job):
    """Where a person who goes to look would find a held job's part."""
    part = world.floor.parts.get(job)
    if part is None:
        return Whereabouts.GONE if job in world.floor.taken else Whereabouts.AT_STATION
    return Whereabouts.ON_VEHICLE if part.place in world.vehicles else Whereabouts.AT_STATION


def seeds_from_arguments(description, default):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seeds", type=int, default=default, help="how many")
    parser.add_argument("--first", type=int, default=0)
    given = parser.parse_args()
    return range(given.first, given.first + given.seeds)


def tally(outcomes, show=True):
    total = Counter()
    for outcome in outcomes:
        total.update(outcome.counts, runs=1, failed=bool(outcome.problems))
        if show and outcome.problems:
            print(f"FAILED {outcome.label}: {'; '.join(outcome.problems[:2])}", flush=True)
    return total


def print_table(headings, rows):
    """As Markdown, a row at a time."""
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
