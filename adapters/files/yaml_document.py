"""YAML as mappings, lists and text that remember their lines.

Nothing is guessed from a value's spelling here, so `NO` and `007` stay as written. The document is built
from the parser's events, which lets the limits refuse a file before it has been read to the end.
"""

import re
from dataclasses import dataclass
from typing import Any

import yaml

from controller.errors import InputError

MAX_DEPTH = 20
MAX_VALUES = 1_000_000  # an alias counts as all that it stands for

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_STANDARD_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")}
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")
_COLON_SLIP = re.compile(r"\s*(?:- +)?[\w.-]+ *(?:：|:(?=[^\s/]))")
# Text pasted from a web page or typed with a Chinese input method has these where spaces are meant.
_WIDE_SPACES = str.maketrans("\u00a0\u202f\u3000", "   ")


class Plain(str):
    """Text written without quotes, which may stand for a number, a flag or nothing."""

    __slots__ = ()


class LinedDict(dict[str, Any]):
    __slots__ = ("lines",)
    lines: dict[str, int]


class LinedList(list[Any]):
    __slots__ = ("lines",)
    lines: list[int]


@dataclass(slots=True)
class _Open:
    """A mapping or list whose end has not been read yet."""

    value: LinedDict | LinedList
    line: int
    anchor: str | None
    values_before: int
    height: int = 1
    key: str | None = None
    key_line: int = 0


def parse_yaml(text: str, file: str) -> Any:
    if found := _UNPRINTABLE.search(text):
        line = text.count("\n", 0, found.start()) + 1
        message = f"control character U+{ord(found[0]):04X} is not text; remove it, or give a YAML file"
        raise InputError(message, file=file, place=f"line {line}")
    # Counting separators finds most oversized files in a hundredth of the time that parsing takes.
    if max(text.count(","), text.count("- "), 2 * text.count(": ")) > MAX_VALUES:
        raise InputError(f"is over the limit of {MAX_VALUES:,} values; use fewer", file=file)
    text = re.sub("[\u00a0\u202f\u3000]+", lambda spaces: spaces[0].translate(_WIDE_SPACES), text)
    text = re.sub(r"(?m)^[ \t]+$", "", text) if "\t" in text else text
    try:
        return _Builder(file).build(text)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, file) from None


