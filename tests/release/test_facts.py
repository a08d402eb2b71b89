"""The comparison itself: it allows additions, and notices each way of breaking a caller."""

import pytest

from tests.release.facts import Facts


def broken(add, before, after):
    released, later = Facts(), Facts()
    add(released, "it", before)
    add(later, "it", after)
    return Facts.from_text(released.to_text()).broken_in(later)


@pytest.mark.parametrize(
    ("later", "problems"),
    [
        ({"a": 1.5, "b": [{"c": "x", "new": 1}], "new": 1}, []),
        ({"a": "1", "b": [{"c": "x"}]}, ["it has lost a:number"]),
        ({"a": 1, "b": [{"d": "x"}]}, ["it.b[] has lost c c:string"]),
    ],
)
def test_an_answer(later, problems):
    assert broken(Facts.add_shape, {"a": 1, "b": [{"c": "x"}]}, later) == problems


@pytest.mark.parametrize(
    ("later", "problems"),
    [
        (lambda a=0, b=1, c=2: None, []),
        (lambda a, *, b=1: None, ["it has lost b@1"]),
        (lambda a, b=2: None, ["it has lost b=1"]),
        (lambda a, b=1, *, c: None, ["it now needs:c"]),
    ],
)
def test_a_signature(later, problems):
    assert broken(Facts.add_signature, lambda a, b=1: None, later) == problems


@pytest.mark.parametrize(
    ("choices", "required", "problems"),
    [("xyz", "", []), ("x", "a", ["it.a has lost =y"]), ("xy", "ab", ["it now needs:b"])],
)
def test_a_request(choices, required, problems):
    def add(facts, subject, form):
        schema = {"properties": {"a": {"$ref": "#/choice"}}, "required": list(form[1])}
        facts.add_schema(subject, schema, {"choice": {"enum": list(form[0])}}, request=True)

    assert broken(add, ("xy", "a"), (choices, required)) == problems
