"""What a store holds, by its metadata: which arrays are pictures, their pyramids, and their axes."""

import json
import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

from denoise_cli.imagefile.axes import Calibration
from denoise_cli.imagefile.formats.zarr import axes
from denoise_cli.imagefile.formats.zarr.axes import Document
from denoise_cli.imagefile.formats.zarr.chunks import chunks_in, files_below
from denoise_cli.imagefile.formats.zarr.recoding import missing_values
from denoise_cli.imagefile.layers import Layer, words
from denoise_cli.imagefile.lazy import Area
from denoise_cli.imagefile.picture import ImageFileError, Native, damaged
from denoise_cli.planes.arrays import Array

METADATA = (".zarray", ".zattrs", ".zgroup", "zarr.json", ".zmetadata")
NO_PICTURES = {"labels", "label", "masks", "mask", "tables", "segmentation"}
OME_XML = "OME/METADATA.ome.xml"

PlaneReader = Callable[[tuple[int, ...], Area], Array]  # From a place along the leading axes to an area of that plane.


@dataclass(frozen=True)
class Level:
    """An array at `path` in the store, its metadata, and the size of its samples along each axis."""

    path: str
    document: Document
    scale: tuple[float, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.document["shape"])

    def opened(self, root: Path, *, writing: bool = False) -> Any:
        """Return the array. Its metadata need not be in the store yet."""
        import zarr
        from zarr.storage import LocalStore, StorePath

        place = StorePath(LocalStore(root, read_only=not writing), self.path)
        return zarr.Array(zarr.AsyncArray(self.document, place))  # type: ignore[call-overload]


@dataclass(frozen=True)
class Image:
    """A pyramid, or a lone array. `axes` has a letter for each axis, with Y, X and any S for channels of one frame."""

    path: str
    levels: tuple[Level, ...]
    axes: str
    calibration: Calibration = field(default_factory=Calibration)
    name: str = ""
    missing: tuple[float, ...] = ()

    @property
    def is_pyramid(self) -> bool:
        return self.path != self.levels[0].path

    @property
    def leading(self) -> list[int]:
        """The axes that count frames."""
        return [axis for axis, letter in enumerate(self.axes) if letter not in "YXS"]

    @property
    def order(self) -> list[int]:
        return [*self.leading, *(self.axes.index(letter) for letter in "YXS" if letter in self.axes)]

    @property
    def counts(self) -> list[int]:
        return [self.levels[0].shape[axis] for axis in self.leading]

    @property
    def frames(self) -> int:
        return math.prod(self.counts)


@dataclass(frozen=True)
class Store(Native):
    """`images` are those whose planes are the picture's frames, in order. The other arrays in `root` are `copied`."""

    root: Path
    images: tuple[Image, ...]
    copied: tuple[str, ...]
    is_stripped: bool = False

    def stripped(self) -> "Store":
        return replace(self, is_stripped=True)

    def contents(self) -> list[str]:
        has_levels = any(len(image.levels) > 1 for image in self.images)
        return ["OME-Zarr's pyramid"] * has_levels + ["labels and tables"] * bool(self.copied)


def document_at(path: Path) -> Document:
    try:
        return dict(json.loads(path.read_bytes())) if path.is_file() else {}
    except (TypeError, ValueError) as error:
        raise damaged("Zarr", f"{path.parent.name}/{path.name} is no JSON object") from error


def own_attributes(folder: Path) -> Document:
    return dict(document_at(folder / "zarr.json").get("attributes") or document_at(folder / ".zattrs"))


def attributes_at(folder: Path) -> Document:
    """Return a node's attributes, or the OME part of them."""
    found = own_attributes(folder)
    return dict(found.get("ome") or found)


def array_at(folder: Path) -> Document:
    document = document_at(folder / "zarr.json")
    return document if document.get("node_type") == "array" else document_at(folder / ".zarray")


def is_array(folder: Path) -> bool:
    with suppress(ImageFileError, OSError):
        return bool(array_at(folder))
    return False


