"""What a program may rely on, as facts: for each subject, such as a route's reply, a set of words.

A later release may add facts and must keep the old ones. The one exception is a word that begins with
`needs:`, which is a demand on the caller. A later release may drop such a word, and must not add one to a
subject that was there before.
"""

import inspect
import textwrap
from collections import defaultdict

NEEDS = "needs:"


class Facts(defaultdict):
    def __init__(self):
        super().__init__(set)

    def add(self, subject, *words):
        self[subject].update(str(word).replace(" ", "_") for word in words)

    def add_shape(self, subject, value, closed=()):
        """The keys of a JSON value, and the kind of each. It does not look inside the keys in `closed`."""
        if isinstance(value, list):
            for item in value:
                self.add_shape(f"{subject}[]", item, closed)
        elif isinstance(value, dict):
            for key, item in value.items():
                self.add(subject, key, *([] if item is None else [f"{key}:{kind_of(item)}"]))
                if key not in closed:
                    self.add_shape(f"{subject}.{key}", item, closed)

    def add_schema(self, subject, schema, document, request):
        """The keys, types and choices of a JSON Schema. Of a request, also the keys that it must have."""
        for form in _forms(schema, document):
            if "items" in form:
                self.add_schema(f"{subject}[]", form["items"], document, request)
            if choices := form.get("enum") or ([form["const"]] if "const" in form else []):
                self.add(subject, *(f"={choice}" for choice in choices))
            for key, inner in form.get("properties", {}).items():
                self.add(subject, key, *(f"{key}:{kind}" for kind in types_of(inner, document)))
                self.add_schema(f"{subject}.{key}", inner, document, request)
            if request and form.get("required"):
                self.add(subject, *(NEEDS + key for key in form["required"]))

    def add_signature(self, subject, function):
        self.add(subject, "callable")
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
                self.add(subject, "*" if each.kind is each.VAR_POSITIONAL else "**")
                continue
            if each.kind is not each.POSITIONAL_ONLY:
                self.add(subject, each.name)
            if each.kind is not each.KEYWORD_ONLY:
                self.add(subject, f"{each.name}@{place}")
            if each.default is each.empty:
                self.add(subject, NEEDS + each.name)
            elif isinstance(each.default, str | int | float | tuple | None):
                self.add(subject, f"{each.name}={each.default!r}")

    def broken_in(self, later):
        """A line for each subject of which `later` has lost a fact, or makes a new demand."""
        lines = []
        for subject, words in sorted(self.items()):
            now = later.get(subject, set())
            if lost := {word for word in words - now if not word.startswith(NEEDS)}:
                lines.append(f"{subject} has lost {' '.join(sorted(lost))}")
            if demands := {word for word in now - words if word.startswith(NEEDS)}:
                lines.append(f"{subject} now {' '.join(sorted(demands))}")
        return lines

    def to_text(self):
        lines = []
        for subject, words in sorted(self.items()):
            indent = {"initial_indent": "    ", "subsequent_indent": "    "}
            text = " ".join(sorted(words))
            lines += [
                subject,
                *textwrap.wrap(text, 110, **indent, break_long_words=False, break_on_hyphens=False),
            ]
        return "\n".join(lines) + "\n"

    @classmethod
    def from_text(cls, text):
        facts, subject = cls(), ""
        for line in text.splitlines():
            if line.startswith(" "):
                facts.add(subject, *line.split())
            else:
                subject = line
        return facts


def kind_of(value):
    kinds = {bool: "boolean", int | float: "number", str: "string", list: "array", dict: "object"}
    return next(name for kind, name in kinds.items() if isinstance(value, kind))


def types_of(schema, document):
    given = [form.get("type", []) for form in _forms(schema, document)]
    return {kind for each in given for kind in ([each] if isinstance(each, str) else each)}


def _forms(schema, document):
    """The alternatives of a schema, with references followed."""
    if "$ref" in schema:
        target = document
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        return _forms(target, document)
    return [form for each in schema.get("anyOf", ()) for form in _forms(each, document)] or [schema]
