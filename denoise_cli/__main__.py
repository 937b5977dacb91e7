"""The `denoise` command."""

import gc
import os
import signal
import sys
from contextlib import suppress

from denoise_cli.runtime.errors import ExitCode, Interrupted
from denoise_cli.runtime.stopping import STOP_SIGNALS, ignore_further_stops, put_off


def _interrupt(number: int, frame: object) -> None:
    if put_off(number):
        return
    ignore_further_stops()
    raise Interrupted(number)


def keep_freed_memory() -> None:
    """glibc hands large blocks back to the system at once, so every tile would fault its pages in again.

    All threads share one arena, or each would keep its tiles' memory to the end.
    """
    if sys.platform == "linux":
        import ctypes

        trim_threshold, top_pad, mmap_threshold, most_arenas = -1, -2, -3, -8
        settings = {trim_threshold: 128 << 20, top_pad: 64 << 20, mmap_threshold: 32 << 20, most_arenas: 1}
        with suppress(OSError, AttributeError):
            for setting, value in settings.items():
                ctypes.CDLL(None).mallopt(setting, value)


def main() -> None:
    # Before NumPy loads: we spread the work over cores ourselves, and BLAS's idle threads would only spin.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    try:
        for number in STOP_SIGNALS:
            signal.signal(number, _interrupt)
        keep_freed_memory()
        from denoise_cli.cli.app import run

        code = run()
    except Interrupted as interruption:
        print("denoise: interrupted", file=sys.stderr)
        code = interruption.exit_code
    except Exception as error:  # Python's own code for it, 1, would read as a failed gate.
        cause = "out of memory" if isinstance(error, MemoryError) else f"unexpected {error!r}"
        with suppress(OSError):
            print(f"denoise: error: {cause}", file=sys.stderr)
        code = ExitCode.FILE_FAILED
    gc.freeze()  # Spares the exit a search of every module for garbage.
    sys.exit(int(code))


if __name__ == "__main__":
    main()
