"""Writing over a store that exists: its picture's arrays are replaced, and everything else in it stays."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from denoise_cli.imagefile.formats.zarr.axes import Document
from denoise_cli.imagefile.formats.zarr.chunks import chunks_in
from denoise_cli.imagefile.formats.zarr.hierarchy import METADATA, Image, contents_of, lineage, own_attributes
from denoise_cli.imagefile.picture import ImageFileError
from denoise_cli.runtime.trees import obstacle_to_swapping

# The attributes that describe the old picture. Any others are someone's notes.
OF_THE_PICTURE = {"ome", "multiscales", "omero", "_ARRAY_DIMENSIONS", "_FillValue", "missing_value"}
OF_THE_PICTURE |= {"scale_factor", "add_offset"}


@dataclass(frozen=True)
class Existing:
    """`replaced` are the images in `root` that give way. It `is_shared` if it holds any other array."""

    root: Path
    replaced: tuple[Image, ...]
    is_shared: bool

    @classmethod
    def at(cls, root: Path, images: Sequence[Image], copied: Sequence[str]) -> "Existing":
        """Return the store that is to take these images, or raise an ImageFileError if that could lose anything.

        The result also has `copied` arrays. One of those gives way only if it was the store's picture until now.
        """

        def refusal(cause: str) -> ImageFileError:
            way_out = f"choose another name, or put the result inside it with -o {root.name}/"
            return ImageFileError(f"cannot write over {root.name}: {cause}; {way_out}")

        try:
            contents = contents_of(root)
        except Exception as error:
            raise refusal("its metadata cannot be read") from error
        paths = [image.path for image in images]
        replaced = tuple(
            image
            for layer, image in contents
            if image and (image.path in paths or (layer.picture and image.path in copied))
        )
        are_pyramids = any(image.is_pyramid for image in (*images, *replaced))
        if contents and (not replaced or (are_pyramids and sorted(image.path for image in replaced) != sorted(paths))):
            raise refusal("it holds other arrays than the result's")
        store = cls(root, replaced, len(contents) > len(replaced))
        if store.is_shared and len(set(map(_kind, (*replaced, *images)))) > 1:
            raise refusal("its other arrays would not fit the result's layout or version of Zarr")
        old, new = ({level.path for image in each for level in image.levels} for each in (replaced, images))
        if taken := next((path for path in sorted(new - old - {""}) if os.path.lexists(root / path)), None):
            raise refusal(f"{taken} stands where a level of the result must go")
        for path in sorted({folder for own in old for folder in lineage(own)} - {""}):
            if (root / path).is_symlink():
                raise refusal(f"{path} is a link to another place")
            if not os.access(root / path, os.W_OK):
                raise refusal(f"{path} is read-only")
        if cause := obstacle_to_swapping(root):
            raise refusal(cause)
        return store

    def outdated(self) -> Iterator[str]:
        """Yield the files that the result replaces, or that speak of nothing but what it replaces."""
        for image in self.replaced:
            for level in image.levels:
                yield from (
                    str(PurePosixPath(level.path, name)) for name in chunks_in(self.root / level.path, level.document)
                )
            for folder in {image.path, *(level.path for level in image.levels)}:
                yield from (str(PurePosixPath(folder, name)) for name in METADATA)
        yield from METADATA if not self.is_shared else ()

    def notes(self, path: str) -> Document:
        """Return the attributes of a node that are to stay."""
        return {key: value for key, value in own_attributes(self.root / path).items() if key not in OF_THE_PICTURE}


def _kind(image: Image) -> tuple[bool, int]:
    return image.is_pyramid, image.levels[0].document["zarr_format"]
