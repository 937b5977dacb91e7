"""From a FITS file to a Picture."""

import io
import math
import re
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from denoise_cli.imagefile.axes import OTHER, Calibration, Series, in_our_units
from denoise_cli.imagefile.formats.fits import layout
from denoise_cli.imagefile.formats.fits.layers import layers_of
from denoise_cli.imagefile.formats.fits.layout import BLOCK, MOSAIC_CARDS, FitsUnits, ImageUnit
from denoise_cli.imagefile.formats.interface import Source
from denoise_cli.imagefile.picture import (
    Frame,
    ImageFileError,
    Picture,
    Steps,
    damaged,
    no_picture,
    type_range,
    unsupported,
)
from denoise_cli.imagefile.samples import turned_filters
from denoise_cli.planes.arrays import Array

# Along these axes the planes show different things (FITS 4.0, section 8.4).
CHANNEL_AXES = re.compile(r"FREQ|ENER|WAVN|VRAD|WAVE|VOPT|ZOPT|AWAV|VELO|BETA|FELO|STOKES|CHAN")
TIME_AXES = ("TIME", "UTC", "TAI", "TT", "MJD", "FRAME")
NO_COLORS = re.compile("|".join([*TIME_AXES, "Z$", "SERIES", CHANNEL_AXES.pattern]))
LONGEST_HEADER = 1 << 24
CONTROLS_AS_SPACES = bytes.maketrans(bytes([*range(32), 127]), b" " * 33)


def read(source: Source) -> Picture:
    file = source.file
    size = file.seek(0, io.SEEK_END)
    frames, units, series = list[Frame](), list[ImageUnit | bytes](), list[Series]()
    with _opened(source) as hdus:
        places = [hdu.fileinfo() for hdu in hdus]
        ends = [place["datLoc"] + place["datSpan"] for place in places]
        layers = layers_of({number: hdu for number, hdu in enumerate(hdus) if _is_image(hdu)})
        pictures = {number: hdus[number] for number, layer in layers.items() if layer.is_chosen(source.layers)}
        main = [number for number in pictures if layers[number].picture] or list(pictures)
        if ends[-1] - size >= BLOCK or _bytes(file, ends[-1], ends[-1] + 8).strip(b"\0 \r\n"):
            raise damaged("FITS", "truncated, or a header is corrupt")
        if not pictures:
            raise no_picture([*layers.values()]) if layers else ImageFileError("holds no image, only tables or spectra")
        shapes = [hdu.shape[:-3] + hdu.shape[-2:] if _is_color(hdu) else hdu.shape for hdu in pictures.values()]
        source.check_size(sum(map(math.prod, shapes)), sum(math.prod(shape[:-2]) for shape in shapes))
        for index, (hdu, place, end) in enumerate(zip(hdus, places, ends, strict=True)):
            if not isinstance(hdu, fits.CompImageHDU) and place["datLoc"] + hdu.size > size:
                raise damaged("FITS", "truncated")
            if index in pictures:
                header = hdu.header.copy()
                own, counts = _frames(hdu, header, hdus[0].header)
                axes = "".join(_axis(header, len(hdu.shape) - number) for number in range(len(counts)))
                series.append(Series.of(axes, counts, len(frames), _calibration(header)))
                frames += [replace(frame, auxiliary=index not in main) for frame in own]
                unit = ImageUnit(header, hdu.shape, len(own), own[0].samples.dtype, main=index in main)
                if isinstance(hdu, fits.CompImageHDU):
                    unit = replace(unit, compression=hdu.compression_type, tile=tuple(hdu.tile_shape))
                units.append(unit)
            elif hdu is hdus[0] and not hdu.size:
                units.append(ImageUnit(hdu.header.copy()))
            else:
                units.append(_bytes(file, place["hdrLoc"], end).ljust(end - place["hdrLoc"], b"\0"))
    native = FitsUnits(tuple(units))
    return Picture(tuple(frames), "FITS", native=native, series=tuple(series), layers=tuple(layers.values()))


def _opened(source: Source) -> Any:
    """The HDUs. Some cameras pad their cards with NULs or tabs, which astropy would not write: they become spaces."""
    file = source.file
    if not re.search(rb"END[ \0]{5}", _bytes(file, 0, LONGEST_HEADER)):  # astropy would read all the file as one.
        raise damaged("FITS", "its header does not end")
    file.seek(0)
    options = {"memmap": False, "do_not_scale_image_data": True, "lazy_load_hdus": False}
    hdus, mended = fits.open(file, **options), None
    for place in (hdu.fileinfo() for hdu in hdus):
        header = _bytes(file, place["hdrLoc"], place["datLoc"])
        if (plain := header.translate(CONTROLS_AS_SPACES)) != header:
            mended = mended or io.BytesIO(source.whole())
            mended.getbuffer()[place["hdrLoc"] :][: len(plain)] = plain
    return fits.open(mended, **options) if mended else hdus


