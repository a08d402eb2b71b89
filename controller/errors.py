"""The error for input that a user can correct."""


class InputError(ValueError):
    """Bad input. The message names the value and the fix; `file` and `place` say where it is."""

    def __init__(self, message: str, *, file: str | None = None, place: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.file = file
        self.place = place

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        return f"{where}: {self.message}" if where else self.message
