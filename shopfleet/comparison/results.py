"""What a comparison found, and the fleet size that it points to."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from statistics import fmean, stdev
from typing import Any, NamedTuple

from simulator.summary import Summary

ENOUGH = 0.98  # a smaller fleet is enough if it reaches this share of the best output seen
_ROUGH = 0.1  # a result is rough if its margin is above this share of the output
_KEEPING_UP = 0.9  # a fleet can count as keeping up only with arrivals under this share of its limit


class Measure(NamedTuple):
    key: str  # the name of a field of `Summary`
    heading: str
    unit: str
    scale: float  # from the summary's unit to the one shown
    decimals: int


MEASURES = (
    Measure("jobs_per_hour", "Output", "jobs an hour", 1, 2),
    Measure("lead_time_mean", "Lead time", "min", 1 / 60, 1),
    Measure("lead_time_p95", "Lead time, 95th percentile", "min", 1 / 60, 1),
    Measure("work_in_progress", "Work in progress", "jobs", 1, 1),
    Measure("machine_utilisation", "Machines busy", "%", 100, 0),
    Measure("vehicle_utilisation", "Vehicles busy", "%", 100, 0),
    Measure("empty_driving_share", "Driven empty", "%", 100, 0),
)


@dataclass(frozen=True, slots=True)
class Estimate:
    mean: float
    margin: float | None  # half the width of the 95% confidence interval; None from a single value

    def text(self, scale: float = 1, decimals: int = 2) -> str:
        mean = f"{self.mean * scale:.{decimals}f}"
        return mean if self.margin is None else f"{mean} ± {self.margin * scale:.{decimals}f}"


def estimate(values: Iterable[float | None]) -> Estimate | None:
    """The mean and its confidence interval, by Student's t. Returns None if no seed gave a value."""
    from scipy.special import stdtrit

    known = [value for value in values if value is not None]
    if len(known) < 2:
        return Estimate(known[0], None) if known else None
    return Estimate(fmean(known), float(stdtrit(len(known) - 1, 0.975)) * stdev(known) / len(known) ** 0.5)


@dataclass(frozen=True)
class Row:
    """One policy with one fleet size."""

    policy: str
    vehicles: int
    limit: float  # jobs an hour
    runs: Sequence[Summary]  # by seed
    problems: Sequence[str]

    @property
    def output(self) -> float:
        return fmean(run.jobs_per_hour for run in self.runs)

    def estimate(self, key: str) -> Estimate | None:
        """Estimate one field of `Summary` over the seeds."""
        return estimate(getattr(run, key) for run in self.runs)

    def cell(self, measure: Measure) -> str:
        value = self.estimate(measure.key)
        return "none" if value is None else value.text(measure.scale, measure.decimals)


@dataclass(frozen=True)
class Comparison:
    plant: str
    hours: float  # with the warm-up
    warmup: float
    seeds: Sequence[int]
    traffic: bool
    arrivals_per_hour: float
    useful_vehicles: int | None  # the fleet size beyond which the limit rises no further
    rows: Sequence[Row]

    @property
    def by_policy(self) -> Mapping[str, list[Row]]:
        groups: dict[str, list[Row]] = {}
        for row in self.rows:
            groups.setdefault(row.policy, []).append(row)
        return groups

    @property
    def problems(self) -> list[str]:
        return [problem for row in self.rows for problem in row.problems]

    @property
    def recommended(self) -> Row | None:
        """The smallest fleet within 2% of the best output.

        If several policies come that close, the one with the shortest lead time is chosen.
        """
        sound = [row for row in self.rows if not row.problems and row.output > 0]
        best = max((row.output for row in sound), default=0.0)
        enough = [row for row in sound if row.output >= ENOUGH * best]
        return min(enough, key=lambda row: (row.vehicles, _lead_time(row)), default=None)

    def verdict(self) -> str:
        row = self.recommended
        if row is None:
            return "No run finished jobs without a problem, so no fleet size can be recommended."
        output = row.estimate("jobs_per_hour")
        if output is None or output.margin is None or output.margin > _ROUGH * output.mean:
            return f"{self._advice(row)} These runs are too few or too short to be sure; add seeds or hours."
        return self._advice(row)

    def _advice(self, row: Row) -> str:
        sizes = sorted({each.vehicles for each in self.rows})
        fleet = f"{row.vehicles} vehicle{'s' if row.vehicles > 1 else ''}"
        text = f"{row.policy} with {fleet} delivers {row.output:.2f} jobs an hour"
        if self._keeps_up(row):
            text += f" and keeps up with the {self.arrivals_per_hour:g} that arrive."
        else:
            share = f"{row.output / row.limit:.0%} of that fleet's limit"
            text += f", {share}; {self.arrivals_per_hour:g} arrive."
        if len(sizes) == 1:
            return text
        if row.vehicles < sizes[-1]:
            return f"{fleet} {'are' if row.vehicles > 1 else 'is'} enough: {text} No larger fleet added 2%."
        if self._keeps_up(row):
            return f"It takes {fleet}: {text}"
        beyond = "" if self.useful_vehicles is None else f" The limit stops rising at {self.useful_vehicles}."
        return f"Output still rises at the largest fleet tried: {text}{beyond}"

    def conditions(self) -> str:
        seeds = f"{len(self.seeds)} seed{'s' if len(self.seeds) > 1 else ''}"
        spread = "; ± is a 95% confidence interval" if len(self.seeds) > 1 else ""
        return (
            f"{seeds} of {self.hours:g} h, the first {self.warmup:g} not counted; "
            f"{self.arrivals_per_hour:g} arrivals an hour; traffic {'on' if self.traffic else 'off'}{spread}."
        )

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        best = self.recommended
        return {
            **{key: value for key, value in vars(self).items() if key != "rows"},
            "recommended": best and {"policy": best.policy, "vehicles": best.vehicles},
            "verdict": self.verdict(),
            "rows": [
                {
                    "policy": row.policy,
                    "vehicles": row.vehicles,
                    "max_jobs_per_hour": row.limit,
                    **{each.key: (value := row.estimate(each.key)) and asdict(value) for each in MEASURES},
                    "problems": list(row.problems),
                }
                for row in self.rows
            ],
        }

    def _keeps_up(self, row: Row) -> bool:
        """Whether arrivals are well under the limit, and only a small backlog is left at the end."""
        left = fmean(run.jobs_waiting for run in row.runs)
        small = left <= max(2.0, 0.03 * self.arrivals_per_hour * self.hours)
        return small and self.arrivals_per_hour < _KEEPING_UP * row.limit


def _lead_time(row: Row) -> float:
    value = row.estimate("lead_time_mean")
    return float("inf") if value is None else value.mean
