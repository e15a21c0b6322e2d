"""The docstrings are the API reference, so none may lack a section or an argument."""

import inspect
import re

import pytest

import survframe

EXPORTED = [getattr(survframe, name) for name in survframe.__all__]
FUNCTIONS = {each.__name__: each for each in EXPORTED if inspect.isfunction(each)} | {
    f"{owner.__name__}.{name}": method
    for owner in filter(inspect.isclass, EXPORTED)
    for name, method in inspect.getmembers(owner, inspect.isfunction)
    if not name.startswith("_")
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_has_every_argument_the_result_and_an_example(name):
    text, signature = inspect.getdoc(FUNCTIONS[name]), inspect.signature(FUNCTIONS[name])
    before, _, examples = text.partition("Examples\n--------\n")
    arguments, _, result = before.partition("Returns\n-------\n")
    entries = re.findall(r"^\**(\w+(?:, \w+)*)\n    ", arguments, re.MULTILINE)
    described = [argument for entry in entries for argument in entry.split(", ")]
    assert sorted(described) == sorted(signature.parameters.keys() - {"self"})
    assert result or signature.return_annotation is None
    assert ">>> " in examples
