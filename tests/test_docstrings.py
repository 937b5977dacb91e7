"""Every public function explains each parameter, and its examples hold."""

import doctest
import inspect
import re
from pathlib import Path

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


@pytest.mark.parametrize("name", denoise_cli.__all__)
def test_the_reference_has_its_true_signature_and_an_example(name):
    reference = (Path(__file__).parent.parent / "docs" / "python.md").read_text()
    section = reference.split(f"\n### {name}\n")[1].split("\n#")[0]
    parameters = inspect.signature(getattr(denoise_cli, name)).parameters.values()
    bare = inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])
    assert re.sub(r"<function (\w+) .*?>", r"\1", f"`{name}{bare}`").replace("'", '"') in section
    assert f"dn.{name}(" in section
