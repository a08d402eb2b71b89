"""A window, laid out for the kernel.

A plan is one order of all moves. Each machine keeps a log of the parts that come to it and of the times at
which parts leave. A trial writes only past the counts that the sweep has reached, so nothing but those
counts and the vehicles has to be copied for it.
"""

from typing import NamedTuple

import numpy as np

from controller.planning.compiled import Array

SWEEP, TRIAL = 0, 1
MADE = 2**62  # as a stamp: the sweep has passed this move


def _record(whole: str, real: str, long: str = "") -> np.dtype[np.void]:
    kinds = ((long, np.int64), (real, np.float64), (whole, np.int32))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# `before` and `after` are the job's other moves, or -1. `slot` is the job's place in its origin's log.
# `stamp` is the last trial that made the move, and `cost` its share of the plan's cost.
MOVE = _record(
    whole="job before after origin slot to option first_option options family carriers insist vehicle",
    real="work price trip_weight work_weight due cost penalty new_cost new_penalty pick arrival",
    long="stamp bit needs",
)
OPTION = _record(whole="station", real="work price")
MACHINE = _record(whole="input output reach requeues", real="")
COUNTS = _record(whole="came left begun family", real="admitted")
ENTRY = _record(whole="family", real="arrival work start end left_at")
VEHICLE = _record(whole="row base kind", real="free handling price")
PROGRESS = _record(whole="", real="latest", long="entered")
KNOBS = _record(
    whole="reach settle machine exchange insist push whole_job drag",
    real="temperature patience usage empty idle makespan late late_job late_span reserve",
)
SCORE = _record(whole="changes", real="cost best hope latest", long="trial")


class State(NamedTuple):
    moves: Array
    options: Array
    machines: Array
    log: Array  # machine, slot
    counts: Array  # the start, then the sweep or the trial; machine
    vehicles: Array  # the same; vehicle
    progress: Array  # the same
    loaded: Array  # a row for each type and origin
    empty: Array  # a row for each type and station, and then one for each vehicle's start
    setups: Array
    order: Array
    draft: Array  # the order with the change on trial
    made: Array  # the draft as it could be carried out
    waiting: Array  # moves that a trial has had to put off
    undo: Array  # (move, option, insist) before each of the trial's changes
    best: Array  # (move, option, insist) for each position
    knobs: Array
    score: Array
    random: Array
    noise: Array