def folders_in(root: Path, path: str) -> list[str]:
    """Return the paths of a folder's sub-folders. A link within the store, or back up, leads to nothing new."""

    def is_new(folder: Path) -> bool:
        is_inside = folder.resolve().is_relative_to(root.resolve())
        return not (folder.is_symlink() and (is_inside or folder.parent.resolve().is_relative_to(folder.resolve())))

    names = sorted(entry.name for entry in os.scandir(root / path) if entry.is_dir())
    return [str(PurePosixPath(path, name)) for name in names if is_new(root / path / name)]


def contents_of(root: Path) -> list[tuple[Layer, Image | None]]:
    """Return each image and array of the store. Arrays outside OME-Zarr are pictures only if there is just one."""
    found = list(_walk(root, "", set()))
    if not any(layer.picture for layer, _ in found):
        plain = [image for layer, image in found if image and not NO_PICTURES.intersection(words(layer.names[0]))]
        if len(plain) == 1 and "image-label" not in attributes_at(root / plain[0].path):
            return [(Layer(layer.names, image is plain[0]), image) for layer, image in found]
    return found


def _walk(root: Path, path: str, taken: set[str]) -> Iterator[tuple[Layer, Image | None]]:
    """`taken` gathers the arrays that are levels of some pyramid, however deep they lie below it."""
    attributes, names = attributes_at(root / path), (path or "the image",)
    if document := array_at(root / path):
        letters = axes.plain_letters(
            document["shape"], document.get("dimension_names") or attributes.get("_ARRAY_DIMENSIONS")
        )
        # In Zarr 2, xarray and GDAL keep the missing value as the fill value. 0 is also every other writer's default.
        fill = "_ARRAY_DIMENSIONS" in attributes and document.get("fill_value")
        missing = tuple(missing_values({"_FillValue": fill or []} | attributes))
        yield Layer(names, False), Image(path, (Level(path, document),), letters, missing=missing) if letters else None
        return
    if PurePosixPath(path).name == "tables":
        yield Layer(names, False), None
        return
    for multiscale in attributes.get("multiscales", ()):
        levels = tuple(_level(root, path, dataset) for dataset in multiscale["datasets"])
        if levels[0].path not in taken:
            is_labels = "image-label" in attributes or "labels" in PurePosixPath(path).parts
            letters = axes.ome_letters(multiscale, [level.shape for level in levels])
            calibration, name = axes.calibration_of(multiscale, attributes, letters), str(multiscale.get("name") or "")
            missing = tuple(missing_values(attributes | own_attributes(root / levels[0].path)))
            yield Layer(names, not is_labels), Image(path, levels, letters, calibration, name, missing)
            taken.update(level.path for level in levels)
    for folder in sorted(
        folders_in(root, path), key=lambda folder: (len(folder), folder) if folder[-1].isdigit() else (0, folder)
    ):
        if folder not in taken:
            yield from _walk(root, folder, taken)


def _level(root: Path, image: str, dataset: Document) -> Level:
    path = PurePosixPath(image, dataset["path"])
    if path.is_absolute() or ".." in path.parts or "\\" in dataset["path"] or not (document := array_at(root / path)):
        raise damaged("Zarr", f"it has no array {path}")
    return Level(str(path), document, tuple(axes.scale_and_shift(dataset, len(document["shape"]))[0]))


def lineage(path: str) -> list[str]:
    """Return a node's path and those of all the groups above it, down to "" for the root."""
    return [path, *lineage(path.rpartition("/")[0])] if path else [""]


def own_files(root: Path) -> list[str]:
    """Return the files that are the store's own: metadata and chunks, and no notes or a file manager's droppings."""
    names = list(files_below(root))
    headers = [name for name in names if name.rpartition("/")[2] in METADATA or name == OME_XML]
    return sorted([*headers, *chunks_of(root, {name.rpartition("/")[0] for name in headers})])


def chunks_of(root: Path, paths: Iterable[str]) -> list[str]:
    """Return the chunks of those nodes that are arrays."""
    arrays = ((path, document) for path in paths if (document := array_at(root / path)))
    return sorted(str(PurePosixPath(path, name)) for path, own in arrays for name in chunks_in(root / path, own))
