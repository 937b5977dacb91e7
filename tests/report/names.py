"""File names that mean something to HTML, XML, Markdown, a spreadsheet, a terminal or a shell."""

import os

HOSTILE = ["<img src=x onerror=alert(1)>.png", "=1+1.png", "a|b.png", "esc\x1b[31m\n.png", os.fsdecode(b"\xff.png")]
SPELLED = [HOSTILE[0], "=1+1.png", r"\xff.png", "a|b.png", r"esc\x1b[31m\n.png"]  # Sorted, as a report shows them.
