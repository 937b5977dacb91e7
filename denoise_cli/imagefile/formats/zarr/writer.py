"""From a Picture to a Zarr store. The metadata goes in last, so that an unfinished store cannot be opened."""

import json
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path, PurePosixPath

import numpy as np
import zarr

from denoise_cli.imagefile.formats.interface import Target
from denoise_cli.imagefile.formats.zarr import new_store, recoding
from denoise_cli.imagefile.formats.zarr.axes import Document
from denoise_cli.imagefile.formats.zarr.chunks import chunks_in, files_below
from denoise_cli.imagefile.formats.zarr.existing import Existing
from denoise_cli.imagefile.formats.zarr.hierarchy import (
    METADATA,
    OME_XML,
    Image,
    PlaneReader,
    Store,
    array_at,
    document_at,
    lineage,
    own_files,
)
from denoise_cli.imagefile.formats.zarr.pyramid import Box, fill, reduced
from denoise_cli.imagefile.lazy import Area, area_of
from denoise_cli.imagefile.picture import Frame, ImageFileError, Picture
from denoise_cli.imagefile.structures import ome
from denoise_cli.planes.arrays import Array
from denoise_cli.runtime import trees


@dataclass
class _Headers:
    """The metadata files that the result gets anew, by name. One that nothing edits keeps its very bytes."""

    files: dict[str, bytes] = field(default_factory=dict)
    edited: dict[str, Document] = field(default_factory=dict)

    def take(self, root: Path, folder: str) -> None:
        names = (str(PurePosixPath(folder, name)) for name in METADATA)
        self.files |= {name: (root / name).read_bytes() for name in names if (root / name).is_file()}

    def document(self, folder: str, name: str) -> Document:
        if (path := str(PurePosixPath(folder, name))) not in self.edited:
            self.edited[path] = json.loads(self.files.get(path, b"{}"))
        return self.edited[path]

    def attributes(self, folder: str) -> Document:
        if (name := str(PurePosixPath(folder, "zarr.json"))) in self.files or name in self.edited:
            return self.document(folder, "zarr.json").setdefault("attributes", {})  # type: ignore[no-any-return]
        return self.document(folder, ".zattrs")

    def changes(self) -> dict[str, bytes]:
        def bare(document: Document) -> str:
            return json.dumps({key: value for key, value in document.items() if (key, value) != ("attributes", {})})

        changed = (
            name for name, new in self.edited.items() if bare(new) != bare(json.loads(self.files.get(name, b"{}")))
        )
        return {name: json.dumps(self.edited[name], indent=2).encode() for name in changed}

    def write(self, root: Path) -> None:
        files = self.files | self.changes()
        for name in sorted(files, key=lambda name: -name.count("/")):
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(files[name])


def check_target(picture: Picture, path: Path) -> None:
    """Raise an ImageFileError if the picture's result cannot safely replace what is at `path`."""
    _existing(picture, path)


def _existing(picture: Picture, path: Path) -> Existing:
    if isinstance(store := picture.native, Store):
        return Existing.at(path, store.images, store.copied)
    return Existing.at(path, list(new_store.images_of(picture)), ())


def write(picture: Picture, target: Target) -> list[str]:
    root, path, store = target.place, target.path, picture.native if isinstance(picture.native, Store) else None
    assert isinstance(root, Path) and path
    if store:
        headers = _Headers()
        images = list(_images_like(store, picture, headers))
    else:
        images, documents = new_store.described(picture)
        headers = _Headers(edited=deepcopy(documents))
    is_in_place = bool(store and path.exists() and path.samefile(store.root))
    if is_in_place and headers.changes():
        _check_no_outer_copy(path)
    for image, planes in images:
        _write_image(image, root, planes)
    made = {level.path for image, _ in images for level in image.levels}
    old = _existing(picture, path) if path.is_dir() else None
    if old:
        _merge(old, headers, root, keep_notes=not is_in_place)
    warnings = _copy_the_rest(store, headers, root, path) if store and not is_in_place else []
    headers.write(root)
    if headers.changes() or (old and not is_in_place):
        for folder in filter(_is_consolidated, sorted({(root / name).parent for name in headers.files}, reverse=True)):
            zarr.consolidate_metadata(folder)
    return warnings + trees.set_rights(root, old.root if old else None, store.root if store else None, made)


def _images_like(store: Store, picture: Picture, headers: _Headers) -> Iterator[tuple[Image, PlaneReader]]:
    """Yield the store's own images, in the result's sample type, and gather their metadata and that of their groups."""

    def plane(start: int, counts: list[int], place: tuple[int, ...], area: Area) -> Array:
        index = start + (int(np.ravel_multi_index(place, counts)) if counts else 0)
        return area_of(picture.frames, index, area).pixels()

    folders = {folder for image in store.images for level in image.levels for folder in lineage(level.path)}
    if store.is_stripped:
        folders |= {name.rpartition("/")[0] for name in own_files(store.root) if name.endswith(METADATA)}
    for folder in folders:
        headers.take(store.root, folder)
        if store.is_stripped:
            kept = recoding.stripped(attributes := headers.attributes(folder))
            attributes.clear()
            attributes.update(kept)
    xml = (store.root / OME_XML).read_bytes() if (store.root / OME_XML).is_file() else None
    for image, start in zip(
        store.images, accumulate((image.frames for image in store.images), initial=0), strict=False
    ):
        frame = picture.outlines[start]
        recoded = _recoded(image, frame, store.root, headers)
        if xml and recoded.levels[0].opened(store.root).dtype != image.levels[0].opened(store.root).dtype:
            xml = ome.retyped(xml, frame.samples.dtype)
        yield recoded, partial(plane, start, image.counts)
    if xml:
        headers.files[OME_XML] = ome.stripped(xml) or b"" if store.is_stripped else xml


