"""One vehicle's topics, and the header that each message on them carries."""

from datetime import UTC, datetime
from typing import Any

import orjson

from adapters.vda5050.dialect import DIALECTS
from adapters.vda5050.profile import Profile
from controller.model.plant import Vehicle

QOS = {"order": 0, "instantActions": 0, "state": 0, "factsheet": 0, "connection": 1}


class Channel:
    def __init__(self, vehicle: Vehicle, profile: Profile) -> None:
        self.dialect = DIALECTS[vehicle.protocol]
        self.version = self.dialect.version
        self._manufacturer = vehicle.manufacturer
        self._serial = vehicle.serial or vehicle.name
        self._root = f"{profile.topic_prefix or self.dialect.prefix}/{self._manufacturer}/{self._serial}"
        self._sent: dict[str, int] = {}

    def topic(self, name: str) -> str:
        return f"{self._root}/{name}"

    def message(self, name: str, body: dict[str, Any]) -> tuple[str, bytes]:
        """Returns the topic and the payload. A `headerId` in the body replaces our own count."""
        count = self._sent.get(name, 0)
        self._sent[name] = (count + 1) % 2**32
        header = {
            "headerId": count,
            "timestamp": datetime.now(UTC).isoformat(timespec="milliseconds")[:-6] + "Z",
            "version": self.version,
            "manufacturer": self._manufacturer,
            "serialNumber": self._serial,
        }
        return self.topic(name), orjson.dumps(header | body)
