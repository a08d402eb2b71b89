"""A place in a PLC that holds a job's id."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class JobTag:
    """Text of a limited length, or a number. An id must read back from it unchanged."""

    most_bytes: int | None = None
    highest: int | None = None  # set if the tag holds a number

    def holds(self, job_id: str) -> bool:
        if self.highest is not None:
            return (
                job_id.isascii() and job_id.isdecimal() and job_id[0] != "0" and int(job_id) <= self.highest
            )
        return job_id.isprintable() and (self.most_bytes is None or len(job_id.encode()) <= self.most_bytes)

    def __str__(self) -> str:
        if self.highest is not None:
            return f"a number from 1 to {self.highest} with no leading zero"
        return "printable text" + (f" of up to {self.most_bytes} bytes" if self.most_bytes else "")
