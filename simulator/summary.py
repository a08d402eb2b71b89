"""The figures of a run."""

from dataclasses import asdict, dataclass, field
from typing import Any

from controller.commands import Alarm
from simulator.referee import Violation
from simulator.starvation import Starved


@dataclass(frozen=True)
class Summary:
    """The figures cover the time after warm-up. Times are seconds, and shares run from 0 to 1."""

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
    starved: list[Starved] = field(default_factory=list)  # no violations: a policy may hold jobs on purpose
    alarms: list[Alarm] = field(default_factory=list)  # the controller's at the end; only `simulate` has them
    jobs_late: int = 0  # finished after their due time
    jobs_scrapped: int = 0
    reworks: int = 0  # how often a part was sent back

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return asdict(self)
