"""Finding the images in a folder, and each image's reference."""

import os
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from denoise_cli.imagefile.formats import format_of, format_of_folder, named_like_image, stem_of, suffix_of
from denoise_cli.imagefile.formats.foreign import foreign_format
from denoise_cli.imagefile.formats.interface import SIGNATURE_BYTES, Format
from denoise_cli.imagefile.picture import ImageFileError
from denoise_cli.runtime.errors import UsageError

Identity = tuple[int, int] | str


def identity(path: str | Path) -> Identity:
    """Equal for two paths to one file, through links and on file systems that ignore case."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def sniff(path: Path) -> Format | None:
    """The format of a regular file or a store, by its content."""
    try:
        return format_of_folder(path) or format_of(_head(path), path.name)
    except ImageFileError:
        return None


def _head(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(SIGNATURE_BYTES)
    return b""


def images_in(
    root: Path,
    recursive: bool,
    own_tags: Collection[str] = (),
    avoid: Collection[Identity] = (),
    foreign: Counter[str] | None = None,
) -> Iterator[str]:
    """The names of the images under a folder, relative to it, with `/`.

    Passed over are hidden entries, those with one of `own_tags` (`a.denoised.png`, `scans.denoised/`), and those
    to `avoid`. A sub-folder that cannot be listed is named like an image, so that it fails in the report.
    `foreign` counts the pictures in formats that we cannot read.
    """
    seen = {identity(root)}
    pending, linked = [""], list[str]()
    while pending or linked:
        # Links come last, so that a folder which can be reached both ways goes by its real name.
        prefix = pending.pop() if pending else linked.pop(0)
        if prefix:
            if (folder := identity(root / prefix)) in seen or folder in avoid or _is_above(root / prefix, root):
                continue
            seen.add(folder)
        try:
            entries = sorted(os.scandir(root / prefix), key=lambda entry: entry.name)
        except OSError as error:
            if not prefix:
                raise UsageError(f"{root}: cannot list the folder: {error.strerror}") from error
            yield prefix.rstrip("/")
            continue
        for entry in entries:
            path = Path(entry.path)
            is_folder = os.path.isdir(path) and not format_of_folder(path)
            tag = Path(path.name if is_folder else stem_of(path).removesuffix(".ome")).suffix[1:]
            if entry.name.startswith(".") or entry.name in ("@eaDir", "__MACOSX") or tag in own_tags:
                continue
            if is_folder:
                if recursive:
                    (linked if entry.is_symlink() else pending).append(f"{prefix}{entry.name}/")
            elif _is_image(path):
                if not (avoid and identity(path) in avoid):
                    yield prefix + entry.name
            elif foreign is not None and (kind := foreign_format(_head(path), path.name)):
                foreign[kind] += 1


def _is_above(folder: Path, root: Path) -> bool:
    return folder.is_symlink() and folder.resolve() in root.resolve().parents


def _is_image(path: Path) -> bool:
    """A file named like an image counts even if it is damaged or a dead link: it should fail, not vanish."""
    if named_like_image(path):
        return os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path)
    return sniff(path) is not None


def _stem(name: str) -> PurePosixPath:
    """In one Unicode form, since macOS may spell an accent apart from its letter."""
    return PurePosixPath(unicodedata.normalize("NFC", name).removesuffix(suffix_of(name)))


class References:
    """The clean images in a folder, matched by relative path. The extension, and tags like `.noisy`, may differ."""

    def __init__(self, root: Path, recursive: bool, avoid: Collection[Identity] = ()) -> None:
        self.root = root
        self.names = set(images_in(root, recursive, avoid=avoid))
        self._by_stem: dict[PurePosixPath, list[str]] = {}
        for name in sorted(self.names):
            self._by_stem.setdefault(_stem(name), []).append(name)

    def match(self, name: str) -> str:
        """The reference's name, or a LookupError that says why there is none."""
        if name in self.names:
            return name
        stem = _stem(name)
        while stem not in self._by_stem and stem.suffix in (".denoised", ".noisy", ".ome"):
            stem = stem.with_suffix("")
        found = self._by_stem.get(stem, [])
        if len(found) > 1:
            raise LookupError(f"{' and '.join(found)} in {self.root} could both be its reference; remove one")
        if not found:
            raise LookupError(f"{self.root} has no reference called {stem}.*")
        return found[0]
