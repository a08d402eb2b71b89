"""The payloads of the station and job protocol. config/schemas is generated from these models."""

import unicodedata
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from adapters.own_routing import Operations
from controller.commands import Handling, JobStatus, Use
from controller.events import DoorState, Result

MAX_PAYLOAD = 256 * 1024
MAX_PARTS = 5000


class Malformed(ValueError):
    """The text says which field is wrong, and how."""


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)  # as names in files are read


Name = Annotated[
    str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]+$"), AfterValidator(_composed)
]
# The core judges the rest of a job's id, and answers on the job's own topic.
JobId = Annotated[
    str,
    Field(
        min_length=1, max_length=1000, pattern=r"^[^\x00-\x1f\x7f]+$", json_schema_extra={"maxLength": 200}
    ),
    AfterValidator(_composed),
]
Count = Annotated[int, Field(ge=0, lt=2**32)]


class Model(BaseModel):
    """Unknown fields are ignored, so that a later release can add some."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class Versioned(Model):
    version: int = Field(ge=1, le=1, description="The protocol's version: 1.")


class PartModel(Model):
    model_config = ConfigDict(title="Part")

    job: Name | Literal[""] | None = Field(None, description="Empty or absent at a station that only counts.")
    operation: Count | None = Field(
        None, description="On the machine and in the output: the work list's number of the operation begun."
    )
    attempt: Count | None = Field(None, description="With `operation`: the work list's `attempt`, if any.")
    result: Result | None = Field(None, description="Of a finished part. Absent: good.")


class StationState(Versioned):
    """All that is in a station now. Sent retained, on every change, after every work list, and every 5 s."""

    online: Literal[True] = True
    input: list[PartModel] = Field(max_length=MAX_PARTS, description="First to be served first.")
    machine: list[PartModel] = Field(
        max_length=MAX_PARTS, description="The part on the machine, or the batch."
    )
    output: list[PartModel] = Field(max_length=MAX_PARTS, description="Oldest first.")
    up: bool = Field(True, description="False while the machine is broken down.")
    blocked: bool = Field(False, description="The part on the machine is done, but the output is full.")
    revision: Count | None = Field(None, description="Of the last work list taken in.")
    permits: list[Name] = Field([], max_length=MAX_PARTS, description="Ids of the requests granted.")
    evacuate: bool = Field(False, description="True starts an evacuation, which only a person ends.")
    sequence: Count | None = Field(None, description="Rises with each message, and may start again.")


class StationGone(Versioned):
    """A station's last will, and its last message before it disconnects. Retained, on its state topic."""

    online: Literal[False]


class WorkItem(Model):
    job: str
    product: str
    operation: Count = Field(description="Counted from 0 along the product's route.")
    seconds: float = Field(ge=0, description="The operation's time in the plant file.")
    requeue: bool = Field(
        False, description="Move the part from the output to the input, unless this operation has begun."
    )
    family: str = Field("", description="Given to a machine with set-ups or batches.")
    wait: bool = Field(False, description="At a station that is told what to start: not this one yet.")
    attempt: Count = Field(0, description="How often the job has been sent back for rework.")
    mark: str = Field("", description="Tells this job from an earlier one with the same id. May be empty.")
    cancelled: bool = Field(False, description="The job is cancelled, and its part is on its way out.")


class AccessRequest(Model):
    id: str
    vehicle: str
    kind: Handling
    job: str
    cancelled: bool = Field(False, description="As in `work`.")


class WorkList(Versioned):
    """A station's whole work list. It replaces the last, and the station answers with its state."""

    revision: Count = Field(description="To be echoed in the state. Only equality matters.")
    work: list[WorkItem] = Field(description="The job on the machine, those in the input, those to come.")
    requests: list[AccessRequest] = Field(description="Vehicles that wait for a permit to pick or drop.")


class GateState(Versioned):
    """A door's or lift's state. It is sent as a station's is, and on a station's topic."""

    online: Literal[True] = True
    door: DoorState | None = Field(None, description="`open` only while it stands fully open.")
    floor: Count | None = Field(None, description="The one that a lift stands at, counted from 0.")
    up: bool = Field(True, description="False while it is broken, switched off, or in its fire mode.")
    revision: Count | None = Field(None, description="Of the last work list taken in.")
    permits: list[Name] = Field(
        [], max_length=MAX_PARTS, description="The request's id, once it stands open for it and will stay so."
    )
    sequence: Count | None = Field(None, description="Rises with each message, and may start again.")
    evacuate: bool = Field(False, description="True starts an evacuation, which only a person ends.")


