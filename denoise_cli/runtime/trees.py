"""Filling a new folder with the rest of an old one, so that it can take the old one's place in one step."""

import filecmp
import os
import shutil
import stat
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path

from denoise_cli.runtime import permissions


def entries(root: Path, prefix: str = "") -> Iterator[tuple[str, os.stat_result]]:
    """Yield the name and status of all that is below a folder, each folder after its contents. No link is followed."""
    for entry in sorted(os.scandir(root / prefix), key=lambda entry: entry.name):
        if entry.is_dir(follow_symlinks=False):
            yield from entries(root, f"{prefix}{entry.name}/")
        yield prefix + entry.name, entry.stat(follow_symlinks=False)


def stamp(root: Path) -> int:
    """Return a number that changes when anything in the folder is written, added or removed."""
    files = [(name, own.st_size, own.st_mtime_ns) for name, own in entries(root) if not stat.S_ISDIR(own.st_mode)]
    return zlib.crc32(ascii(files).encode())


def obstacle_to_swapping(root: Path) -> str | None:
    """Return why a new folder could not hold all that this one does, with the same owners."""
    own, user = root.stat(), os.geteuid() if hasattr(os, "geteuid") else 0
    if os.path.ismount(root):
        return "it is a mount point"
    try:
        for name, status in [(".", own), *entries(root)]:
            may_link = stat.S_ISREG(status.st_mode) and os.access(root / name, os.R_OK | os.W_OK)
            if stat.S_ISDIR(status.st_mode) and status.st_dev != own.st_dev:
                return f"{name} is on another disk"
            if user and status.st_uid != user and not may_link:
                return f"the owner of {(root / name).name} could not be kept"
    except OSError as error:
        return f"{Path(error.filename).name} cannot be listed"
    return None


def link_the_rest(old: Path, new: Path, outdated: Collection[str]) -> None:
    """Give `new` all of `old` but the `outdated` files, and the folders that held only those.

    A hard link is the very file, with its owner and attributes, and takes no room.
    """
    emptied = {str(folder) for name in outdated if os.path.lexists(old / name) for folder in Path(name).parents}
    for name, status in entries(old):
        if stat.S_ISDIR(status.st_mode):
            if str(Path(name)) not in emptied:
                (new / name).mkdir(0o700, parents=True, exist_ok=True)
        elif name not in outdated:
            _make_private(new, (new / name).parent)
            try:
                os.link(old / name, new / name, follow_symlinks=False)
            except FileExistsError:
                raise
            except OSError:  # The file system has no hard links.
                shutil.copy2(old / name, new / name, follow_symlinks=False)


def _make_private(root: Path, folder: Path) -> None:
    """Make a folder that nobody else can enter before it gets its rights."""
    if folder != root and not folder.is_dir():
        _make_private(root, folder.parent)
        folder.mkdir(0o700)


def set_rights(new: Path, old: Path | None, source: Path | None, remade: Collection[str]) -> list[str]:
    """Give all in `new` the rights of what it replaces in `old`. Return a warning if any could not be kept.

    What is new, or lies in the `remade` folders, is then made no more open than in its `source`.
    """
    lost, is_own = set[str](), bool(old and source and old.samefile(source))
    widest = permissions.allowed_by(new, folder=True)
    for name, status in [*entries(new), ("", new.stat())]:
        is_folder = stat.S_ISDIR(status.st_mode)
        if stat.S_ISLNK(status.st_mode) or (not is_folder and status.st_nlink > 1):
            continue
        within = next((own for own in map(_spelled, (Path(name), *Path(name).parents)) if own in remade), None)
        if theirs := old and _model(old, name, is_folder, within):
            lost.update(permissions.inherit(new / name, theirs))
        if not is_own and (within is not None or not theirs):
            if model := source and _model(source, name, is_folder, within):
                permissions.narrow(new / name, model)
            if name == within:
                (new / name).chmod(stat.S_IMODE((new / name).stat().st_mode) & (0o7000 | widest))
    return [f"its {' and '.join(sorted(lost))} could not be kept"] * bool(lost)


def _spelled(path: Path) -> str:
    return "/".join(path.parts)


def _model(root: Path, name: str, is_folder: bool, within: str | None) -> Path | None:
    """Return the file or folder of this name. Failing that, one `within` a remade folder goes by another there."""
    if (root / name).exists() and (root / name).is_dir() == is_folder:
        return root / name
    if within is None or not (root / within).is_dir():
        return None
    if is_folder:
        return root / within
    files = (Path(folder, own) for folder, _, names in os.walk(root / within, topdown=False) for own in sorted(names))
    return next((file for file in files if file.name[-1].isdigit() and file.exists()), None)


def copy_the_rest(
    source: Path, new: Path, skipped: Collection[str], opened: Collection[str], is_whole: Callable[[str], bool]
) -> list[str]:
    """Copy what `new` lacks, no more open than it is in `source`. Return the names that it has with other contents.

    Links stay links, except those to folders that are `opened`. Nothing is added to a folder that `is_whole`.
    """
    differing, emptied = [], {folder.as_posix() for name in skipped for folder in Path(name).parents}

    def copy(prefix: str, may_add: bool) -> None:
        for entry in sorted(os.scandir(source / prefix), key=lambda entry: entry.name):
            name, ours = prefix + entry.name, new / prefix / entry.name
            if name in skipped:
                continue
            if entry.is_dir(follow_symlinks=name in opened):
                is_new = not os.path.lexists(ours)
                if is_new and may_add:
                    ours.mkdir()
                    permissions.narrow(ours, Path(entry))
                if ours.is_symlink() or not ours.is_dir():
                    differing.append(name)
                    continue
                copy(f"{name}/", may_add and (is_new or name in opened or not is_whole(name)))
                if is_new and name in emptied and not os.listdir(ours):
                    ours.rmdir()
            elif os.path.lexists(ours) or not may_add:
                if entry.is_file() and not (ours.is_file() and filecmp.cmp(entry, ours)):
                    differing.append(name)
            elif entry.is_symlink():
                ours.symlink_to(_link_from(Path(entry), source))
            elif entry.is_file():
                ours.touch(0o600 | permissions.allowed_by(Path(entry)) & 0o066)
                shutil.copyfile(entry, ours)
                permissions.narrow(ours, Path(entry))
                os.utime(ours, ns=(entry.stat().st_atime_ns, entry.stat().st_mtime_ns))

    copy("", True)
    return differing


def _link_from(link: Path, root: Path) -> str:
    """Return what a copy of the link must say. One into `root` then leads into the copy, and any other where it did."""
    goal = Path(os.path.normpath(link.parent.resolve() / os.readlink(link)))
    return os.path.relpath(goal, link.parent.resolve()) if goal.is_relative_to(root.resolve()) else str(goal)


def remove(folder: Path) -> None:
    """Delete a folder of our own, even one that has read-only folders in it."""
    for parent, names, _ in os.walk(folder):
        for path in (Path(parent, name) for name in ("", *names)):
            with suppress(OSError):
                if not path.is_symlink():
                    path.chmod(0o700)
    shutil.rmtree(folder, ignore_errors=True)
