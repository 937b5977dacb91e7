"""BMP. The header is ours, since Pillow's has no place for alpha or a profile."""

import struct

import numpy as np

from denoise_cli.imagefile import pillow
from denoise_cli.imagefile.formats.interface import Format, Source, Target
from denoise_cli.imagefile.picture import Frame, Metadata, Picture, unsupported
from denoise_cli.imagefile.samples import grey_as_rgb
from denoise_cli.imagefile.structures.exif import INCH, valid_dpi
from denoise_cli.planes.arrays import Array
from denoise_cli.planes.color import is_grey_as_rgb

FORMATS = [Format("BMP", (".bmp",), rb"BM.{12}[\x0c-\x7c]\0\0\0", ("alpha", "icc", "dpi"))]
FILE_HEADER, CORE_HEADER, INFO_HEADER, V5_HEADER = 14, 12, 40, 124
BIT_FIELDS = 3
CODINGS = {4: "JPEG or 24-bit run lengths inside", 5: "PNG inside", 6: "alpha bit fields"}  # Pillow lacks these.
EMBEDDED_PROFILE, SRGB = b"DEBM", b"BGRs"
PERCEPTUAL = 4


def read(source: Source) -> Picture:
    data = source.whole()
    info = data[FILE_HEADER : FILE_HEADER + data[FILE_HEADER]]
    width, height, _, bits = struct.unpack_from("<4H" if len(info) == CORE_HEADER else "<2i2H", info, 4)
    source.check_size(width * abs(height))
    coding = int.from_bytes(info[16:20], "little")
    if coding in CODINGS or bits in (2, 64):
        raise unsupported(f"BMP with {CODINGS.get(coding, f'{bits} bits a pixel')}")
    dpi = icc = None
    if len(info) >= INFO_HEADER:
        dpi = valid_dpi(*(per_metre * INCH for per_metre in struct.unpack_from("<2i", info, 24)))
    if len(info) >= V5_HEADER and info[56:60] == EMBEDDED_PROFILE:
        start, size = struct.unpack_from("<2I", info, 112)
        icc = data[FILE_HEADER + start :][:size]
    pixels = _from_palette(data, bits, coding) if bits <= 8 else pillow.decode(data)
    return Picture((Frame.of(pixels),), "BMP", Metadata(icc=icc, dpi=dpi))


def _from_palette(data: bytes, bits: int, coding: int) -> Array:
    """Pillow takes some grey palettes for another depth, and imagecodecs lacks run lengths."""
    import imagecodecs

    pixels = pillow.decode(data, "RGB") if coding else imagecodecs.bmp_decode(data, asrgb=True)
    return pixels[..., 0] if bits > 1 and is_grey_as_rgb(pixels) else pixels


def write(picture: Picture, target: Target) -> list[str]:
    frame, profile = picture.frames[0], picture.metadata.icc or b""
    alpha = frame.alpha is not None
    pixels = np.atleast_3d((grey_as_rgb(frame) if alpha else frame).pixels())
    height, width, channels = pixels.shape
    rows = (pixels if channels == 1 else pixels[..., [2, 1, 0, 3][:channels]])[::-1].reshape(height, -1)
    rows = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 4)))
    palette = b"".join(bytes([grey, grey, grey, 0]) for grey in range(256 if channels == 1 else 0))
    size = V5_HEADER if alpha or profile else INFO_HEADER
    start = FILE_HEADER + size + len(palette)
    if start + rows.size + len(profile) >= 2**32:
        raise ValueError("larger than 4 GB")
    per_metre = (round(dpi / INCH) for dpi in picture.metadata.dpi or (0, 0))
    header = struct.pack("<2sI4xI", b"BM", start + rows.size + len(profile), start)
    header += struct.pack("<I2i2H2I", size, width, height, 1, 8 * channels, BIT_FIELDS * alpha, rows.size)
    header += struct.pack("<2i2I", *per_metre, len(palette) // 4, 0)
    if size == V5_HEADER:
        header += struct.pack("<4I", 0xFF0000, 0xFF00, 0xFF, 0xFF000000) if alpha else bytes(16)
        place = start + rows.size - FILE_HEADER if profile else 0
        header += struct.pack("<4s48x3I4x", EMBEDDED_PROFILE if profile else SRGB, PERCEPTUAL, place, len(profile))
    target.file.writelines([header, palette, rows.tobytes(), profile])
    return []