class GateRequestModel(Model):
    model_config = ConfigDict(title="GateRequest")

    id: str
    vehicle: str = Field(description="At a door, the first of those that pass under this request.")
    kind: Use = Field(description="`open` a door, `call` an empty cabin, or `ride` with the vehicle in it.")
    floor: Count | None = Field(None, description="Where a lift is to stand open, counted from 0.")


class GateWorkList(Versioned):
    """What a door or lift is asked for now. It replaces the last, and is answered with the state."""

    revision: Count = Field(description="To be echoed in the state. Only equality matters.")
    requests: list[GateRequestModel] = Field(max_length=1, description="With none, the gate is let go.")


class Submit(Versioned):
    """A job whose part is at its source. Send it again until a status answers; repeats change nothing."""

    job: JobId = Field(description="Chosen by the sender, and never used for another job.")
    product: Name | None = Field(None, description="Or give `from` and `to`.")
    origin: Name | None = Field(None, alias="from", description="A source or a store.")
    to: Name | None = Field(None, description="A sink, a store or a group of stores.")
    operations: Operations = []
    priority: int = Field(0, ge=-1_000_000, le=1_000_000, description="Higher goes first.")
    due: AwareDatetime | None = Field(None, description="With its time zone, as in 2026-01-31T14:00:00Z.")


class Cancel(Versioned):
    """A job that has left its source skips its remaining operations and goes to its sink."""

    job: JobId


class Announce(Versioned):
    """Asks for the status of every job that is still at its source."""


class Status(Versioned):
    """The answer to each submission, and news of each change. Sent only once it is on disk."""

    job: str
    product: str = Field(description="For a job with `from` and `to`, those two: `DOCK > YARD`.")
    status: JobStatus
    reason: str = ""
    retry: bool = Field(False, description="With `rejected`: the cause will pass, so submit it again later.")
    operations: Operations = []


class LegEnded(Versioned):
    """A job with `from` and `to` has been picked up or dropped."""

    job: str
    kind: Handling
    station: str
    vehicle: str


class RequestRefused(Versioned):
    """A request that could not be read, or a cancellation that changed nothing."""

    request: Literal["submit", "cancel"]
    job: str = Field("", description="Empty if the request could not be read.")
    reason: str


class Standing(Model):
    """What decides between two that claim the same plant or station."""

    first_job: float | None = Field(default=None, description="Since when it has had jobs, as Unix time.")
    durable: bool = Field(default=False, description="It keeps a store.")
    commanded: bool = Field(default=False, description="It has been `running` before.")
    took_over: float = Field(default=0.0, description="When it last took the place of another, as Unix time.")
    store: str = Field(default="", max_length=200, description="The id of a store that daemons share.")
    term: int = Field(
        default=0, ge=0, description="Rises each time that the lead of that store changes hands."
    )


class Presence(Versioned):
    """Whether a daemon commands this plant, or a bridge serves this station. Retained, except `starting`."""

    state: Literal["starting", "running", "offline"]
    instance: Name = Field(description="Differs for each start of a daemon.")
    host: str = Field("", max_length=255)
    since: float = Field(0.0, description="When it started, as Unix time.")
    replaces: str = Field("", max_length=200, description="An instance that had stopped answering.")
    standing: Standing | None = None


M = TypeVar("M", bound=Model)


def read(model: type[M], payload: bytes) -> M:
    if len(payload) > MAX_PAYLOAD:
        raise Malformed(f"{len(payload):,} bytes is over the limit of {MAX_PAYLOAD:,}")
    try:
        # A PLC that sends its whole string buffer pads it with zeros, and .NET adds a byte-order mark.
        return model.model_validate_json(payload.removeprefix(b"\xef\xbb\xbf").rstrip(b"\0"))
    except ValidationError as error:
        first = error.errors(include_url=False, include_context=False)[0]
        place = ".".join(str(part) for part in first["loc"] if str(part).isidentifier() or type(part) is int)
        value = f" (got {first['input']!r:.60})" if place and first["type"] != "missing" else ""
        raise Malformed(f"{place or 'payload'}: {first['msg']}{value}") from None
