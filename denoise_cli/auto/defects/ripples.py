"""Waves that run through a whole picture: the column pattern of a thermal camera, or hum in a scanning microscope.

Each is a narrow peak of the spectrum. It is notched by fitting a sinusoid and subtracting that, which leaves the
frequencies beside it alone. A grating that fills the picture looks the same.
"""

from dataclasses import dataclass

import numpy as np

from denoise_cli.planes.arrays import Array, quantile, strips

SHORTEST = 48  # Rows and columns.
GLANCE, SEARCH = 256, 1024  # The sides of the middle part that says whether there are any, and that finds them all.
NEAR, FAR = 4, 8  # In bins of the spectrum: a peak's own area, and the surroundings that it is compared with.
CLEAR, BLATANT = 10.0, 100.0  # A peak's power over that of nine tenths of its surroundings.
LONGEST = 40  # The period, in pixels.
CANDIDATES, MOST_WAVES, MOST_TONES = 48, 64, 6
EVEN = 0.4  # The least share of its amplitude that a wave has in most parts of the picture.
VISIBLE = 0.4  # Of the typical difference between two pixels.
_OFFSETS = np.indices((2 * FAR + 1,) * 2).reshape(2, -1) - FAR
AROUND, WITHIN = (_OFFSETS[:, (np.abs(_OFFSETS).max(axis=0) > NEAR) == far] for far in (True, False))


@dataclass(frozen=True)
class Ripples:
    """`frequencies` is (waves, 2), in cycles a pixel down and across. `amplitudes` is (C, waves), and complex."""

    frequencies: Array
    amplitudes: Array

    def subtract(self, planes: Array, origin: tuple[int, int] = (0, 0)) -> None:
        """Subtract the waves in place from (C, H, W) float planes, which start at `origin` in the picture."""
        down, across = (_waves(self.frequencies[:, i], planes.shape[1 + i], origin[i]) for i in (0, 1))
        for plane, amplitudes in zip(planes, self.amplitudes, strict=True):
            for rows in strips(plane.shape):
                plane[rows] -= ((down[rows] * amplitudes) @ across.T).real


def _waves(frequencies: Array, length: int, start: int = 0) -> Array:
    return np.asarray(np.exp(2j * np.pi * np.outer(np.arange(start, start + length), frequencies)))


