"""`make bench`, or `python -m benchmarks.performance [PART...]`. Leave the machine otherwise idle."""

import sys
from importlib import import_module

from benchmarks.common import DOCS, hardware, publish
from denoise_cli.__main__ import keep_freed_memory

PARTS = ("speed", "coding", "kernels", "threshold_floor", "folders", "cores", "large_images", "quality")

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"No part {', '.join(unknown)}; choose from {', '.join(PARTS)}.")
keep_freed_memory()  # As the command does. The peers in this process gain by it too.
publish(DOCS / "performance.md", "hardware", hardware())
for part in sys.argv[1:] or PARTS:
    publish(DOCS / "performance.md", part, "\n\n".join(import_module(f"{__package__}.{part}").section()))
