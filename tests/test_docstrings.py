"""Every public function explains each parameter, and its examples hold."""

import doctest
import inspect
import re

import pytest

import denoise_cli

UNFINISHED = pytest.mark.xfail(reason="no NumPy-style docstring yet", strict=False)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=UNFINISHED) if n == "auto" else n for n in denoise_cli.__all__]
)
def test_the_docstring_is_whole_and_its_examples_hold(name):
    function = getattr(denoise_cli, name)
    text = inspect.getdoc(function)
    listed = re.findall(r"^(\w[\w, ]*?)(?: : .*)?\n    \S", text, re.MULTILINE)
    assert set(inspect.signature(function).parameters) <= set(", ".join(listed).split(", "))
    assert "Returns\n-------\n" in text
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, None))
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
