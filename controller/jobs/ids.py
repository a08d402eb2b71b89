"""The one rule for job ids. Every intake applies it: files and HTTP for an early message, the core last."""

import unicodedata

from controller.model.plant import Plant, Product
from controller.model.routing import Routing

LONGEST = 200


def normalised(job_id: str) -> str:
    """An accent can be typed in two ways, and both must name the same job."""
    return unicodedata.normalize("NFC", job_id)


def form_problem(job_id: str) -> str | None:
    """What is wrong with an id in any plant. It is judged in its normalised form, which may be longer."""
    job_id = normalised(job_id)
    if not 1 <= len(job_id) <= LONGEST:
        return f"has {len(job_id)} characters; use 1 to {LONGEST}"
    if any(unicodedata.category(sign) in ("Cc", "Cs") for sign in job_id):
        return "holds a control character or a broken one; retype it"
    if job_id != job_id.strip():
        return "must have no space at either end"
    if job_id in (".", ".."):
        return "cannot be part of a web address; choose another"
    return None


def problem(job_id: str, plant: Plant, route: Routing | Product) -> str | None:
    """What is wrong with an id for a job on this route: its form, or a PLC on the way that cannot hold it."""
    if wrong := form_problem(job_id):
        return wrong
    if job_id != normalised(job_id):
        return "has an accent apart from its letter; write it in Unicode's form NFC"
    origin, end = (route.origin, route.end) if isinstance(route, Routing) else (route.source, route.sink)
    machines = (machine for operation in route.operations for machine in operation)
    bins = (name for details in route.details if details.scrap for name in plant.ends(details.scrap))
    for name in (origin, *machines, *plant.ends(end), *bins):
        station = plant.stations.get(name)
        for tag in station.job_tags if station else ():
            if not tag.holds(job_id):
                return f"does not fit the PLC of {name}, which holds {tag}; choose another id"
    return None
