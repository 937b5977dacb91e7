"""Imports cost more than some methods do, so they must be neither needless nor timed."""

import subprocess
import sys

import pytest

SCRIPT = """import sys
import numpy as np
from denoise_cli.batch.method_call import MethodCall
from denoise_cli.runtime.parallel import execution
call, image = MethodCall({name!r}, {options!r}), np.random.default_rng(0).random((40, 40))
call.warm_up()
before = set(sys.modules)
with execution(1):
    call(image, 0.1, 1.0, False)
print("scipy" in before, *set(sys.modules) - before)"""


@pytest.mark.parametrize(
    ("name", "options", "scipy"),
    [
        ("auto", {"effort": "fast"}, False),
        ("auto", {"effort": "high"}, True),
        ("adaptive_threshold", {}, False),
        ("bpdn", {}, True),
        ("ksvd_omp", {}, False),
        ("neighshrink", {}, False),
        ("overcomplete_avg", {}, False),
        ("sl0", {}, False),
    ],
)
def test_warming_up_imports_all_that_a_method_needs(name, options, scipy):
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT.format(name=name, options=options)], text=True)
    assert printed.split() == [str(scipy)]
