"""The protocol's JSON Schemas. `python -m adapters.mqtt.schemas config/schemas` writes the published ones."""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from adapters.mqtt import messages
from adapters.mqtt.topics import VERSION

_PAYLOADS: dict[str, Any] = {
    "station-state": messages.StationState | messages.StationGone,
    "station-work": messages.WorkList,
    "gate-state": messages.GateState | messages.StationGone,
    "gate-work": messages.GateWorkList,
    "job-submit": messages.Submit,
    "job-cancel": messages.Cancel,
    "job-announce": messages.Announce,
    "job-status": messages.Status,
    "job-leg": messages.LegEnded,
    "job-refused": messages.RequestRefused,
    "controller": messages.Presence,
}


def schema_files() -> dict[str, str]:
    """Each file's name and text."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {
        f"{name}.v{VERSION}.json": json.dumps(dialect | TypeAdapter(payload).json_schema(), indent=2) + "\n"
        for name, payload in _PAYLOADS.items()
    }


if __name__ == "__main__":
    for file, text in schema_files().items():
        Path(sys.argv[1], file).write_text(text)
