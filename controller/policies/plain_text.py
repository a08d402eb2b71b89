"""Turns what a policy gives as text into a plain `str` that every journal, store and page can hold."""

_LONGEST = 500


def plain(value: object) -> str:
    text = str.__str__(value) if isinstance(value, str) else str(value)
    # A file name that is not UTF-8 leaves lone surrogates in a message, and PostgreSQL refuses NUL.
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\x00")


def brief(value: object) -> str:
    text = plain(value)
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"


def describe(error: BaseException) -> str:
    try:
        return brief(f"{type(error).__name__}: {error}")
    except Exception:  # its `__str__` is the policy's code too
        return brief(type(error).__name__)
