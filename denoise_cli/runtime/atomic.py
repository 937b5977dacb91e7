"""Writing a file so that its place holds either the old one or the whole new one."""

import errno
import io
import os
import shutil
import stat
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from denoise_cli.runtime import permissions, trees
from denoise_cli.runtime.stopping import signals_held


@dataclass(frozen=True)
class Source:
    """The `file` that a result is made from, which it must not be more open than.

    `folders` are the same for the folders that are made for it, from the innermost outwards; the last serves for
    all further ones. `times` are the nanoseconds of access and modification to give it.
    """

    file: Path
    folders: Sequence[Path] = ()
    times: tuple[int, int] | None = None


@contextmanager
def replacing(
    path: Path, source: Source | None = None, warn: Callable[[str], object] = lambda _: None
) -> Iterator[BinaryIO]:
    """A seekable file that takes the place of `path` if the block ends well. Missing folders are made.

    Where `path` is the source itself, `warn` hears of what the new file could not take over from it.
    """
    if path.exists() and not path.is_file():  # A device or a pipe is written to, never replaced.
        buffer = io.BytesIO()
        yield buffer
        with signals_held(False):  # A pipe may wait for its reader for ever.
            path.write_bytes(buffer.getvalue())
        return
    path = Path(os.path.realpath(path))
    replaces = path.exists()
    if replaces and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    _make_folder(path.parent, (source.folders or [source.file]) if source else [])
    mode = 0o600 if replaces else 0o666 & (permissions.allowed_by(source.file) if source else 0o666)
    temporary = path.with_name(f".denoise-{os.urandom(6).hex()}.tmp")
    try:
        with _named_at_last(temporary, mode, lambda file: _set_rights(file, path, source, warn), replaces) as file:
            yield file
        if source and source.times:
            os.utime(temporary, ns=source.times)
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def replacing_folder(path: Path, source: Source | None = None) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `path` if the block ends well. A kill leaves it, hidden."""
    path = Path(os.path.realpath(path))
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    _make_folder(path.parent, (source.folders or [source.file]) if source else [])
    token = os.urandom(6).hex()
    temporary, old = (
        path.with_name(f".denoise-{os.getpid()}-{token}.tmp"),
        path.with_name(f"{path.name}.replaced-{token}"),
    )
    try:
        _make_folder(temporary, [source.file] if source else [])
        if path.exists():  # It will hold all that the old one does.
            temporary.chmod(temporary.stat().st_mode & permissions.allowed_by(path, folder=True))
        yield temporary
        if source and source.times:
            os.utime(temporary, ns=source.times)
        with signals_held():
            if replaces := path.exists():  # No portable call swaps two folders. Between the renames, both are whole.
                _flush_all(temporary)
                path.rename(old)
            try:
                temporary.rename(path)
            except OSError:
                if replaces:
                    old.rename(path)
                raise
            if replaces:
                old.rename(temporary)
    finally:
        with signals_held():
            trees.remove(temporary)


def remove_leftovers(path: Path, process: int) -> None:
    """Remove what `replacing_folder` left beside `path` in a process that has been killed."""
    for folder in Path(os.path.realpath(path)).parent.glob(f".denoise-{process}-*.tmp"):
        trees.remove(folder)


def _flush_all(folder: Path) -> None:
    for name, status in trees.entries(folder):
        if stat.S_ISREG(status.st_mode) and status.st_nlink == 1:
            with (folder / name).open("rb" if os.name == "posix" else "r+b") as file:
                os.fsync(file.fileno())


def size_of(path: Path) -> int:
    """Return the bytes in a file, or in all the files of a folder."""
    return sum(file.stat().st_size for file in (path.rglob("*") if path.is_dir() else [path]) if file.is_file())


def write_file(path: Path, content: bytes, source: Source | None = None) -> None:
    with replacing(path, source) as file:
        file.write(content)


def _make_folder(folder: Path, models: Sequence[Path]) -> None:
    if folder.is_dir():
        return
    _make_folder(folder.parent, models[1:] or models)
    try:
        folder.mkdir(permissions.allowed_by(models[0], folder=True) if models else 0o777)
    except FileExistsError:
        if folder.is_dir():  # Another worker was quicker.
            return
        raise
    if models:
        permissions.narrow(folder, models[0])


def _set_rights(file: int, path: Path, source: Source | None, warn: Callable[[str], object]) -> None:
    lost = permissions.inherit(file, path) if path.exists() else []
    if source is None:
        return
    if os.path.realpath(source.file) != str(path):
        return permissions.narrow(file, source.file)
    if lost:
        warn(f"its {' and '.join(lost)} could not be kept")
    if others := path.stat().st_nlink - 1:
        warn(f"it has {others} other hard link{'s' * (others > 1)}, where the old picture stays")


@contextmanager
def _named_at_last(path: Path, mode: int, prepare: Callable[[int], None], durable: bool) -> Iterator[BinaryIO]:
    """A new file that is at `path` after the block. On Linux it has no name until then, so SIGKILL leaves nothing.

    A `durable` one is on the disk by then: a power cut must not cost both an old file and the new.
    """
    with ExitStack() as files:

        def create(name: str | Path, how: str, opener: Callable[[str, int], int] | None = None) -> BinaryIO:
            file: BinaryIO = files.enter_context(open(name, how, opener=opener))  # type: ignore[assignment]
            prepare(file.fileno())
            return file

        def create_named() -> BinaryIO:
            return create(path, "x+b", lambda name, flags: os.open(name, flags, mode))

        link = None
        if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
            with suppress(OSError):
                nameless = os.open(path.parent, os.O_TMPFILE | os.O_RDWR, mode)
                files.callback(os.close, nameless)
                link = f"/proc/self/fd/{nameless}"
        file = create(link, "r+b") if link else create_named()  # Opened again, since libraries want a file's name.
        yield file
        _flush(file, durable)
        if link:
            try:
                os.link(link, path, src_dir_fd=nameless)
            except OSError:  # The file system has no hard links.
                file.seek(0)
                shutil.copyfileobj(file, copy := create_named())
                _flush(copy, durable)


def _flush(file: BinaryIO, durable: bool) -> None:
    file.flush()
    if durable:
        os.fsync(file.fileno())
