"""The library that multiplies NumPy's matrices: its threads, and what it is quick at."""

import threading
from functools import cache
from typing import Any


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@cache
def has_small_products() -> bool:
    """OpenBLAS's AVX-512 kernels do not copy the operands of a product of up to a million multiplications."""
    kernels = {library.get("architecture") for library in _libraries().info()}
    return bool(kernels & {"SkylakeX", "Cooperlake", "SapphireRapids"})


class _OneBlasThread:
    """Keeps BLAS from starting threads of its own: they slow small products and change their rounding.

    The limit is the whole process's, so it is lifted only when the last of its users leaves.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = _libraries().limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()
