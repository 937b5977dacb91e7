"""`make bench`, or `python -m benchmarks.performance [PART...]`. Leave the machine otherwise idle."""

import time
from importlib import import_module

from benchmarks.common import DOCS, chosen_parts, publish
from denoise_cli.__main__ import keep_freed_memory

PAGE = DOCS / "performance.md"

keep_freed_memory()  # As the command does. The peers in this process gain by it too.
for part in dict.fromkeys(["hardware", *chosen_parts(PAGE)]):
    start = time.perf_counter()
    publish(PAGE, part, "\n\n".join(import_module(f"{__package__}.{part}").section()))
    print(f"\n{part} took {time.perf_counter() - start:.0f} s", flush=True)
