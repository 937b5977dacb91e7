"""The formats: how each is recognised, and what it can hold."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath

from denoise_cli.imagefile.picture import Color, ImageFileError


@dataclass(frozen=True)
class Format:
    """`module` reads and writes it. `bits` is the deepest unsigned sample it holds, or None for any type."""

    name: str
    module: str
    extensions: tuple[str, ...]
    signature: bytes
    colors: tuple[Color, ...]
    metadata: tuple[str, ...] = ()
    bits: int | None = 8
    alpha: bool = True
    frames: bool = True
    longest_side: int = 2**31 - 1


_PORTABLE = ("orientation", "icc", "dpi", "exif", "xmp")
_ALL = (*_PORTABLE, "iptc", "text")
_EVERY_COLOR: tuple[Color, ...] = ("grey", "inverse-grey", "rgb", "cmyk", "lab", "ycbcr", "bands")
_PNM = Format("PNM", "pnm", (".pnm",), rb"P[1-6][\s#]", ("grey", "rgb"), ("text",), bits=16, alpha=False)

FORMATS = (
    Format("PNG", "png", (".png", ".apng"), rb"\x89PNG", ("grey", "rgb"), (*_ALL, "timing"), bits=16),
    Format(
        "JPEG",
        "jpeg",
        (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"),
        rb"\xff\xd8\xff",
        ("grey", "rgb", "cmyk"),
        _ALL,
        alpha=False,
        frames=False,
        longest_side=65500,
    ),
    Format(
        "TIFF",
        "tiff",
        (".tif", ".tiff", ".btf"),
        rb"II[*+]\0|MM\0[*+]",
        _EVERY_COLOR,
        (*_ALL, "nodata"),
        None,
    ),
    Format("WebP", "webp", (".webp",), rb"RIFF....WEBP", ("rgb",), (*_PORTABLE, "timing"), longest_side=16383),
    Format("GIF", "gif", (".gif",), rb"GIF8[79]a", ("rgb",), ("xmp", "text", "timing"), longest_side=65535),
    Format("BMP", "bmp", (".bmp",), rb"BM.{12}[\x0c-\x7c]\0\0\0", ("grey", "rgb"), ("icc", "dpi"), frames=False),
    Format("NPY", "npy", (".npy",), rb"\x93NUMPY", ("grey", "rgb", "bands"), bits=None),
    _PNM,
    replace(_PNM, name="PPM", extensions=(".ppm",), colors=("rgb",)),
    replace(_PNM, name="PGM", extensions=(".pgm",), colors=("grey",)),
    replace(_PNM, name="PBM", extensions=(".pbm",), colors=("grey",), bits=1),
)
EXTENSIONS = {extension: format for format in FORMATS for extension in format.extensions}

RAW_EXTENSIONS = {
    f".{name}" for name in ["arw", "cr2", "cr3", "crw", "dng", "nef", "nrw", "orf", "pef", "raf", "rw2", "srw"]
}
CAMERA_RAW = "camera raw is not supported; develop it to TIFF first, with darktable or `dcraw -T -6`"
# Photographs that we cannot read. In a folder they fail, where other files are passed over.
UNSUPPORTED_EXTENSIONS = {".heic", ".heif", ".avif", ".jxl", *RAW_EXTENSIONS}
_UNSUPPORTED = {
    rb"....ftypavi[fs]": "AVIF is not supported; convert it first: `avifdec in.avif out.png`",
    rb"....ftyp(he[iv][cxms]|m[is]f1)": "HEIC is not supported; convert it first: `heif-convert in.heic out.png`",
    rb"\xff\x0a|\0\0\0\x0cJXL ": "JPEG XL is not supported; convert it first: `djxl in.jxl out.png`",
    rb"....ftypcrx |II\*\0....CR|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD-RAW|II....HEAPCCDR": CAMERA_RAW,
}
SIGNATURE_BYTES = 32


def format_of(head: bytes, name: str = "") -> Format:
    """The format of a file that starts with these bytes."""
    if not head:
        raise ImageFileError("the file is empty")
    for signature, message in _UNSUPPORTED.items():
        if re.match(signature, head, re.DOTALL):
            raise ImageFileError(message)
    found = next((format for format in FORMATS if re.match(format.signature, head, re.DOTALL)), None)
    # Most raw formats are TIFF files whose first page is only a preview.
    if PurePath(name).suffix.lower() in RAW_EXTENSIONS and (found is None or found.name == "TIFF"):
        raise ImageFileError(CAMERA_RAW)
    if found is None:
        raise ImageFileError("not a PNG, JPEG, TIFF, PNM, BMP, WebP, GIF or NPY image, or its header is damaged")
    return found


def format_for(name: str | PurePath) -> Format | None:
    """The format that a file of this name is written in."""
    return EXTENSIONS.get(PurePath(name).suffix.lower())
