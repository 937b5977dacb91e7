"""Which files of an array's folder are its chunks."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from denoise_cli.imagefile.formats.zarr.axes import Document
from denoise_cli.imagefile.picture import ImageFileError


def files_below(folder: Path, prefix: str = "") -> Iterator[str]:
    """Yield the name of all that is no folder, with `/`. Links to folders are followed, unless they lead back up."""
    for entry in sorted(os.scandir(folder / prefix), key=lambda entry: entry.name):
        if not entry.is_dir():
            yield prefix + entry.name
        elif not (entry.is_symlink() and (folder / prefix).resolve().is_relative_to(os.path.realpath(entry))):
            yield from files_below(folder, f"{prefix}{entry.name}/")


def any_key(document: Document) -> re.Pattern[str]:
    """Return the pattern of an array's chunks in any of Zarr's layouts."""
    return re.compile(rf"(c[./])?\d+([./]\d+){{{max(0, len(document['shape']) - 1)}}}")


def chunks_in(folder: Path, document: Document) -> list[str]:
    return list(filter(any_key(document).fullmatch, files_below(folder))) if folder.is_dir() else []


def check_chunks(folder: Path, document: Document) -> None:
    """Refuse an array whose chunks are not where its header says. Zarr would read each of them as blank."""
    encoding = document.get("chunk_key_encoding", {"name": "v2"})
    is_old = encoding["name"] == "v2"
    separator = document.get("dimension_separator") or encoding.get("configuration", {}).get("separator")
    separator = re.escape(separator or ("." if is_old else "/"))
    declared = re.compile(("" if is_old else f"c{separator}") + separator.join([r"\d+"] * len(document["shape"])))
    names = list(files_below(folder))
    found = list(filter(declared.fullmatch, names))
    like_one = any_key(document) if found else re.compile(r"(.*/)?(c\.)?\d+([._]\d+)*(\.\w+)?")
    if astray := next((name for name in names if like_one.fullmatch(name) and not declared.fullmatch(name)), None):
        raise ImageFileError(
            f"the chunk {folder.name}/{astray} is not where the array's header says, as in OME-Zarr before 0.4; "
            "this layout is not supported, so convert the store"
        )
    if dead := next((name for name in found if not (folder / name).exists()), None):
        raise ImageFileError(f"the chunk {folder.name}/{dead} is a dead link; fetch the store's files first")
