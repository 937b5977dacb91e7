"""What an image file holds, whatever its format."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from denoise_cli.imagefile.axes import OTHER, UNKNOWN, Series, Stack
from denoise_cli.imagefile.layers import Layer, listed
from denoise_cli.planes.arrays import Array

# "inverse-grey" has white at zero. "bands" are channels that are no colours. The a and b of "lab" are
# unsigned, with zero in the middle.
Color = Literal["grey", "inverse-grey", "rgb", "cmyk", "lab", "ycbcr", "bands"]
# An index into a frame's samples that gives (H, W) or (H, W, 3).
Part = tuple[slice | Array, slice | Array, int | slice]
Depth = Literal["8", "16", "float"]
Remake = Callable[[bytes], bytes]

MOST_FRAMES = 1_000_000  # Each costs time and memory, however small it is.
CONTENT_CREDENTIALS = "the signed C2PA manifest (Content Credentials)"


class ImageFileError(Exception):
    """A file cannot be read or written. The message gives the cause and, if there is one, the way out."""


class TooManyPixelsError(ImageFileError):
    pixels = 0


def damaged(kind: str, cause: object) -> ImageFileError:
    return ImageFileError(f"damaged {kind} file ({cause}); restore it from a copy")


def unsupported(what: str) -> ImageFileError:
    return ImageFileError(f"{what} is not supported; export it as TIFF first")


def no_picture(layers: Sequence[Layer]) -> ImageFileError:
    return ImageFileError(f"holds no image that is known to be a picture, only {listed(layers)}; name it with --layer")


def check_frames(count: int) -> None:
    if count > MOST_FRAMES:
        raise ImageFileError(f"declares more than {MOST_FRAMES:,} frames; split it into several files")


class Native:
    """What only one format can hold, kept for writing that format again."""

    def stripped(self) -> "Native":
        """Without what does not affect the picture's look."""
        return self

    def contents(self) -> list[str]:
        """Names for what a conversion to another format loses."""
        return []

    def without_time(self) -> "Native | None":
        """For one picture that is made from all the frames of a stack. None if nothing would be true of it."""
        return None

    def may_be_copied(self, name: str) -> bool:
        """Whether the file, with no sample changed, is a right result under this name."""
        return True

    def remade(self, remake: Remake) -> "Native":
        """With `remake` applied to each block of metadata that may hold a preview."""
        return self


class Steps(NamedTuple):
    """The values that a file can store: from `low` to `high`, `size` apart."""

    low: float
    high: float
    size: float = 1

    @classmethod
    def between(cls, low: float, high: float, bits: int) -> "Steps":
        return cls(low, high, (high - low) / (2**bits - 1))


