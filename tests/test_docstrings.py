"""Every public function explains each parameter, and its examples hold."""

import doctest
import inspect
import re

import pytest

import denoise_cli


@pytest.mark.parametrize("name", denoise_cli.__all__)
def test_the_docstring_is_whole_and_its_examples_hold(name):
    function = getattr(denoise_cli, name)
    text = inspect.getdoc(function)
    listed = re.findall(r"^(\w[\w, ]*?)(?: : .*)?\n    \S", text, re.MULTILINE)
    assert set(inspect.signature(function).parameters) <= set(", ".join(listed).split(", "))
    assert "Returns\n-------\n" in text
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, None))
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