def _bytes(file: BinaryIO, start: int, end: int) -> bytes:
    file.seek(start)
    return file.read(end - start)


def _is_image(hdu: Any) -> bool:
    is_image = isinstance(hdu, fits.PrimaryHDU | fits.ImageHDU) and not isinstance(hdu, fits.GroupsHDU)
    return is_image and len(hdu.shape) >= 2 and all(hdu.shape)


def _is_color(hdu: Any) -> bool:
    return len(hdu.shape) > 2 and hdu.shape[-3] == 3 and not NO_COLORS.match(str(hdu.header.get("CTYPE3", "")).upper())


def _axis(header: Any, number: int) -> str:
    kind = str(header.get(f"CTYPE{number}", "")).upper()
    if CHANNEL_AXES.match(kind):
        return "C"
    return "T" if kind.startswith(TIME_AXES) else OTHER if kind == "SERIES" else "Z"


def _calibration(header: Any) -> Calibration:
    """Return the steps that are lengths or times. Those on the sky are angles, which no other format holds."""
    letters = ["X", "Y", *(_axis(header, number) for number in range(3, header["NAXIS"] + 1))]
    cards = ((letter, header.get(f"CDELT{n}"), header.get(f"CUNIT{n}")) for n, letter in enumerate(letters, 1))
    return Calibration.of({letter: in_our_units(letter, step, unit) for letter, step, unit in cards})


def _frames(hdu: Any, header: Any, primary: Any) -> tuple[list[Frame], tuple[int, ...]]:
    """The frames, with their rows in the file's order, and how many lie along each further axis."""
    color = _is_color(hdu)
    values, nodata = _physical(hdu.data, header)
    del hdu.data
    planes = np.moveaxis(values, -3, -1) if color else values[..., None]
    filters = None if color else _filters({**_mosaic_cards(primary), **_mosaic_cards(header)}, values.shape[-2:])
    scaled = _steps(header) if header["BITPIX"] > 0 and values.dtype.kind == "f" else None
    frames = [
        replace(Frame.of(plane), nodata=nodata, scaled=scaled) for plane in planes.reshape(-1, *planes.shape[-3:])
    ]
    return frames if filters is None else [frame.with_filters(filters) for frame in frames], planes.shape[:-3]


def _steps(header: Any) -> Steps:
    scale, stored = header.get("BSCALE", 1), np.dtype(layout.STORED_TYPES[header["BITPIX"]])
    low, high = sorted(end * scale + header.get("BZERO", 0) for end in type_range(stored))
    return Steps(low, high, abs(scale))


def _physical(stored: Array, header: Any) -> tuple[Array, int | None]:
    """The samples in their own units, and the value for BLANK. Scaled ones become float64, with NaN for it."""
    stored = stored.astype(stored.dtype.name)
    scale, zero, blank = header.get("BSCALE", 1), header.get("BZERO", 0), header.get("BLANK")
    integers = stored.dtype.kind != "f"
    if not (integers and isinstance(blank, int) and np.iinfo(stored.dtype).min <= blank <= np.iinfo(stored.dtype).max):
        blank = None
    if (scale, zero) == (1, 0):
        return stored, blank
    if integers and (scale, zero) == (1, layout.sign_offset(stored.dtype)):
        return layout.with_other_sign(stored), None if blank is None else blank + int(zero)
    if not scale:
        raise damaged("FITS", "BSCALE is 0")
    values = stored * np.float64(scale) + zero
    if blank is not None:
        values[stored == blank] = np.nan
    return values, None


def _mosaic_cards(header: Any) -> dict[str, Any]:
    return {keyword: header[keyword] for keyword in header if MOSAIC_CARDS.fullmatch(keyword)}


def _filters(cards: dict[str, Any], size: tuple[int, ...]) -> Array | None:
    """A mosaic's pattern as the rows are stored. BAYERPAT and its offsets count from the picture's top row."""
    pattern = re.sub(r"[\s/,]", "", str(cards.get("BAYERPAT", "")).upper())
    if not re.fullmatch("[RGBCMYW]{4,}", pattern):
        return None
    if pattern == pattern[:4] * (len(pattern) // 4):  # dcraw spells out eight rows of two.
        pattern = pattern[:4]
    if (side := math.isqrt(len(pattern))) ** 2 != len(pattern):
        raise unsupported(f"a BAYERPAT of {len(pattern)} letters, which make no square,")
    shift = [-int(float(cards.get(f"{axis}BAYROFF") or cards.get(f"BAYOFF{axis}") or 0)) for axis in "YX"]
    filters = np.roll(np.reshape(list(pattern), (side, side)), shift, (0, 1))
    return turned_filters(filters, size, 4) if str(cards.get("ROWORDER")).upper() == "BOTTOM-UP" else filters