@dataclass(frozen=True)
class Frame:
    """One page, or one frame of an animation.

    `samples` is (H, W, channels) and `alpha` is (H, W), of the same type. `black` and `white` are the ends of
    the full scale. An `auxiliary` frame is denoised but not counted or scored, like an APNG's still image.
    A mosaic is one grey channel. `bayer` names the colour filters of its first `period` of rows and columns, row by
    row as the samples are stored, such as "RGGB". Floats that the file stores as integers with a slope are `scaled`.
    Samples equal to `nodata` are missing, and so are those within any of the ranges in `more_nodata`.
    After a change of depth, `units` are the slope and the intercept that give the old values back.
    """

    samples: Array
    color: Color
    black: float
    white: float
    alpha: Array | None = None
    premultiplied: bool = False
    nodata: float | None = None
    milliseconds: float | None = None
    auxiliary: bool = False
    bayer: str = ""
    period: tuple[int, int] = (2, 2)
    scaled: Steps | None = None
    more_nodata: tuple[tuple[float, float], ...] = ()
    units: tuple[float, float] = (1, 0)

    @classmethod
    def of(cls, pixels: Array, white: float | None = None, milliseconds: float | None = None) -> "Frame":
        """From (H, W) grey, or (H, W, n) grey, grey and alpha, RGB or RGBA."""
        pixels = np.atleast_3d(pixels)
        colors = 3 if pixels.shape[2] > 2 else 1
        alpha = pixels[..., colors] if pixels.shape[2] > colors else None
        black, most = type_range(pixels.dtype)
        color: Color = "rgb" if colors == 3 else "grey"
        return cls(pixels[..., :colors], color, black, white or most, alpha, milliseconds=milliseconds)

    @classmethod
    def of_array(cls, pixels: Array) -> "Frame":
        """From (H, W) or (H, W, n) in a format that knows no alpha. Three channels are R, G and B."""
        black, white = (0, 1) if pixels.dtype.kind == "b" else type_range(pixels.dtype)
        pixels = np.atleast_3d(pixels).astype("u1" if pixels.dtype.kind == "b" else pixels.dtype.name, copy=False)
        colors: dict[int, Color] = {1: "grey", 3: "rgb"}
        return cls(pixels, colors.get(pixels.shape[2], "bands"), black, white)

    @property
    def full_scale(self) -> float:
        return self.white - self.black

    @property
    def steps(self) -> Steps | None:
        return self.scaled if self.samples.dtype.kind == "f" else Steps(self.black, self.white)

    @property
    def delay(self) -> float:
        """How long an animation shows this frame, in milliseconds. The pages of a stack get a tenth of a second."""
        return 100.0 if self.milliseconds is None else self.milliseconds

    @property
    def filters(self) -> Array:
        """A mosaic's pattern, as an array of letters."""
        return np.reshape(list(self.bayer), self.period)

    def with_filters(self, filters: Array) -> "Frame":
        """As a mosaic with this pattern, cut down to its shortest period."""
        down, across = (
            next(n for n in range(1, length + 1) if (np.roll(filters, n, axis) == filters).all())
            for axis, length in enumerate(filters.shape)
        )
        return replace(self, bayer="".join(filters[:down, :across].flat), period=(down, across))

    @property
    def pixels_shape(self) -> tuple[int, ...]:
        height, width, channels = self.samples.shape
        channels += self.alpha is not None
        return (height, width) if channels == 1 else (height, width, channels)

    def pixels(self) -> Array:
        """The inverse of `of`: samples with alpha last, and no channel axis for a single channel."""
        pixels = self.samples if self.alpha is None else np.dstack([self.samples, self.alpha])
        # By way of one row, since NumPy leaves any stride on an axis of length 1, which the codecs refuse.
        return pixels.ravel().reshape(self.pixels_shape)

    def parts(self) -> list[Part]:
        """What is denoised at a time: R, G and B together, each of a mosaic's planes, or any other channel."""
        height, width, channels = self.samples.shape
        down, across = self.period
        if len(self.bayer) > 4 and height >= down and width >= across:
            return [_gathered(self.filters == color, height, width) for color in dict.fromkeys(self.bayer)]
        if self.bayer:
            return [np.s_[y::down, x::across, 0] for y, x in np.ndindex(min(down, height), min(across, width))]
        return [np.s_[:, :, :]] if self.color == "rgb" else [np.s_[:, :, channel] for channel in range(channels)]

    def is_nodata(self, values: Array) -> Array:
        ranges = ((values >= low) & (values <= high) for low, high in self.more_nodata)
        return np.asarray(np.logical_or.reduce([values == self.nodata, *ranges]))

    def holes(self) -> Array | None:
        """Which samples are no measurement: transparent, nodata, NaN or infinite. None if there are none."""
        masks = []
        if self.samples.dtype.kind == "f":
            masks.append(~np.isfinite(self.samples))
        if self.nodata is not None:
            masks.append(self.is_nodata(self.samples))
        if self.alpha is not None:
            hidden = self.alpha == 0
            if self.premultiplied and self.samples.dtype.kind == "f":  # A render's glow has light, but no alpha.
                hidden &= ~self.samples.any(axis=2)
            masks.append(np.broadcast_to(hidden[..., None], self.samples.shape))
        masks = [mask for mask in masks if mask.any()]
        return np.logical_or.reduce(masks) if masks else None


def _gathered(taken: Array, height: int, width: int) -> Part:
    """All samples of one colour as a plane, each near its true place. `taken` is where the pattern has that colour.

    A plane for each place in a large pattern would be too coarse. Where the picture ends within a period, the period
    before it fills in.
    """
    places = np.argwhere(taken)
    rows = max(n for n in range(1, math.isqrt(len(places)) + 1) if not len(places) % n)
    cell = np.array([sorted(row.tolist(), key=lambda place: place[1]) for row in np.split(places, rows)], np.int32)
    down, across = taken.shape
    corners = np.mgrid[:height:down, :width:across].astype(np.int32)
    y, x = (corners[axis][:, None, :, None] + cell[None, :, None, :, axis] for axis in (0, 1))
    y[y >= height] -= down
    x[x >= width] -= across
    return y.reshape(len(y) * rows, -1), x.reshape(len(x) * rows, -1), 0


@dataclass(frozen=True)
class Metadata:
    """What several formats can hold. `exif` is a TIFF structure, and `iptc` holds bare IIM records.

    `cicp` is a colour space other than sRGB, as ITU-T H.273's codes for its primaries and its transfer curve.
    """

    orientation: int | None = None
    icc: bytes | None = None
    dpi: tuple[float, float] | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    iptc: bytes | None = None
    text: tuple[tuple[str, str], ...] = ()
    plays: int = 0  # Of an animation; 0 is for ever.
    cicp: tuple[int, int] | None = None

    def comments(self) -> list[str]:
        """The text, for formats whose comments have no keyword."""
        return [value if key == "Comment" else f"{key}: {value}" for key, value in self.text]


