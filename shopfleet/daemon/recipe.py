"""All that goes into making a core. The journal keeps it, so that replay makes the same one."""

import functools
import hashlib
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote_to_bytes

import controller
from adapters.files.plant_file import PlantFile
from adapters.files.plant_loader import MAX_PLANT_BYTES, parse_plant_text
from adapters.text import read_text
from controller.core import Controller
from controller.policies.base import Policy
from controller.policies.registry import make_policy
from controller.settings import Settings


@functools.cache
def core_fingerprint() -> str:
    """Changes with any change to the core's code, released or not."""
    digest = hashlib.sha256()
    for path in sorted(Path(controller.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


_parse = functools.lru_cache(maxsize=1)(parse_plant_text)


@dataclass(frozen=True)
class Recipe:
    file: str
    text: str  # of the plant file
    policy: str | None = None  # None: the plant file's
    speed: float = 1.0
    plan: list[list[Any]] | None = None  # the visits of a plan to follow, in place of a policy

    @classmethod
    def read(cls, path: Path, policy: str | None = None, speed: float = 1.0) -> "Recipe":
        return cls(str(path), read_text(path, MAX_PLANT_BYTES), policy, speed)

    def at_speed(self, speed: float) -> "Recipe":
        return replace(self, speed=speed)

    @property
    def plant_file(self) -> PlantFile:
        return _parse(self.text, self.file)

    @functools.cached_property
    def settings(self) -> Settings:
        control = self.plant_file.control
        timeouts = control.timeouts.scaled(self.speed)
        policy = self.policy or (control.policy if self.plan is None else "plan")
        return replace(control, policy=policy, timeouts=timeouts)

    def controller(self, durable: bool) -> Controller:
        return Controller(self.plant_file.plant, self.settings, self._policy(), durable=durable)

    def _policy(self) -> Policy:
        if self.plan is None:
            return make_policy(self.settings.policy, self.settings)
        from controller.planning.from_plant import Visit
        from controller.policies.follow_plan.policy import FollowPlan

        return FollowPlan([Visit(*visit) for visit in self.plan])

    def header(self) -> dict[str, Any]:
        """A file's name need not be UTF-8, and JSON must be. So the name is percent-encoded if it is not."""
        header: dict[str, Any] = {"core": core_fingerprint(), "recipe": asdict(self)}
        try:
            self.file.encode()
        except UnicodeEncodeError:
            header["recipe"]["file"], header["quoted"] = quote(os.fsencode(self.file)), True
        return header

    @classmethod
    def from_header(cls, header: dict[str, Any]) -> "Recipe":
        recipe = cls(**header["recipe"])
        return (
            replace(recipe, file=os.fsdecode(unquote_to_bytes(recipe.file))) if "quoted" in header else recipe
        )
