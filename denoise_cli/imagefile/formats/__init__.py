"""The formats. Each is a module or folder that implements `FormatModule`, and is listed in `NAMES`."""

import os
import re
import zlib
from contextlib import suppress
from importlib import import_module
from pathlib import Path, PurePath
from typing import Literal

from denoise_cli.imagefile.formats.foreign import foreign_format
from denoise_cli.imagefile.formats.interface import GZIP, Format, FormatModule
from denoise_cli.imagefile.formats.mrc import MRC
from denoise_cli.imagefile.formats.nifti import GZIPPED, NIFTI
from denoise_cli.imagefile.formats.raw import RAW
from denoise_cli.imagefile.picture import Depth as Depth
from denoise_cli.imagefile.picture import ImageFileError, unsupported

# 1 to 100, "same" for a JPEG source's own tables, or None for the format's default.
Quality = int | Literal["same"] | None

# The first whose signature fits reads a file.
NAMES = "dicom raw png jpeg tiff webp gif bmp npy pnm avif heic jxl fits exr pfm radiance zarr nifti mrc microscopes"
MODULES: list[FormatModule] = [import_module(f"{__name__}.{name}") for name in NAMES.split()]
MODULE_OF = {format: module for module in MODULES for format in module.FORMATS}
FORMATS = [format for format in MODULE_OF if not format.results]  # Those that can be written.
EXTENSIONS = {extension: format for format in FORMATS for extension in format.extensions}
FOLDER_FORMATS = [format for format in FORMATS if format.is_folder]
READ_ONLY = {extension: format for format in MODULE_OF if format.results for extension in format.extensions}


def format_of(head: bytes, name: str = "") -> Format:
    """The format of a file that starts with these bytes."""
    if not head:
        raise ImageFileError("the file is empty")
    found = next((format for format in MODULE_OF if re.match(format.signature, head, re.DOTALL)), None)
    # Most raw formats are TIFF files whose first page is only a preview.
    if READ_ONLY.get(suffix_of(name).lower()) == RAW and found in (None, RAW.results):
        return RAW
    if found:
        return found
    with suppress(zlib.error):
        if head.startswith(GZIP) and re.match(NIFTI.signature, zlib.decompressobj(31).decompress(head, 544), re.DOTALL):
            return GZIPPED
    if format_for(name) == MRC:  # Those from before 2000 have no signature.
        return MRC
    if foreign := foreign_format(head, name):
        raise unsupported(foreign)
    raise ImageFileError("not a PNG, JPEG, TIFF or other image that denoise reads, or its header is damaged")


def format_of_folder(path: str | Path) -> Format | None:
    """Return the format of a folder that is one picture. One that is only named so is taken for a damaged one."""
    for format in FOLDER_FORMATS if os.path.isdir(path) else ():
        if format_for(path) == format or any(os.path.isfile(Path(path, name)) for name in format.markers):
            return format
    return None


def is_stored(path: str | Path) -> bool:
    """Return whether there is a regular file here, or a folder with the metadata of a picture."""
    return os.path.isfile(path) or any(os.path.isfile(Path(path, n)) for each in FOLDER_FORMATS for n in each.markers)


def is_plain_folder(path: str | Path) -> bool:
    return os.path.isdir(path) and not format_of_folder(path)


def suffix_of(name: str | PurePath) -> str:
    """Return a name's extension. `.nii.gz` counts as one."""
    last = PurePath(name).name
    return last[-7:] if last[1:].lower().endswith(".nii.gz") else PurePath(name).suffix


def stem_of(name: str | PurePath) -> str:
    return PurePath(name).name.removesuffix(suffix_of(name))


def format_for(name: str | PurePath) -> Format | None:
    """The format that a file of this name is written in."""
    return EXTENSIONS.get(suffix_of(name).lower())


def format_named(name: str) -> Format:
    """The format of a picture, from `Picture.format`."""
    return next(format for format in MODULE_OF if format.name == name)


def named_like_image(name: str | PurePath) -> bool:
    """Whether the name alone promises an image that we read. ENVI's and Analyze's headers end in .hdr too."""
    extension = suffix_of(name).lower()
    return extension != ".hdr" and (extension in EXTENSIONS or extension in READ_ONLY)