@dataclass(frozen=True)
class Picture:
    """A file's frames, and all that is needed to write it again.

    No result will have the parts named in `left_out`, which cannot be written back, nor those in `outdated`, which
    are true only of the old pixels. A file that says how its frames are arranged has `series`.
    `layers` are all of a file that names them, whether they became frames or are copied. `develop` finishes a frame
    of camera raw as a photograph, which it turns as the EXIF orientation `develop_orientation` says. `demosaic` gives
    the picture half-way there. `fingerprint` is that of the samples as they were read.
    The `frames` of a large picture are `LazyFrames`. `modality` is a scanner's, such as "CT". A file that `is_data`
    holds no picture, and is copied.
    """

    frames: Sequence[Frame]
    format: str
    metadata: Metadata = field(default_factory=Metadata)
    native: Native | None = None
    warnings: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    outdated: tuple[str, ...] = ()
    series: tuple[Series, ...] | None = None
    layers: tuple[Layer, ...] = ()
    demosaic: Callable[[], "Picture"] | None = None
    develop: Callable[[Frame], Frame] | None = None
    develop_orientation: int | None = None
    fingerprint: int | None = None
    modality: str | None = None
    is_data: bool = False

    @property
    def outlines(self) -> Sequence[Frame]:
        """The frames' shapes, types and scales, for which nothing has to be read. Their samples may be blank."""
        return getattr(self.frames, "outlines", self.frames)

    @property
    def is_lazy(self) -> bool:
        return self.outlines is not self.frames

    @property
    def lead(self) -> int:
        """The index of the frame that stands for the picture."""
        return next(index for index, frame in enumerate(self.outlines) if not frame.auxiliary)

    @property
    def shown(self) -> Sequence[Frame]:
        return self.frames if self.is_lazy else [frame for frame in self.frames if not frame.auxiliary]

    def _kind(self, index: int) -> object:
        frame = self.outlines[index]
        return frame.samples.shape, frame.samples.dtype, frame.color, frame.bayer, frame.auxiliary, frame.alpha is None

    def _said_series(self) -> tuple[Series, ...]:
        letter = UNKNOWN if self.outlines[-1].milliseconds is None else "T"
        return (Series.of(letter, [len(self.frames)]),) if self.series is None else self.series

    def stacks(self) -> list[Stack]:
        """The runs of two or more frames of one shape and type that follow each other in time or depth."""
        runs = [
            Stack(tuple(alike), stack.named)
            for series in self._said_series()
            for stack in series.stacks()
            for _, alike in groupby(stack.frames, self._kind)
        ]
        return [run for run in runs if len(run.frames) > 1]

    def arranged(self) -> list[Series]:
        """Return series that hold each shown frame once, and in each of which all frames are alike."""
        every = [series for series in self._said_series() if len(set(map(self._kind, series.frames))) == 1]
        rest = set(range(len(self.frames))).difference(*(series.frames for series in every))
        for stack in self.stacks():
            if rest.issuperset(stack.frames):
                every.append(Series("T" if stack.named else UNKNOWN, (len(stack.frames),), stack.frames))
                rest -= set(stack.frames)
        runs = (list(run) for _, run in groupby(sorted(rest), self._kind))
        every += [Series(OTHER, (len(run),), run) for run in runs]
        return sorted((s for s in every if not self.outlines[s.frames[0]].auxiliary), key=lambda s: min(s.frames))

    def as_data(self, what: str, layers: Sequence[str]) -> "Picture":
        """For a file that holds labels or the like. It is taken for a picture only if the user names `layers`."""
        if layers:
            return replace(self, layers=(Layer(("image",), picture=True),))
        note = f"it holds {what} and no picture, so it is copied unchanged; --layer image treats it as a picture"
        return replace(self, is_data=True, warnings=(*self.warnings, note))

    def demosaiced(self) -> "Picture":
        """Camera raw in full colour, with the noise below black not yet clipped. Any other picture as it is."""
        return self.demosaic() if self.demosaic else self

    def developed(self) -> "Picture":
        """Camera raw as a 16-bit photograph. Any other picture is returned as it is."""
        if self.develop is None:
            return self
        frames = tuple(map(self.develop, self.frames))
        return replace(self, frames=frames, demosaic=None, develop=None, develop_orientation=None)

    def stripped(self) -> "Picture":
        """Without the metadata that does not affect the picture's look."""
        metadata = replace(self.metadata, exif=None, xmp=None, iptc=None, text=())
        native = self.native.stripped() if self.native else None
        series = self.series and tuple(
            replace(s, name="", calibration=replace(s.calibration, channels=())) for s in self.series
        )
        return replace(self, metadata=metadata, native=native, outdated=(), series=series)


def type_range(dtype: np.dtype[np.generic]) -> tuple[float, float]:
    """The ends of an integer type, or 0 and 1 for floats."""
    if dtype.kind == "f":
        return 0.0, 1.0
    limits = np.iinfo(dtype.name)
    return limits.min, limits.max


def color_codes(primaries: int, transfer: int) -> tuple[int, int] | None:
    """For `Metadata.cicp`: None for sRGB, and for what viewers take as sRGB, such as 2 for "unspecified"."""
    plain = primaries in (1, 2) and transfer in (2, 13)
    return None if plain or max(primaries, transfer) > 255 else (primaries, transfer)
