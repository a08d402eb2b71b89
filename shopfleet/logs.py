"""Logs go to standard error: as JSON lines for a journal, or as text for a person."""

import logging
import sys
from collections.abc import Callable, MutableMapping
from typing import Any, Literal

import structlog

LogFormat = Literal["auto", "json", "text"]
LogLevel = Literal["debug", "info", "warning", "error"]


class _Lines(logging.Handler):
    def __init__(self, write: Callable[[str], None]) -> None:
        super().__init__()
        self._write = write

    def emit(self, record: logging.LogRecord) -> None:
        self._write(self.format(record))


class _Writer:
    """The logger that structlog writes to.

    It bypasses the standard library's logging, which costs several times as much.
    """

    def __init__(self, write: Callable[[str], None]) -> None:
        self.debug = self.info = self.warning = self.error = self.critical = write


def _to_stderr(line: str) -> None:
    try:
        sys.stderr.write(line + "\n")
        sys.stderr.flush()
    except (OSError, ValueError):
        pass  # a log on a full disk must not stop the plant


def _printable(_: Any, __: str, entry: MutableMapping[str, Any]) -> MutableMapping[str, Any]:
    """Make the entry safe to print, so that a device's text cannot send terminal codes or forge a line."""
    for key, value in entry.items():
        if key != "exception" and isinstance(value, str) and not value.isprintable():
            entry[key] = value.encode("unicode_escape").decode()
    return entry


def configure_logging(
    log_format: LogFormat = "auto", level: LogLevel = "info", write: Callable[[str], None] = _to_stderr
) -> None:
    """`auto` is text on a terminal and JSON elsewhere. Libraries' warnings come out in the same form."""
    as_json = log_format == "json" or (log_format == "auto" and not sys.stderr.isatty())
    steps: list[Any] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso" if as_json else "%H:%M:%S", utc=as_json),
        structlog.processors.format_exc_info,
    ]
    if as_json:
        steps.append(structlog.processors.JSONRenderer())
    else:
        colours = write is _to_stderr and sys.stderr.isatty()
        plain = structlog.dev.plain_traceback
        steps += [_printable, structlog.dev.ConsoleRenderer(0, colours, exception_formatter=plain)]
    number = logging.getLevelNamesMapping()[level.upper()]
    writer = _Writer(write)
    structlog.configure(
        processors=steps,
        wrapper_class=structlog.make_filtering_bound_logger(number),
        logger_factory=lambda *_: writer,
    )
    handler = _Lines(write)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *steps]
        )
    )
    logging.basicConfig(handlers=[handler], level=max(number, logging.WARNING), force=True)
