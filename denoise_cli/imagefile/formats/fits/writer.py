"""From a Picture to a FITS file."""

import io
import re
import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.io import fits

from denoise_cli.imagefile.axes import OTHER, UNKNOWN
from denoise_cli.imagefile.formats.fits import COMPRESSED_FITS, layout
from denoise_cli.imagefile.formats.fits.layers import HISTORY
from denoise_cli.imagefile.formats.fits.layout import BLOCK, STORED_TYPES, FitsUnits, ImageUnit
from denoise_cli.imagefile.formats.interface import Target
from denoise_cli.imagefile.picture import Frame, Picture, type_range
from denoise_cli.imagefile.samples import quantize
from denoise_cli.planes.arrays import Array
from denoise_cli.version import __version__

AXIS_NAMES = {"T": "FRAME", "Z": "Z", "C": "CHANNEL", UNKNOWN: "FRAME", OTHER: "SERIES"}
SCALING = ("BSCALE", "BZERO", "BLANK")
RENAMED = re.compile(r"SIMPLE|EXTEND|BITPIX|NAXIS\d*")
EMPTY_PRIMARY = fits.PrimaryHDU().header.tostring().encode()


def write(picture: Picture, target: Target) -> list[str]:
    units = list(picture.native.units if isinstance(picture.native, FitsUnits) else _new_units(picture))
    if picture.format == COMPRESSED_FITS.name:
        if isinstance(units[0], ImageUnit) and units[0].frames:  # Only an extension can be compressed.
            units.insert(0, ImageUnit(fits.PrimaryHDU().header))
        units = [u if isinstance(u, bytes) else replace(u, compression=u.compression or "RICE_1") for u in units]
    taken = 0
    for unit in units:
        if isinstance(unit, bytes):
            target.file.write(unit)
            continue
        header, data = unit.header.copy(), b""
        header.add_history(f"{HISTORY} {__version__}")
        if unit.frames:
            stored = _stored(unit, picture.frames[taken : taken + unit.frames], header)
            taken += unit.frames
            if unit.compression:
                header, data = _compressed(unit, stored, header)
            else:
                data = stored.astype(stored.dtype.newbyteorder(">")).tobytes()
        data += bytes(-len(data) % BLOCK)
        target.file.writelines([_with_checksum(header, data), data])
    return []


def _stored(unit: ImageUnit, frames: Sequence[Frame], header: Any) -> Array:
    """The numbers as the file holds them. If their type is a new one, the header is made to say so."""
    values = np.stack([np.moveaxis(frame.samples, 2, 0) for frame in frames]).reshape(unit.shape)
    if unit.dtype is None or values.dtype != unit.dtype:
        _describe(frames[0], header)
        if values.dtype.kind == "f" and frames[0].nodata is not None:  # Floats have no BLANK, but NaN.
            values[values == frames[0].nodata] = np.nan
    dtype = np.dtype(STORED_TYPES[header["BITPIX"]])
    scale, zero = header.get("BSCALE", 1), header.get("BZERO", 0)
    if (scale, zero) == (1, 0):
        return values
    if values.dtype.kind != "f":
        return layout.with_other_sign(values)
    if dtype.kind == "f":
        return np.asarray((values - zero) / scale, dtype)
    (low, high), blank = type_range(dtype), header.get("BLANK")
    stored = quantize((values - zero) / scale, dtype, low, high)
    if isinstance(blank, int) and low <= blank <= high:
        stored[stored == blank] = blank + (1 if blank < high else -1)
        stored[np.isnan(values)] = blank
    return stored


def _describe(frame: Frame, header: Any) -> None:
    dtype = frame.samples.dtype
    for keyword in (*SCALING, "DATAMIN", "DATAMAX"):
        header.remove(keyword, ignore_missing=True)
    header["BITPIX"] = 8 * dtype.itemsize * (-1 if dtype.kind == "f" else 1)
    if dtype != np.dtype(STORED_TYPES[header["BITPIX"]]):
        header.update(BSCALE=1, BZERO=layout.sign_offset(dtype))
    if frame.nodata is not None and dtype.kind != "f":
        header["BLANK"] = int(frame.nodata) - header.get("BZERO", 0)


