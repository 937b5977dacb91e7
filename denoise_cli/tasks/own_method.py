"""A user's own method in `bench`. It runs in another process, so that a crash or a hang fails only that."""

import os
import pickle
import re
import subprocess
import sys
import tempfile
import threading
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from denoise_cli.imagefile.picture import ImageFileError
from denoise_cli.noise.white import estimate_sigma
from denoise_cli.planes.arrays import Array, float_type
from denoise_cli.tasks.method import Layer, Measured, Method

SECONDS, SECONDS_PER_MEGAPIXEL = 60, 240  # The default time limit of one call.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
PLACEHOLDER = re.compile(r"\{(input|output|sigma)\}")
LAST_WORDS = 300  # Characters.

_servers: dict[str, "subprocess.Popen[bytes]"] = {}


@dataclass(frozen=True)
class OwnMethod(Method[Measured]):
    """`name` is the option's text. Relative paths in it start at `folder`."""

    name: str
    folder: Path
    timeout: float | None

    def measure(self, layer: Layer) -> Measured:
        sigma = estimate_sigma(layer.values) if layer.sigma is None else layer.sigma
        return Measured(sigma=sigma, data_range=layer.data_range)

    def remove(self, values: Array, measured: Measured) -> Array:
        result = self._call(values.astype(float_type(values.dtype)), float(measured.sigma))
        if result.dtype.kind not in "buif":
            raise self._failure("returned no array of real numbers")
        if result.shape != values.shape:
            raise self._failure(f"returned the shape {result.shape} for {values.shape}")
        if (np.isfinite(values) & ~np.isfinite(result)).any():
            raise self._failure("returned NaN or infinity")
        return result.astype(float_type(np.result_type(values, result)))

    @abstractmethod
    def _call(self, image: Array, sigma: float) -> Array: ...

    def _failure(self, what: str) -> ImageFileError:
        return ImageFileError(f"{self.name} {what}")

    def _start(self, words: list[str], stdin: int, stdout: int | IO[bytes], stderr: int) -> "subprocess.Popen[bytes]":
        try:
            environment = ONE_THREAD | dict(os.environ)
            return subprocess.Popen(words, stdin=stdin, stdout=stdout, stderr=stderr, cwd=self.folder, env=environment)
        except OSError as error:
            raise self._failure(f"cannot be started: {str(error.strerror).lower()}") from error

    @contextmanager
    def _watched(self, process: "subprocess.Popen[bytes]", pixels: int) -> Iterator[None]:
        """Kill the process if the time runs out, or if the work inside is given up."""
        limit, is_late = self.timeout or SECONDS + round(SECONDS_PER_MEGAPIXEL * pixels / 1e6), threading.Event()

        def give_up() -> None:
            is_late.set()
            _kill(process)

        timer = threading.Timer(limit, give_up)
        timer.start()
        try:
            yield
        except BaseException as error:
            _kill(process)
            if is_late.is_set() and isinstance(error, ImageFileError):
                raise self._failure(f"gave no result within {limit:g} s; --timeout allows more") from error
            raise
        finally:
            timer.cancel()


class OwnFunction(OwnMethod):
    """Its process stays, so that the imports are paid once and are not timed."""

    def warm_up(self) -> None:
        if self.name not in _servers or _servers[self.name].poll() is not None:
            words = [sys.executable, "-P", str(Path(__file__).with_name("function_server.py")), self.name]
            _servers[self.name] = self._start(words, subprocess.PIPE, subprocess.PIPE, subprocess.DEVNULL)
            self._ask(None, 0)

    def _call(self, image: Array, sigma: float) -> Array:
        self.warm_up()
        return np.asarray(self._ask((image, sigma), image.shape[0] * image.shape[1]))

    def _ask(self, arguments: tuple[Array, float] | None, pixels: int) -> object:
        server = _servers[self.name]
        assert server.stdin and server.stdout
        with self._watched(server, pixels):
            try:
                pickle.dump(arguments, server.stdin)
                server.stdin.flush()
                problem, result = pickle.load(server.stdout)
            except (OSError, EOFError, pickle.UnpicklingError) as error:
                raise self._failure(_ending(server.wait())) from error
            if problem:
                raise self._failure(problem[:LAST_WORDS])
        return result


@dataclass(frozen=True)
class OwnCommand(OwnMethod):
    """`words` were split before any name is put into them, and no shell sees them."""

    words: tuple[str, ...]

    def warm_up(self) -> None:
        import tifffile  # noqa: F401

    def _call(self, image: Array, sigma: float) -> Array:
        import tifffile

        with tempfile.TemporaryDirectory(prefix="denoise-") as folder, tempfile.TemporaryFile() as log:
            values = {"input": f"{folder}/input.tif", "output": f"{folder}/output.tif", "sigma": repr(sigma)}
            tifffile.imwrite(values["input"], image, photometric="rgb" if image.ndim == 3 else "minisblack")
            words = [PLACEHOLDER.sub(lambda found: values[found[1]], word) for word in self.words]
            process = self._start(words, subprocess.DEVNULL, log, subprocess.STDOUT)
            with self._watched(process, image.shape[0] * image.shape[1]):
                if code := process.wait():
                    log.seek(max(0, log.seek(0, os.SEEK_END) - LAST_WORDS))
                    last = log.read().decode(errors="replace").strip().splitlines()[-1:]
                    raise self._failure(": ".join([_ending(code), *last]))
            try:
                result = tifffile.imread(values["output"])
            except Exception as error:
                raise self._failure("left no readable TIFF at {output}") from error
        is_planar = image.ndim == 3 and result.shape != image.shape and result.shape == (3, *image.shape[:2])
        return np.moveaxis(result, 0, 2) if is_planar else result


def _ending(code: int) -> str:
    return f"was killed by signal {-code}" if code < 0 else f"ended with exit code {code}"


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """With all that it started."""
    import psutil

    children = []
    with suppress(psutil.Error):
        children = psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []
    process.kill()
    for child in children:
        with suppress(psutil.Error):
            child.kill()
    process.wait()