class _Builder:
    def __init__(self, file: str) -> None:
        self._file = file
        self._open: list[_Open] = []
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # the value, its size and its height
        self._values = 0
        self._document: Any = None

    def build(self, text: str) -> Any:
        event: Any
        for event in yaml.parse(text, Loader=_LOADER):
            line = event.start_mark.line + 1
            if isinstance(event, yaml.ScalarEvent):
                self._scalar(event, line)
            elif isinstance(event, yaml.CollectionStartEvent):
                self._begin(event, line)
            elif isinstance(event, yaml.CollectionEndEvent):
                self._end()
            elif isinstance(event, yaml.AliasEvent):
                self._alias(str(event.anchor), line)
        return self._document

    def _scalar(self, event: Any, line: int) -> None:
        self._check_tag(event.tag, line)
        quoted = event.style or (event.tag or "").endswith(":str")
        value = event.value if quoted else Plain(event.value)
        if event.anchor:
            self._anchors[event.anchor] = (value, 1, 0)
        self._count(1, line)
        self._add(value, line, 0)

    def _begin(self, event: Any, line: int) -> None:
        self._check_tag(event.tag, line)
        self._check_depth(1, line)
        value: LinedDict | LinedList
        if isinstance(event, yaml.MappingStartEvent):
            value = LinedDict()
            value.lines = {}
        else:
            value = LinedList()
            value.lines = []
        self._open.append(_Open(value, line, event.anchor, self._values))
        self._count(1, line)

    def _end(self) -> None:
        closed = self._open.pop()
        if isinstance(closed.value, LinedDict) and "<<" in closed.value:
            self._merge(closed.value)
        if closed.anchor:
            self._anchors[closed.anchor] = (closed.value, self._values - closed.values_before, closed.height)
        self._add(closed.value, closed.line, closed.height)

    def _alias(self, anchor: str, line: int) -> None:
        if anchor not in self._anchors:
            raise self._error(f"*{anchor} refers to nothing above it; define &{anchor} first", line)
        value, size, height = self._anchors[anchor]
        self._check_depth(height, line)
        self._count(size, line)
        self._add(value, line, height)

    def _add(self, value: Any, line: int, height: int) -> None:
        if not self._open:
            if self._document and value:
                raise self._error("a second YAML document starts here; remove the `---` above it", line)
            self._document = self._document or value
            return
        parent = self._open[-1]
        if height >= parent.height:
            parent.height = height + 1
        if isinstance(parent.value, LinedList):
            parent.value.append(value)
            parent.value.lines.append(line)
        elif parent.key is None:
            parent.key, parent.key_line = self._new_key(parent.value, value, line), line
        else:
            parent.value[parent.key] = value
            parent.value.lines[parent.key] = parent.key_line
            parent.key = None

    def _new_key(self, mapping: LinedDict, key: Any, line: int) -> str:
        if not isinstance(key, str):
            raise self._error("a list or mapping stands where a key belongs; write `name: value`", line)
        name = key.strip()
        if name in mapping:
            first = mapping.lines[name]
            raise self._error(
                f"{name[:80]!r} is repeated (first on line {first}); remove or rename one", line
            )
        return name

    def _merge(self, mapping: LinedDict) -> None:
        merged, line = mapping.pop("<<"), mapping.lines.pop("<<")
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, LinedDict):
                raise self._error("`<<` merges mappings only; write `<<: *name`", line)
            for key, value in other.items():
                mapping.setdefault(key, value)
                mapping.lines.setdefault(key, other.lines[key])

    def _count(self, values: int, line: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            message = f"over the limit of {MAX_VALUES:,} values, counting what aliases stand for; use fewer"
            raise self._error(message, line)

    def _check_depth(self, height: int, line: int) -> None:
        if len(self._open) + height > MAX_DEPTH:
            raise self._error(f"nested deeper than the limit of {MAX_DEPTH} levels; flatten it", line)

    def _check_tag(self, tag: str | None, line: int) -> None:
        if tag and tag not in _STANDARD_TAGS:
            shown = tag.replace("tag:yaml.org,2002:", "!!")
            raise self._error(f"the tag {shown} is not supported; remove it, or put the text in quotes", line)

    def _error(self, message: str, line: int) -> InputError:
        return InputError(message, file=self._file, place=f"line {line}")


def _colon_slip(lines: list[str], found: int) -> int | None:
    """YAML takes `speed:1.5` for text that runs on, and stumbles only over a later line."""
    before = [number for number in range(found) if lines[number].strip() and lines[number].lstrip()[0] != "#"]
    slip = found if _COLON_SLIP.match(lines[found]) else None
    while before and _COLON_SLIP.match(lines[before[-1]]):
        slip = before.pop()
    return slip


def _syntax_error(error: yaml.MarkedYAMLError, text: str, file: str) -> InputError:
    lines = text.rstrip("\n").split("\n")
    marks = [mark for mark in (error.problem_mark, error.context_mark) if mark is not None]
    found, begun = (min(mark.line, len(lines) - 1) for mark in (marks[0], marks[-1]))
    context = error.context or ""
    if (slip := _colon_slip(lines, found)) is not None and "quoted" not in context:
        wide = "：" in lines[slip]
        fix = "write `: ` in place of the full-width colon `：`" if wide else "put a space after the colon"
        message = f"{lines[slip].strip()[:80]!r} is not `key: value`; {fix}"
        return InputError(message, file=file, place=f"line {slip + 1}")
    if "nesting depth" in str(error.problem):  # newer libyaml has a limit too, and reads ahead of us
        at, fix = found, f"keep within the limit of {MAX_DEPTH} levels"
    elif re.match(r" *\t", lines[found]):
        at, fix = found, "indent with spaces, not tabs"
    elif re.search("[：，]", lines[begun] + lines[found]) and "block" not in context:
        at, fix = begun, "write `: ` and `, ` in place of the full-width `：` and `，`"
    elif "flow" in context:
        at, fix = begun, "close each [ or { and put commas between the items"
    elif "quoted" in context:
        at, fix = begun, "close the quote, and use single quotes round text that has a backslash"
    elif "simple key" in context:
        at, fix = begun, "write `key: value`, with a space after the colon"
    else:
        at, fix = found, "line up the indentation, and put quotes round text that has `: `, `#`, `@` or `%`"
    message = f"{lines[at].strip()[:80]!r} is not valid YAML ({error.problem}); {fix}"
    return InputError(message, file=file, place=f"line {at + 1}")
