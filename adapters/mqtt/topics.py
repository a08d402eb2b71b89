"""The topics of the station and job protocol."""

from urllib.parse import quote

VERSION = 1


def level(name: str) -> str:
    """Any name as one topic level: percent-encoded as in a URL, so that no two names share one."""
    return quote(name, safe="")


class Topics:
    def __init__(self, plant: str) -> None:
        self.root = f"shopfleet/v{VERSION}/{level(plant)}"
        self.controller = f"{self.root}/controller"
        self.alive = f"{self.root}/controller/alive"
        self.submit = f"{self.root}/jobs/submit"
        self.cancel = f"{self.root}/jobs/cancel"
        self.announce = f"{self.root}/jobs/announce"
        self.refused = f"{self.root}/jobs/refused"
        self.every_status = f"{self.root}/jobs/status/+"

    def status(self, job: str) -> str:
        return f"{self.root}/jobs/status/{level(job)}"

    def legs(self, job: str) -> str:
        return f"{self.root}/jobs/legs/{level(job)}"

    def state(self, station: str) -> str:
        return f"{self.root}/stations/{level(station)}/state"

    def bridge(self, station: str) -> str:
        return f"{self.root}/stations/{level(station)}/bridge"

    def work(self, station: str) -> str:
        return f"{self.root}/stations/{level(station)}/work"