def _middle(channels: Array, side: int) -> Array:
    top, left = (max(0, (length - side) // 2) for length in channels.shape[1:])
    return _centred(channels[:, top : top + side, left : left + side].mean(axis=0, dtype=np.float64))


def _centred(plane: Array) -> Array:
    """Return a float copy around zero, with zero in its holes."""
    known = np.isfinite(plane)
    return np.where(known, plane - plane.sum(where=known, dtype=np.float64) / known.sum(), 0.0)


def _window(length: int) -> Array:
    return np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2


def _power(plane: Array) -> Array:
    return np.square(np.abs(np.fft.fft2(plane * np.outer(*map(_window, plane.shape)))))


def _at(power: Array, peak: Array, offsets: Array) -> Array:
    return np.asarray(power.take(np.ravel_multi_index(tuple(peak[:, None] + offsets), power.shape, mode="wrap")))


def _peaks(power: Array, height: float) -> list[Array]:
    """Return the narrow peaks, strongest first."""
    down, across = (np.fft.fftfreq(length) for length in power.shape)
    beside = np.max([np.roll(power, way * NEAR, axis) for way in (1, -1) for axis in (0, 1)], axis=0)
    rise = power / beside * (np.hypot(down[:, None], across) > max(1 / LONGEST, (FAR + 2) / min(power.shape)))
    rise[:, len(across) // 2 + 1 :] = 0  # The other half mirrors this one.
    places = np.argwhere(rise > height / 4)
    places = places[np.argsort(-power[tuple(places.T)])][: CANDIDATES * 9]
    tops = [place for place in places if power[tuple(place)] >= _at(power, place, WITHIN).max()][:CANDIDATES]
    return [top for top in tops if power[tuple(top)] > height * quantile(_at(power, top, AROUND), 0.9)]


def _amplitudes(plane: Array, downs: Array, acrosses: Array) -> Array:
    """Return the complex amplitude at each pair of these frequencies, through a window."""
    down, across = (
        _waves(-frequencies, length) * (_window(length) * 2 / length)[:, None]
        for frequencies, length in zip((downs, acrosses), plane.shape, strict=True)
    )
    return np.asarray(2 * down.T @ (plane @ across.real + 1j * (plane @ across.imag)))


def _refined(plane: Array, frequency: Array, bins: Array) -> Array:
    """Return the frequency of the peak that lies within a step of `bins` from this one."""
    while (bins * plane.shape).max() > 0.01:
        trials = frequency[:, None] + bins[:, None] * np.linspace(-1, 1, 9)
        best = np.unravel_index(np.abs(_amplitudes(plane, *trials)).argmax(), (9, 9))
        frequency, bins = trials[[0, 1], best], bins / 4
    return frequency


def _is_everywhere(plane: Array, frequency: Array) -> bool:
    """Return whether a wave fills the picture. That of a fence or a shirt does not."""
    parts = [part for band in np.array_split(plane, 3) for part in np.array_split(band, 3, axis=1)]
    sizes = np.sort([abs(_amplitudes(part - part.mean(), *frequency[:, None]).item()) for part in parts])
    return bool(sizes[1] > EVEN * sizes[-3])


def _roughness(plane: Array) -> float:
    """Return a measure of the differences between nearby pixels, in which a few steep edges count for little."""
    return float(sum(np.sqrt(np.abs(p[lag:] - p[:-lag])).mean() for p in (plane, plane.T) for lag in (1, 3, 9)))


def _overlaid_waves(plane: Array, height: float) -> list[Array]:
    """Return the frequencies of the waves that lie on top of the picture, and so leave it smoother when taken out.

    Lines of print make peaks too, but notching those would put bands on the paper.
    """

    def smooths(frequencies: list[Array]) -> bool:
        rest = plane.copy()
        for frequency in frequencies:
            _take_out(rest, frequency)
        return _roughness(rest) < _roughness(plane)

    peaks = (_refined(plane, peak / plane.shape, 1 / np.array(plane.shape)) for peak in _peaks(_power(plane), height))
    found = [frequency for frequency in peaks if _is_everywhere(plane, frequency)]
    return found if not found or smooths(found) else [frequency for frequency in found if smooths([frequency])]


@np.errstate(all="ignore")  # The ends of float64.
def has_ripples(channels: Array) -> bool:
    """Return whether the middle of (C, H, W) channels has a wave that one can see."""
    if min(channels.shape[1:]) < SHORTEST:
        return False
    plane = _middle(channels, GLANCE)
    sizes = [abs(_amplitudes(plane, *frequency[:, None]).item()) for frequency in _overlaid_waves(plane, BLATANT)]
    return bool(sizes) and max(sizes) > VISIBLE * quantile(np.abs(plane[1:, 1:] - plane[:-1, :-1]).ravel(), 0.5) > 0


@np.errstate(all="ignore")
def find_ripples(channels: Array) -> Ripples | None:
    """Fit the waves of (C, H, W) channels, if they have any."""
    if min(channels.shape[1:]) < SHORTEST:
        return None
    whole, frequencies = _middle(channels, max(channels.shape)), list[Array]()
    for frequency in _overlaid_waves(_middle(channels, SEARCH), CLEAR):
        frequencies += _notch(whole, frequency) if len(frequencies) < MOST_WAVES else []
    if not frequencies:
        return None
    amplitudes = [[_take_out(plane, frequency) for frequency in frequencies] for plane in map(_centred, channels)]
    return Ripples(np.array(frequencies), np.array(amplitudes)) if np.isfinite(amplitudes).all() else None


def _notch(plane: Array, frequency: Array) -> list[Array]:
    """Take a peak out of the plane, and return its frequencies. A wave that wavers needs several."""
    bins, tones = 1 / np.array(plane.shape), list[Array]()
    while len(tones) < MOST_TONES:
        power = np.square(np.abs(_amplitudes(plane, *(frequency[:, None] + bins[:, None] * np.arange(-FAR, FAR + 1)))))
        near, floor = power[tuple(WITHIN + FAR)], quantile(power[tuple(AROUND + FAR)], 0.9)
        if not near.max() > CLEAR * floor:
            break
        tones.append(_refined(plane, frequency + bins * WITHIN[:, near.argmax()], bins))
        _take_out(plane, tones[-1])
    return tones


def _take_out(plane: Array, frequency: Array) -> complex:
    """Subtract the sinusoid that fits best, in place, and return its amplitude."""
    found = _amplitudes(plane, *frequency[:, None]).item()
    # Near a period of two pixels, the wave overlaps its own mirror image.
    overlap = np.prod([_window(n) @ _waves(-2 * own, n) * 2 / n for own, n in zip(frequency, plane.shape, strict=True)])
    amplitude = (found - overlap * np.conj(found)) / (1 - abs(overlap) ** 2) if abs(overlap) < 0.99 else found / 2
    Ripples(frequency[None], np.array([[amplitude]])).subtract(plane[None])
    return complex(amplitude)
