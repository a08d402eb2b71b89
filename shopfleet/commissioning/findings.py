"""What a trial has found."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any


class Verdict(StrEnum):
    OK = "ok"
    NOTE = "note"  # unusual, but shopfleet copes
    FAULT = "fault"  # the plant file or the vehicle must be changed
    SKIPPED = "skipped"


@dataclass(frozen=True, slots=True)
class Finding:
    step: str
    verdict: Verdict
    text: str


class Stuck(Exception):
    """A fault after which the trial cannot go on."""


@dataclass
class Findings:
    on_finding: Callable[[Finding], None] = lambda finding: None
    step: str = ""
    entries: list[Finding] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)  # shaped like the plant file
    habits: dict[str, Any] = field(default_factory=dict)  # as `simulation.habits` takes them

    @property
    def passed(self) -> bool:
        return all(entry.verdict in (Verdict.OK, Verdict.NOTE) for entry in self.entries)

    def add(self, verdict: Verdict, text: str) -> None:
        if (finding := Finding(self.step, verdict, text)) not in self.entries:
            self.entries.append(finding)
            self.on_finding(finding)

    def habit(self, text: str, **habits: object) -> None:
        """Note a habit that needs no setting."""
        self.habits.update(habits)
        self.add(Verdict.NOTE, text)

    def advise(self, *path: str, **values: object) -> None:
        section = self.settings
        for key in path:
            section = section.setdefault(key, {})
        section.update(values)

    def to_dict(self) -> dict[str, Any]:
        findings = list(map(asdict, self.entries))
        return {"passed": self.passed, "findings": findings, "settings": self.settings, "habits": self.habits}
