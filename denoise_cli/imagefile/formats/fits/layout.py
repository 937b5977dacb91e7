"""What a FITS file holds besides its samples, and how those are scaled."""

import io
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy.io import fits

from denoise_cli.imagefile.picture import Native

BLOCK = 2880
STORED_TYPES = {8: "u1", 16: "i2", 32: "i4", 64: "i8", -32: "f4", -64: "f8"}
MOSAIC_CARDS = re.compile(r"BAYERPAT|[XY]BAYROFF|BAYOFF[XY]|ROWORDER")
# The cards without which the samples cannot be read, and which --strip keeps.
ESSENTIAL = re.compile(
    r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|EXTEND|[PG]COUNT|EXTNAME|EXTVER|BSCALE|BZERO|BLANK|BUNIT|CTYPE[3-9]"
    rf"|{MOSAIC_CARDS.pattern}"
)
# Those of a table, and of an image that is compressed into one.
OF_TABLES = re.compile(
    r"TFIELDS|THEAP|T(TYPE|FORM|BCOL|UNIT|SCAL|ZERO|NULL|DIM)\d+|GROUPS|P(TYPE|SCAL|ZERO)\d+|Z(IMAGE|CMPTYPE|BITPIX|SIMPLE"
    r"|TENSION|EXTEND|[PG]COUNT|QUANTIZ|DITHER0|BLANK|SCALE|ZERO|MASKCMP|(NAXIS|TILE|NAME|VAL)\d*)"
)


@dataclass(frozen=True)
class ImageUnit:
    """An HDU that is written anew, from the next `frames` of the picture, which were read as `dtype`."""

    header: Any
    shape: tuple[int, ...] = ()
    frames: int = 0
    dtype: np.dtype[Any] | None = None
    compression: str | None = None
    tile: tuple[int, ...] | None = None
    main: bool = True

    def stripped(self) -> "ImageUnit":
        return replace(self, header=fits.Header([c for c in self.header.cards if ESSENTIAL.fullmatch(c.keyword)]))


@dataclass(frozen=True)
class FitsUnits(Native):
    """The HDUs in order. Tables, masks and error planes are bytes."""

    units: tuple[ImageUnit | bytes, ...]

    def without_time(self) -> "FitsUnits | None":
        """A cube becomes a plane with its header."""
        cube, *others = (unit for unit in self.units if isinstance(unit, ImageUnit) and unit.frames)
        if others or len(cube.shape) != 3:
            return None
        (header := cube.header.copy())["NAXIS"] = 2
        header.remove("NAXIS3", ignore_missing=True)
        plane = replace(cube, header=header, shape=cube.shape[1:], frames=1, tile=None)
        return FitsUnits(tuple(plane if unit is cube else unit for unit in self.units))

    def stripped(self) -> "FitsUnits":
        return FitsUnits(tuple(_bare(unit) if isinstance(unit, bytes) else unit.stripped() for unit in self.units))

    def contents(self) -> list[str]:
        keywords = {keyword for unit in self.units if isinstance(unit, ImageUnit) for keyword in unit.header}
        found = {
            "the FITS header": any(not ESSENTIAL.fullmatch(keyword) for keyword in keywords - {"CHECKSUM", "DATASUM"}),
            "FITS tables, masks or other extensions": any(isinstance(u, bytes) or not u.main for u in self.units),
        }
        return [name for name, present in found.items() if present]


def _bare(unit: bytes) -> bytes:
    """Return an HDU that is copied, with only the cards that its data needs."""
    header = fits.Header.fromfile(file := io.BytesIO(unit))
    kept = [card for card in header.cards if ESSENTIAL.fullmatch(card.keyword) or OF_TABLES.fullmatch(card.keyword)]
    return bytes(fits.Header(kept).tostring().encode("ascii", "replace")) + file.read()


def sign_offset(stored: np.dtype[Any]) -> int:
    """The BZERO by which FITS holds the integers of the other signedness."""
    return -128 if stored.itemsize == 1 else 1 << (8 * stored.itemsize - 1)


def with_other_sign(integers: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    """Adds or takes away that offset, which only turns over the highest bit."""
    size, kind = integers.itemsize, "u" if integers.dtype.kind == "i" else "i"
    turned = integers.view(f"u{size}") ^ np.array(1 << (8 * size - 1), f"u{size}")
    return np.asarray(turned).view(f"{kind}{size}")
