"""The list of inputs that `--files-from` names."""

import codecs
import os
import re
import sys
import unicodedata

from denoise_cli.runtime.errors import UsageError
from denoise_cli.tasks.job import PIPE, cause_of

LARGEST, MOST_NAMES = 128 << 20, 1_000_000


def listed_in(path: str) -> list[str]:
    """The paths in a list, which all exist. They are separated by NULs if there are any, and else by line ends."""
    try:
        if path != PIPE:
            with open(path, "rb") as file:
                content = file.read(LARGEST + 1)
        else:
            content = sys.stdin.buffer.read(LARGEST + 1) if sys.stdin else b""
        if len(content) > LARGEST:
            raise UsageError(f"--files-from {path}: the list is larger than {LARGEST >> 20} MiB; split it")
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16") if is_wide else os.fsdecode(content)
    except OSError as error:
        raise UsageError(f"--files-from {path}: {cause_of(error)}; check the path") from error
    except UnicodeError as error:
        raise UsageError(f"--files-from {path}: the list is no whole text; save it as UTF-8") from error
    names = re.split("\0" if "\0" in text else "\r\n|\n|\r", text, maxsplit=MOST_NAMES)
    if len(names) > MOST_NAMES and names[-1]:
        raise UsageError(f"--files-from {path}: the list has more than {MOST_NAMES:,} lines; split it")
    return [_existing(name, f"line {number} of {path}") for number, name in enumerate(names, 1) if name.strip()]


def _existing(name: str, place: str) -> str:
    """The name as it stands or, failing that, without what editors and Windows's "Copy as path" put around it."""
    if os.path.exists(name):
        return name
    bare = re.sub(r'^"(.*)"$', r"\1", name.lstrip("\ufeff").strip())
    for spelling in (bare, unicodedata.normalize("NFC", bare), unicodedata.normalize("NFD", bare)):
        if os.path.exists(spelling):
            return spelling
    way_out = "save the list as UTF-8" if re.search("[\udc80-\udcff]|^.$", name) else "check the path"
    raise UsageError(f"{name[:300]} ({place}): no such file or directory; {way_out}")
