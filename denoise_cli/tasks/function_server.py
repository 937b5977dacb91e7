"""The script that calls a user's function for `bench`: pickled arguments in, and a problem or a result out."""

import os
import pickle
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache, reduce
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

import numpy as np


@cache
def _function(name: str) -> Callable[..., object]:
    """A file's neighbours can be imported, as if it were run. A module may be in the current folder."""
    source, _, attribute = name.rpartition(":")
    module: Any
    if source.endswith(".py"):
        sys.path.insert(0, str(Path(source).absolute().parent))
        spec = spec_from_file_location("denoise_own_method", source)
        assert spec and spec.loader
        spec.loader.exec_module(module := sys.modules.setdefault(spec.name, module_from_spec(spec)))
    else:
        sys.path.insert(0, os.getcwd())
        module = import_module(source)
    function: Callable[..., object] = reduce(getattr, attribute.split("."), module)
    return function


def _answer(name: str, arguments: tuple[object, ...] | None) -> tuple[str | None, object]:
    try:
        function = _function(name)
        result = np.asarray(function(*arguments) if arguments else 0)
        return None, result if result.dtype.kind in "buif" else None
    except (Exception, SystemExit) as error:
        places = traceback.extract_tb(error.__traceback__)
        theirs = [place for place in places if place.filename != __file__ and not place.filename.startswith("<")]
        where = f" ({Path(theirs[0].filename).name}, line {theirs[0].lineno})" if theirs else ""
        return f"raised {type(error).__name__}: {error}{where}", None


def serve(name: str) -> None:
    # What the function prints or reads must not get into our two pipes.
    with os.fdopen(os.dup(0), "rb") as questions, os.fdopen(os.dup(1), "wb") as answers, suppress(EOFError):
        for stream in (0, 1):
            os.dup2(os.open(os.devnull, os.O_RDWR), stream)
        while True:
            pickle.dump(_answer(name, pickle.load(questions)), answers)
            answers.flush()


if __name__ == "__main__":
    serve(sys.argv.pop())
