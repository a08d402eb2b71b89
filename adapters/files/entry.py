"""One value of a user's document, read as what it should be, with errors that say where it stands."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from adapters.files.quantities import DURATION, NUMBER, Quantity
from adapters.files.yaml_document import Plain
from controller.errors import InputError

MAX_NAME = 200

_Model = TypeVar("_Model", bound=BaseModel)
_NOTHING = frozenset({"", "~", "null", "Null", "NULL"})
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def suggestion(value: str, known: Collection[str]) -> str:
    """The fix for a name that is not among the known ones."""
    folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(value.casefold()[:MAX_NAME], folded, n=1)
    hint = f"did you mean {folded[close[0]]!r}?" if close else ""
    if not known or (hint and len(known) > 12):
        return hint or "there is none yet, so add it"
    choices = ", ".join(islice(known, 24)) + (", ..." if len(known) > 24 else "")
    return f"{hint} Choose from {choices}" if hint else f"choose from {choices}"


class Entry:
    __slots__ = ("file", "key", "line", "parent", "value")

    def __init__(
        self, value: Any, file: str, parent: "Entry | None" = None, key: str | int = "", line: int = 0
    ) -> None:
        self.value = value
        self.file = file
        self.parent = parent
        self.key = key
        self.line = line

    @property
    def path(self) -> str:
        above = self.parent.path if self.parent else ""
        if isinstance(self.key, int):
            return f"{above}[{self.key + 1}]"
        key = _CONTROL.sub("?", self.key[:60])
        return f"{above}.{key}" if above else key

    @property
    def shown(self) -> str:
        if isinstance(self.value, Mapping):
            return "a mapping"
        if not self.given:
            return "an empty value"
        text = repr(self.value) if isinstance(self.value, list | tuple) else repr(str(self.value))
        return text if len(text) <= 70 else f"{text[:67]}..."

    @property
    def given(self) -> bool:
        return self.value is not None and not (type(self.value) is Plain and self.value in _NOTHING)

    def error(self, message: str) -> InputError:
        place = ", ".join(part for part in (f"line {self.line}" if self.line else "", self.path) if part)
        return InputError(message, file=self.file, place=place or None)

    # Mappings and lists

    def __getitem__(self, key: str) -> "Entry":
        """The value under a key; `given` is false where there is none."""
        mapping = self._mapping()
        line = getattr(mapping, "lines", {}).get(key, self.line)
        return Entry(mapping.get(key), self.file, self, key, line)

    def require(self, key: str, example: str) -> "Entry":
        entry = self[key]
        if entry.value is None or entry.value == "":
            raise entry.error(f"{key!r} is missing; add `{key}: {example}`")
        return entry

    def allow(self, *keys: str) -> "Entry":
        """Refuse any key but these, since a misspelt one would otherwise be ignored silently."""
        for key in self._mapping():
            if key not in keys:
                raise self[key]._unknown_key(keys)
        return self

    def named(self) -> Iterator[tuple[str, "Entry"]]:
        """The items of a mapping whose keys are names."""
        mapping = self._mapping()
        lines = getattr(mapping, "lines", {})
        for key, value in mapping.items():
            entry = Entry(value, self.file, self, str(key), lines.get(key, self.line))
            yield entry._as_name(key), entry

    def items(self, example: str = "[A, B]") -> list["Entry"]:
        if not self.given:
            return []
        if not isinstance(self.value, list | tuple):
            raise self.error(f"{self.shown} is not a list; write it as {example}")
        lines = getattr(self.value, "lines", None) or [self.line] * len(self.value)
        return [Entry(value, self.file, self, at, lines[at]) for at, value in enumerate(self.value)]

    def _mapping(self) -> Mapping[str, Any]:
        if isinstance(self.value, dict):
            return self.value
        if self.given:
            raise self.error(
                f"{self.shown} is not a mapping; write `key: value`, with a space after the colon"
            )
        return {}

    def _unknown_key(self, keys: Collection[str]) -> InputError:
        key = str(self.key)
        if not self.given and key[:1].isdigit():
            fix = "a comma starts a new key here, so write decimals with a point"
        elif re.search("[:：]", key):
            fix = "write `key: value`, with a plain colon and a space after it"
        else:
            fix = suggestion(key, keys) if keys else "remove it"
        return self.error(f"unknown key {key[:70]!r}; {fix}")

    # Single values

    def name(self) -> str:
        return self._as_name(self.value)

    def _as_name(self, value: Any) -> str:
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise self.error(f"{self.shown} is not a name; write one name, in quotes if it has brackets")
        name = str(value).strip()
        if not name.isascii():
            name = unicodedata.normalize("NFC", name)
        if not name or len(name) > MAX_NAME or _CONTROL.search(name):
            raise self.error(f"{name[:40]!r} cannot be a name; use 1 to {MAX_NAME} characters on one line")
        return name

    def one_of(self, known: Collection[str], what: str) -> str:
        name = self.name()
        if name not in known:
            raise self.error(f"unknown {what} {name!r}; {suggestion(name, known)}")
        return name

    def some_of(self, known: Collection[str], what: str) -> tuple[str, ...]:
        """A list of known names, none of them twice. One name needs no brackets."""
        names: dict[str, None] = {}
        for item in [self] if self.given and isinstance(self.value, str) else self.items():
            name = item.one_of(known, what)
            if name in names:
                raise item.error(f"{name!r} is listed twice; remove one")
            names[name] = None
        return tuple(names)

    def flag(self, default: bool = False) -> bool:
        if not self.given:
            return default
        flag = _FLAGS.get(str(self.value).lower())
        if flag is None:
            raise self.error(f"{self.shown} is neither true nor false; write one of them")
        return flag

    def signed(self, kind: Quantity = NUMBER) -> float:
        number = kind.parse(self.value)
        if number is None:
            comma = isinstance(self.value, str) and re.search(r"\d,\d", self.value)
            fix = (
                "write decimals with a point, and no thousands separator"
                if comma
                else f"write it {kind.example}"
            )
            raise self.error(f"{self.shown} is not {kind.name}; {fix.replace('it such', 'one such')}")
        if abs(number) > kind.largest:
            raise self.error(f"{self.shown} is too large for {kind.name}; use at most {kind.largest:,.0f}")
        return number

    def amount(self, kind: Quantity = NUMBER) -> float:
        number = self.signed(kind)
        if number < 0:
            raise self.error(f"{self.shown} is negative; use 0 or more")
        return number

    def positive(self, kind: Quantity = NUMBER) -> float:
        number = self.signed(kind)
        if number < 1e-6:
            raise self.error(f"{self.shown} is too small; use {kind.name} above 0")
        return number

    def whole(self, least: int = 0, most: int = 2**53) -> int:
        number = NUMBER.parse(self.value)
        if number is None or number != int(number) or not least <= number <= most:
            span = f"of {least} or more" if number is None or number <= most else f"from {least} to {most:,}"
            raise self.error(f"{self.shown} is not allowed; use a whole number {span}")
        return int(number)

    # Sections that another module defines

    def as_json(self, as_text: Collection[str] = (), as_seconds: Collection[str] = ()) -> Any:
        """Convert to plain data, in which unquoted values become numbers and flags where they can.

        The values at the paths in `as_text` stay text, and those in `as_seconds` are read as durations.
        """
        if isinstance(self.value, dict):
            return {name: entry.as_json(as_text, as_seconds) for name, entry in self.named()}
        if isinstance(self.value, list | tuple):
            return [item.as_json(as_text, as_seconds) for item in self.items()]
        if self.path in as_seconds:
            return self.signed(DURATION)
        if self.path in as_text:
            return str(self.value)
        return _typed(self.value) if type(self.value) is Plain else self.value

    def validated(self, model: type[_Model]) -> _Model:
        self._mapping()
        try:
            return model.model_validate(self.as_json() or {})
        except ValidationError as error:
            # Only the model knows where `007` is text and where `2s` is a duration. Its errors show those
            # places, and the second attempt reads them accordingly.
            faults = [(self._at(fault["loc"]), fault["type"]) for fault in error.errors()]
        single = [(entry, kind) for entry, kind in faults if entry.given]
        as_text = {entry.path for entry, kind in single if kind in ("string_type", "literal_error", "enum")}
        as_seconds = {e.path for e, kind in single if kind == "float_parsing" and DURATION.parse(e.value)}
        try:
            return model.model_validate(self.as_json(as_text, as_seconds) or {})
        except ValidationError as error:
            raise self._model_error(error, model) from None

    def _at(self, location: tuple[int | str, ...]) -> "Entry":
        entry = self
        for step in location:
            if isinstance(entry.value, dict) and step in entry.value:
                entry = entry[str(step)]
            elif isinstance(entry.value, list | tuple) and isinstance(step, int):
                entry = entry.items()[step]
        return entry

    def _model_error(self, error: ValidationError, model: type[BaseModel]) -> InputError:
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        entry = self._at(fault["loc"])
        if fault["type"] == "extra_forbidden":
            return entry._unknown_key(_keys_at(model, fault["loc"][:-1]))
        if fault["type"] == "missing":
            return entry.error(f"{fault['loc'][-1]!r} is missing; add it")
        if fault["type"] == "value_error":
            return entry.error(fault["msg"].removeprefix("Value error, "))
        return entry.error(f"{entry.shown} is not allowed; {re.sub('^(Input|String)', 'it', fault['msg'])}")


def _typed(text: str) -> Any:
    if text in _NOTHING:
        return None
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"[-+]?(0|[1-9][0-9]{0,17})", text):
        return int(text)
    if re.fullmatch(r"[-+]?[0-9]{0,18}\.[0-9]+([eE][-+]?[0-9]{1,2})?", text):
        return float(text)
    return str(text)


def _keys_at(model: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    """The keys of the model nested at this location."""
    for step in location:
        field = model.model_fields.get(str(step))
        inner = [field.annotation] if field else []
        while inner:
            kind = inner.pop()
            inner.extend(getattr(kind, "__args__", ()))
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                model = kind
                break
    return [field.alias or name for name, field in model.model_fields.items()]