def _recoded(image: Image, frame: Frame, source: Path, headers: _Headers) -> Image:
    old, new = image.levels[0].opened(source).dtype, frame.samples.dtype
    is_retyped = old.name != new.name and not (old.kind == "b" and frame.white == 1 and new.kind == "u")
    levels = []
    for level in image.levels:
        array = headers.document(level.path, ".zarray" if level.document["zarr_format"] == 2 else "zarr.json")
        own = level.opened(source).dtype
        recoding.recode(array, own, new if is_retyped else own)
        if is_retyped:
            recoding.follow_samples(array, headers.attributes(level.path), old, frame)
        levels.append(replace(level, document=deepcopy(array)))
    missing = () if frame.nodata is None else (frame.nodata, *(low for low, _ in frame.more_nodata))
    if is_retyped and new.kind != "f":
        recoding.rescale_windows(headers.attributes(image.path), old, frame.white)
    return replace(image, levels=tuple(levels), missing=missing)


def _write_image(image: Image, root: Path, planes: PlaneReader) -> None:
    arrays, count = [level.opened(root, writing=True) for level in image.levels], len(image.leading)

    def samples(box: Box) -> Array:
        spans = [box[axis] for axis in image.order]
        values = np.empty([span.stop - span.start for span in spans], arrays[0].dtype)
        for at in np.ndindex(values.shape[:count]):
            plane = planes(
                tuple(span.start + i for span, i in zip(spans, at, strict=False)), (spans[count], spans[count + 1])
            )
            values[at] = np.atleast_3d(plane)[..., spans[-1]] if "S" in image.axes else plane
        return values.transpose(np.argsort(image.order))

    fill(arrays[0], samples)
    for (larger, smaller), (above, level) in zip(pairwise(arrays), pairwise(image.levels), strict=True):
        factors = [new / old if old else 1 for new, old in zip(level.scale, above.scale, strict=True)]
        fill(smaller, partial(reduced, larger, smaller, factors, image.missing))


def _merge(old: Existing, headers: _Headers, root: Path, *, keep_notes: bool) -> None:
    """Bring all else that the old store holds into the new one. Groups that also lead to other arrays stay its own."""
    outdated = set(old.outdated())
    if keep_notes:
        described = {name.rpartition("/")[0] for name in {*headers.files, *headers.edited} if name != OME_XML}
        own = {path for image in old.replaced for path in (image.path, *(level.path for level in image.levels))}
        for folder in described:
            if old.is_shared and folder not in own and any((old.root / folder / name).is_file() for name in METADATA):
                headers.edited = {
                    name: new for name, new in headers.edited.items() if name.rpartition("/")[0] != folder
                }
                headers.take(old.root, folder)
            elif notes := old.notes(folder):
                headers.attributes(folder).update(notes | headers.attributes(folder))
        if (old.root / ".zmetadata").is_file() and ".zgroup" in headers.files:
            headers.files.setdefault(".zmetadata", b"{}")
    trees.link_the_rest(old.root, root, outdated | {*headers.files, *headers.changes()})


def _copy_the_rest(store: Store, headers: _Headers, root: Path, path: Path) -> list[str]:
    """Copy the source's labels, tables and other files. What the output has already stays as it is there."""
    levels = [level for image in store.images for level in image.levels]
    skipped = {*headers.files}
    skipped |= {
        str(PurePosixPath(own.path, name)) for own in levels for name in chunks_in(store.root / own.path, own.document)
    }
    if store.is_stripped:
        skipped |= set(files_below(store.root)) - set(own_files(store.root))
    opened = {folder for level in levels for folder in lineage(level.path)}
    differing = trees.copy_the_rest(store.root, root, skipped, opened, lambda name: bool(array_at(path / name)))
    if not differing:
        return []
    return [
        f"{differing[0]} stays as the output had it, and differs from the input's; write to a new name to copy that"
    ]


def _is_consolidated(folder: Path) -> bool:
    return (folder / ".zmetadata").exists() or bool(document_at(folder / "zarr.json").get("consolidated_metadata"))


def _check_no_outer_copy(path: Path) -> None:
    for parent in path.resolve().parents:
        if not any((parent / name).is_file() for name in METADATA):
            return
        if _is_consolidated(parent):
            raise ImageFileError(
                f"{parent} holds a copy of its metadata, which would go stale; write elsewhere, with -o"
            )
