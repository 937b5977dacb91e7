"""Writing a file so that its place holds either the old one or the whole new one."""

import errno
import io
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from denoise_cli.runtime.stopping import signals_held

Hook = Callable[[], object] | None


@contextmanager
def replacing(path: Path, before_rename: Hook = None) -> Iterator[BinaryIO]:
    """A seekable file that takes the place of `path` if the block ends well. Missing folders are made."""
    if path.exists() and not path.is_file():  # A device or a pipe is written to, never replaced.
        buffer = io.BytesIO()
        yield buffer
        with signals_held(False):  # A pipe may wait for its reader for ever.
            path.write_bytes(buffer.getvalue())
        return
    path = Path(os.path.realpath(path))
    old = path.stat() if path.exists() else None
    if old and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".denoise-{os.urandom(6).hex()}.tmp")
    nameless = _open_nameless(path.parent)
    try:
        with open(temporary, "x+b") if nameless is None else open(f"/proc/self/fd/{nameless}", "r+b") as file:
            yield file
            file.flush()
            if old:
                os.fsync(file.fileno())  # A power cut must not cost both the old file and the new.
        if nameless is not None:
            try:
                os.link(f"/proc/self/fd/{nameless}", temporary, src_dir_fd=nameless)
            except OSError:  # The file system has no hard links.
                temporary.write_bytes(Path(f"/proc/self/fd/{nameless}").read_bytes())
        if old:
            with suppress(OSError, AttributeError):
                os.chown(temporary, old.st_uid, old.st_gid)
            with suppress(OSError):
                temporary.chmod(stat.S_IMODE(old.st_mode))
        if before_rename:
            before_rename()
        os.replace(temporary, path)
    finally:
        if nameless is not None:
            os.close(nameless)
        temporary.unlink(missing_ok=True)


def write_file(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def _open_nameless(folder: Path) -> int | None:
    """Where Linux offers it, a file without a name: not even SIGKILL leaves that behind."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None
