"""Numbers as people write them: bare, or with a unit."""

import math

from adapters.quantity import DURATION as DURATION
from adapters.quantity import Quantity as Quantity
from adapters.quantity import spellings

NUMBER = Quantity("a number", "such as 2 or 0.5", {})
FRACTION = Quantity("a fraction", "such as 0.05 or 5%", {"%": 0.01}, largest=1)
PERCENT = Quantity("a percentage", "such as 80 or 80%", {"%": 1}, largest=100)
DISTANCE = Quantity("a distance", "in metres, such as 1.2 or 800mm", {"m": 1, "cm": 0.01, "mm": 0.001}, 1e7)
SPEED = Quantity(
    "a speed",
    "in metres a second, such as 1.5 or 60 m/min",
    {"m/s": 1, "mm/s": 0.001, "m/min": 1 / 60, "km/h": 1 / 3.6},
    largest=1000,
)
ACCELERATION = Quantity("an acceleration", "in m/s², such as 0.5", {"m/s2": 1, "m/s^2": 1}, 1000)
ANGLE = Quantity(
    "an angle",
    "in radians or degrees, such as 1.57 or 90deg",
    spellings(("rad", 1), ("deg °", math.pi / 180)),
)
