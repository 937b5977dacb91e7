"""Offsets of whole rows or columns, as a sensor's readout adds them.

Every row has one, of any size, and it is the same from end to end. A real line stands alone, and a real pattern
has its own frequencies: both are left.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.planes.arrays import Array, quantile

SHORTEST = 32  # Rows and columns. Fewer do not tell an offset from the picture.
GLANCE, MOST_COLUMNS = (384, 192), 2048  # Rows and columns that decide whether to look at all, and that are measured.
PARTS = 4
QUIET = 0.2  # Of the rows.
OUTLIER = 4.0  # A step between rows of this many deviations is the picture's own.
LEAST, MOST = 0.2, 5.0  # The offsets' level over the pixels' own noise. Without such noise, stripes are drawn.
AGREEMENT = 0.6  # The least correlation between the steps in one part of the rows and in the others.
ROUGHNESS = (
    -0.25
)  # Neighbouring steps between independent offsets have a correlation of -0.5; edges and ramps, above 0.
BAND = 0.06  # Of all frequencies: the spectrum is smoothed over this much.


@np.errstate(over="ignore", invalid="ignore", divide="ignore")  # Holes, and the ends of float64.
def row_offsets(plane: Array, *, insist: bool = False) -> Array | None:
    """What to subtract from each row, with a mean of zero; None if the rows have no offsets."""
    if min(plane.shape) < (PARTS if insist else SHORTEST):
        return None
    top = max(0, (len(plane) - GLANCE[0]) // 2)
    if not insist and not _striped(_differences(plane[top : top + GLANCE[0]], GLANCE[1])):
        return None
    steps = _typical(_differences(plane, MOST_COLUMNS))
    steps[np.abs(steps) > OUTLIER * _deviation(steps)] = 0
    offsets = _white_part(np.r_[0, steps.cumsum()])
    return offsets if np.isfinite(offsets).all() else None


def _differences(plane: Array, most: int) -> Array:
    return np.diff(plane[:, :: -(-plane.shape[1] // most)].astype(np.float64), axis=0)


def _typical(differences: Array) -> Array:
    """Each row's mean without its extremes and holes: unlike a median, it is not held to whole numbers."""
    ordered = np.sort(np.where(np.isfinite(differences), differences, np.nan), axis=1)
    count, rank = np.isfinite(ordered).sum(axis=1, keepdims=True), np.arange(ordered.shape[1])
    inner = (rank >= count // 4) & (rank < count - count // 4)
    means: Array = ordered.sum(axis=1, where=inner) / np.maximum(inner.sum(axis=1), 1)
    return means


def _deviation(values: Array) -> float:
    sizes = np.abs(values[np.isfinite(values)])
    return quantile(sizes, 0.5) / 0.6745 if sizes.size else 0.0


def _correlation(first: Array, second: Array) -> float:
    """Robust to outliers (Gnanadesikan and Kettenring, 1972)."""
    alike, unlike = _deviation(first + second) ** 2, _deviation(first - second) ** 2
    return (alike - unlike) / (alike + unlike or 1)


def _striped(differences: Array) -> bool:
    steps = _typical(differences)
    # Lines of small print move a row's mean too, but not that of the quiet rows between them.
    spreads = np.nan_to_num(np.abs(differences - steps[:, None]), nan=np.inf, posinf=np.inf)
    quiet = np.argsort(np.sort(spreads, axis=1)[:, int(0.8 * spreads.shape[1])])[
        : max(SHORTEST // 2, int(QUIET * len(steps)))
    ]
    level, noise = _deviation(steps[quiet]), _deviation(spreads[quiet])
    if not LEAST * noise < level < MOST * noise:
        return False
    parts = np.array([_typical(part) for part in np.array_split(differences / level, PARTS, axis=1)])
    others = (parts.sum(axis=0) - parts) / (PARTS - 1)
    agreement = sorted(map(_correlation, parts, others))[1]
    return agreement > AGREEMENT and _correlation(steps[1:] / level, steps[:-1] / level) < ROUGHNESS


def _white_part(profile: Array) -> Array:
    """Wiener's filter for what is white in the rows' brightness. What stands above that floor is the picture."""
    unit = np.abs(profile).max()
    spectrum = np.fft.rfft(np.r_[profile, profile[::-1]] / unit)
    power, half = np.abs(spectrum) ** 2, max(1, int(BAND * len(spectrum) / 2))
    floor = quantile(power[len(power) // 3 :], 0.5) / 0.455  # The median of chi-square with one degree of freedom.
    local = np.median(sliding_window_view(np.pad(power, half, "reflect"), 2 * half + 1), axis=1) / 0.455
    gain = np.minimum(1, 2 * floor / np.maximum(np.maximum(local, power / OUTLIER), 1e-30))
    gain[0] = 0
    offsets: Array = unit * np.fft.irfft(spectrum * gain)[: len(profile)]
    return offsets


def offsets_by_channel(planes: Array, *, insist: bool) -> Array | None:
    """Return (C, H) offsets of the rows of (C, H, W) planes, or None if they have none."""
    found = [row_offsets(plane, insist=insist) for plane in planes]
    if all(each is None for each in found):
        return None
    # A sensor's channels share their readout. Mending only the clearest would tint its stripes.
    found = [row_offsets(p, insist=True) if each is None else each for p, each in zip(planes, found, strict=True)]
    return np.array([np.zeros(planes.shape[1]) if each is None else each for each in found])
