"""A rig's settings, as a test's marker gives them."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from adapters.files.plant_loader import load_plant
from adapters.mqtt.broker import Broker, parse_broker
from controller.errors import InputError
from shopfleet.cli.options import MAX_SPEED
from shopfleet.examples import locate
from simulator.world import World

BROKER_VARIABLES = "SHOPFLEET_BROKER_"


class Setup(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    plant: Path = Path("reference-shop")
    speed: float = Field(default=1.0, gt=0, le=MAX_SPEED)
    seed: int = 0
    jobs: int | None = Field(default=0, ge=0)  # arrivals of the plant's own; None: without end
    external: tuple[str, ...] = ()
    policy: str | None = None
    loss: float = Field(default=0.0, ge=0, le=0.9)
    repeat: float = Field(default=0.0, ge=0, le=1)
    allow_violations: bool = False

    @field_validator("external", mode="before")
    @classmethod
    def _one_name_will_do(cls, names: object) -> object:
        return (names,) if isinstance(names, str) else names

    @classmethod
    def read(cls, settings: Mapping[str, Any], folder: Path) -> Self:
        """The plant is looked for in `folder` first. Mistakes show here, before anything is started."""
        try:
            setup = cls(**settings)
        except ValidationError as error:
            fault = error.errors()[0]
            known = (
                f"use {', '.join(cls.model_fields)}" if fault["type"] == "extra_forbidden" else fault["msg"]
            )
            raise InputError(f"{fault['loc'][0]}={fault['input']!r} is not allowed; {known}") from None
        path = folder / setup.plant if (folder / setup.plant).is_file() else locate(setup.plant)
        World(load_plant(path), lambda event: None, external=setup.external)
        return setup.model_copy(update={"plant": path.absolute()})


def broker_at(url: str) -> Broker:
    """With the account and certificates that the command line takes from the environment."""

    def file(name: str) -> Path | None:
        return Path(value) if (value := os.environ.get(BROKER_VARIABLES + name)) else None

    return parse_broker(
        url,
        username=os.environ.get(BROKER_VARIABLES + "USER"),
        password_file=file("PASSWORD_FILE"),
        ca_file=file("CA"),
        cert_file=file("CERT"),
        key_file=file("KEY"),
    )
