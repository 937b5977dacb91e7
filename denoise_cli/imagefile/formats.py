"""The formats: how each is recognised, and what it can hold."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import PurePath
from typing import Literal

from denoise_cli.imagefile.picture import Color, ImageFileError
from denoise_cli.runtime.errors import missing_extra

Depth = Literal["8", "16", "float"]
# 1 to 100, "same" for a JPEG source's own tables, or None for the format's default.
Quality = int | Literal["same"] | None

_EXTRAS = {"heic": "pillow_heif", "fits": "astropy", "exr": "OpenEXR", "raw": "rawpy"}


@dataclass(frozen=True)
class Samples:
    """The sample types that a format holds, in bits. With `any_white`, a full scale need not be a power of two."""

    unsigned: Sequence[int] = (8,)
    floats: Sequence[int] = ()
    signed: bool = False
    any_white: bool = False


@dataclass(frozen=True)
class Format:
    """`module` reads and writes it, with a library from `extra` if there is one.

    `holds` names the fields of `Metadata` that it has a place for, and which of these it can do: "alpha",
    "premultiplied" or "only premultiplied" alpha, "frames", "unlike frames", "timing", "nodata" and "mosaic".
    """

    name: str
    module: str
    extensions: tuple[str, ...]
    signature: bytes
    colors: tuple[Color, ...] = ("grey", "rgb")
    samples: Samples = Samples()
    holds: tuple[str, ...] = ()
    longest_side: int = 2**31 - 1
    has_quality: bool = False
    read_in_parts: bool = False
    extra: str | None = None

    @property
    def written_as(self) -> "Format":
        """The format of a result, unless another is asked for."""
        return TIFF if self is RAW else self

    def holds_depth(self, depth: Depth) -> bool:
        return 32 in self.samples.floats if depth == "float" else int(depth) in self.samples.unsigned

    def check_installed(self) -> None:
        if self.extra and not find_spec(_EXTRAS[self.extra]):
            raise ImageFileError(missing_extra(self.name, self.extra))


_PHOTO = ("orientation", "icc", "exif", "xmp")
_ALL = (*_PHOTO, "dpi", "iptc", "text")
_ANIMATION = ("alpha", "frames", "timing")
_ANY_TYPE = Samples(range(1, 65), (16, 32, 64), signed=True, any_white=True)
_PNM = Format(
    "PNM",
    "pnm",
    (".pnm",),
    rb"(\xef\xbb\xbf)?P[1-6][\s#]",
    samples=Samples(range(1, 17), any_white=True),
    holds=("text", "frames", "unlike frames"),
)
JPEG = Format(
    "JPEG",
    "jpeg",
    (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"),
    rb"\xff\xd8\xff",
    ("grey", "rgb", "cmyk"),
    holds=_ALL,
    longest_side=65500,
    has_quality=True,
)
TIFF = Format(
    "TIFF",
    "tiff",
    (".tif", ".tiff", ".btf"),
    rb"II[*+]\0|MM\0[*+]",
    ("grey", "inverse-grey", "rgb", "cmyk", "lab", "ycbcr", "bands"),
    replace(_ANY_TYPE, any_white=False),
    (*_ALL, "alpha", "premultiplied", "frames", "unlike frames", "nodata", "mosaic"),
    read_in_parts=True,
)
RAW = Format(
    "camera raw",
    "raw",
    (
        *(".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".iiq", ".kdc", ".mef", ".mos"),
        *(".mrw", ".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srf", ".srw", ".x3f"),
    ),
    rb"....ftypcrx |II\*\0....CR|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD-RAW|II....HEAPCCDR|\0MRM|FOVb",
    extra="raw",
)
_AVIF = Format(
    "AVIF",
    "heif.avif",
    (".avif", ".avifs"),
    rb"....ftyp(avi[fs]|m[is]f1(....){1,6}avi[fs])",
    samples=Samples((8, 10, 12)),
    holds=(*_PHOTO, *_ANIMATION, "dpi", "cicp"),
    longest_side=32768,
    has_quality=True,
)
_FITS = Format(
    "FITS",
    "fits",
    (".fits", ".fit", ".fts"),
    rb"SIMPLE  = ",
    ("grey", "rgb", "bands"),
    replace(_ANY_TYPE, floats=(32, 64)),
    ("frames", "unlike frames", "nodata", "mosaic"),
    read_in_parts=True,
    extra="fits",
)
COMPRESSED_FITS = replace(_FITS, name="compressed FITS", extensions=(".fz",))
_FLOAT32 = Samples((), (32,))
# The formats that can be written.
FORMATS = (
    Format("PNG", "png", (".png", ".apng"), rb"\x89PNG", samples=Samples((8, 16)), holds=(*_ALL, *_ANIMATION, "cicp")),
    JPEG,
    TIFF,
    Format(
        "WebP",
        "webp",
        (".webp",),
        rb"RIFF....WEBP",
        ("rgb",),
        holds=(*_PHOTO, *_ANIMATION, "dpi"),
        longest_side=16383,
        has_quality=True,
    ),
    Format("GIF", "gif", (".gif",), rb"GIF8[79]a", ("rgb",), holds=(*_ANIMATION, "xmp", "text"), longest_side=65535),
    Format("BMP", "bmp", (".bmp",), rb"BM.{12}[\x0c-\x7c]\0\0\0", holds=("alpha", "icc", "dpi")),
    Format(
        "NPY",
        "npy",
        (".npy",),
        rb"\x93NUMPY",
        ("grey", "rgb", "bands"),
        _ANY_TYPE,
        ("alpha", "frames"),
        read_in_parts=True,
    ),
    _PNM,
    replace(_PNM, name="PPM", extensions=(".ppm",), colors=("rgb",)),
    replace(_PNM, name="PGM", extensions=(".pgm",), colors=("grey",)),
    replace(_PNM, name="PBM", extensions=(".pbm",), colors=("grey",), samples=Samples((1,))),
    _AVIF,
    replace(
        _AVIF,
        name="HEIC",
        module="heif.heic",
        extensions=(".heic", ".heif", ".hif"),
        signature=rb"....ftyp(he[iv][cxms]|m[is]f1)",
        holds=(*_PHOTO, "alpha", "premultiplied", "frames", "unlike frames", "dpi", "cicp"),
        extra="heic",
    ),
    Format(
        "JPEG XL",
        "jxl",
        (".jxl",),
        rb"\xff\x0a|\0\0\0\x0cJXL ",
        samples=Samples(range(1, 17), (16, 32)),
        holds=(*_PHOTO, *_ANIMATION, "premultiplied", "dpi", "cicp"),
        has_quality=True,
    ),
    _FITS,
    COMPRESSED_FITS,
    Format(
        "OpenEXR",
        "exr",
        (".exr",),
        rb"v/1\x01",
        samples=Samples((), (16, 32)),
        holds=("alpha", "premultiplied", "only premultiplied"),
        read_in_parts=True,
        extra="exr",
    ),
    Format("PFM", "pfm", (".pfm",), rb"P[Ff]\s+\d", samples=_FLOAT32),
    Format("Radiance", "radiance", (".hdr",), rb"#\?(RADIANCE|RGBE)", ("rgb",), _FLOAT32, ("orientation",)),
)
EXTENSIONS = {extension: format for format in FORMATS for extension in format.extensions}

# Picture formats that we cannot read: their extensions, and their signature if it is a telling one.
_FOREIGN = {
    "DICOM": (".dcm .dicom", rb".{128}DICM"),
    "CZI": (".czi", rb"ZISRAWFILE"),
    "ND2": (".nd2", rb"\xda\xce\xbe\x0a"),
    "LIF": (".lif .lof", None),
    "Olympus": (".oib .oif .oir", None),
    "Imaris": (".ims", None),
    "MRC": (".mrc .mrcs", None),
    "DigitalMicrograph": (".dm3 .dm4", None),
    "NIfTI": (".nii .nii.gz", None),
    "NRRD": (".nrrd", rb"NRRD000"),
    "XISF": (".xisf", rb"XISF0100"),
    "SER": (".ser", rb"LUCAM-RECORDER"),
    "gzipped FITS": (".fits.gz .fit.gz .fts.gz", None),
    "PSD": (".psd .psb", rb"8BPS\0[\1\2]"),
    "XCF": (".xcf", rb"gimp xcf "),
    "JPEG 2000": (".jp2 .j2k .jpf .jpx", rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51"),
    "JPEG XR": (".jxr .wdp", rb"II\xbc\x01"),
    "DPX": (".dpx .cin", rb"SDPX|XPDS"),
    "DDS": (".dds", None),
    "TGA": (".tga", None),
    "PCX": (".pcx", None),
    "PAM": (".pam", rb"P7\nWIDTH"),
    "QOI": (".qoi", rb"qoif"),
}
SIGNATURE_BYTES = 132


def format_of(head: bytes, name: str = "") -> Format:
    """The format of a file that starts with these bytes."""
    if not head:
        raise ImageFileError("the file is empty")
    found = next((format for format in (RAW, *FORMATS) if re.match(format.signature, head, re.DOTALL)), None)
    # Most raw formats are TIFF files whose first page is only a preview.
    if PurePath(name).suffix.lower() in RAW.extensions and found in (None, TIFF):
        return RAW
    if found:
        return found
    if foreign := foreign_format(head, name):
        raise ImageFileError(f"{foreign} is not supported; export it as TIFF first")
    raise ImageFileError("not a PNG, JPEG, TIFF or other image that denoise reads, or its header is damaged")


def foreign_format(head: bytes, name: str) -> str | None:
    """For a file that is in none of our formats: the name of the picture format that it is in, if any."""
    for kind, (extensions, signature) in _FOREIGN.items():
        if name.lower().endswith(tuple(extensions.split())) or (signature and re.match(signature, head, re.DOTALL)):
            return kind
    return None


def format_for(name: str | PurePath) -> Format | None:
    """The format that a file of this name is written in."""
    return EXTENSIONS.get(PurePath(name).suffix.lower())


def format_named(name: str) -> Format:
    """The format of a picture, from `Picture.format`."""
    return next(format for format in (*FORMATS, RAW) if format.name == name)


def named_like_image(name: str | PurePath) -> bool:
    """Whether the name alone promises an image that we read. ENVI's and Analyze's headers end in .hdr too."""
    extension = PurePath(name).suffix.lower()
    return extension != ".hdr" and (extension in EXTENSIONS or extension in RAW.extensions)