def _compressed(unit: ImageUnit, stored: Array, header: Any) -> tuple[Any, bytes]:
    """The header and data of the table that holds the tiles. Nothing is lost: floats are not quantised."""
    method = unit.compression if unit.compression != "PLIO_1" else "RICE_1"  # That one is for masks.
    if (stored.dtype.kind == "f" or stored.itemsize == 8) and method not in ("GZIP_1", "NOCOMPRESS"):
        method = "GZIP_2"
    scaling = [header.cards[keyword] for keyword in SCALING if keyword in header]
    for keyword in (*SCALING, "CHECKSUM", "DATASUM"):  # astropy would scale the numbers again.
        header.remove(keyword, ignore_missing=True)
    # The table has these under names that start with Z. astropy drops their comments, and EXTEND altogether.
    own = [(f"Z{c.keyword}", c.value, c.comment) for c in header.cards if RENAMED.fullmatch(c.keyword)]
    hdu = fits.CompImageHDU(stored, header, compression_type=method, tile_shape=unit.tile, quantize_level=0)
    fits.HDUList([fits.PrimaryHDU(), hdu]).writeto(file := io.BytesIO(), output_verify="ignore")
    file.seek(BLOCK)
    table = fits.Header.fromfile(file)
    table.extend(scaling, strip=False)
    table.update(own)
    return table, _undated(table, file.read()) if method in ("GZIP_1", "GZIP_2") else file.read()


def _undated(table: Any, data: bytes) -> bytes:
    """gzip writes the time into each tile. The table's first column has each tile's length and its place."""
    cleared, heap = bytearray(data), table.get("THEAP", table["NAXIS1"] * table["NAXIS2"])
    for row in range(table["NAXIS2"]):
        _, start = struct.unpack_from(">2q" if "Q" in table["TFORM1"] else ">2i", data, row * table["NAXIS1"])
        cleared[heap + start + 4 : heap + start + 8] = bytes(4)
    return bytes(cleared)


def _with_checksum(header: Any, data: bytes) -> bytes:
    """The header's bytes. The comments carry no date, so that the same input gives the same file."""
    before = b"" if "SIMPLE" in header else EMPTY_PRIMARY
    whole = io.BytesIO(b"".join([before, header.tostring().encode("ascii", "replace"), data]))
    with fits.open(whole, do_not_scale_image_data=True, disable_image_compression=True) as hdus:
        hdu = hdus[bool(before)]
        hdu.add_datasum(when="data unit checksum")
        hdu.add_checksum(when="HDU checksum", override_datasum=True)
        return bytes(hdu.header.tostring().encode("ascii", "replace"))


def _new_units(picture: Picture) -> list[ImageUnit]:
    """For a picture that comes from another format: one HDU for each series."""
    units = list[ImageUnit]()
    for series in (own.squeezed() for own in picture.arranged()):
        first = picture.frames[series.frames[0]]
        height, width, channels = first.samples.shape
        shape = (*series.shape, *[channels] * (channels > 1), height, width)
        header = (fits.ImageHDU if units else fits.PrimaryHDU)(np.broadcast_to(np.uint8(0), shape)).header
        for number, letter in enumerate(reversed(series.letters + "S" * (channels > 1) + "YX"), 1):
            if number > 2:
                header[f"CTYPE{number}"] = AXIS_NAMES.get(letter, "RGB" if first.color == "rgb" else "CHANNEL")
            if step := series.calibration.steps.get(letter):
                header.update({f"CDELT{number}": step, f"CUNIT{number}": "s" if letter == "T" else "um"})
        header["ROWORDER"] = "TOP-DOWN"
        if first.bayer:  # The card has no shape, so its pattern must be square.
            repeats = np.lcm(*first.period) // np.array(first.period)
            header["BAYERPAT"] = "".join(np.tile(first.filters, repeats).flat)
        units.append(ImageUnit(header, shape, len(series.frames)))
    return units
