"""The figures of a run."""

from dataclasses import asdict, dataclass
from typing import Any

from simulator.referee import Violation


@dataclass(frozen=True)
class Summary:
    """All but `violations` cover the time after warm-up. Times are seconds, and shares run from 0 to 1."""

    plant: str
    hours: float  # counted
    jobs_finished: int
    jobs_per_hour: float
    finished_by_product: dict[str, int]
    machine_utilisation: float
    vehicle_utilisation: float  # driving, handling or carrying
    utilisation_by_machine: dict[str, float]
    utilisation_by_vehicle: dict[str, float]
    lead_time_mean: float | None  # from arrival to exit; None if no job finished
    lead_time_p95: float | None
    work_in_progress: float  # the mean number of jobs between their source and their sink
    jobs_waiting: int  # at their sources, at the end
    empty_driving_share: float  # of the distance driven
    violations: list[Violation]

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return asdict(self)
