"""Where an aligned frame shows what the base does. The noise is measured on their difference, at each brightness."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.auto.frames.guides import blurred, filled, reduced
from denoise_cli.planes.arrays import Array, Floats

BANDS = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 0.995)  # Quantiles of brightness.
FAR = 6.0  # Sigmas.
SAMPLED, FEWEST = 200_000, 200
EXPOSURE_CELL, ALIKE = 16, 0.9


def enlarged(plane: Array, shape: tuple[int, ...]) -> Array:
    return plane.repeat(2, -2).repeat(2, -1)[..., : shape[-2], : shape[-1]]


def exposure(base: Floats, frame: Floats) -> tuple[float, float]:
    """Return the gain and the offset that give a plane the brightness of the base's, whatever passes through either."""
    a, b = (reduced(plane, EXPOSURE_CELL).astype(np.float64) for plane in (base, frame))
    a, b = a[known := np.isfinite(a + b)], b[known]
    if len(a) <= 8:
        return 1.0, 0.0
    # Lamps flicker and burn out. They count only if there is nothing else to see, as in a star field.
    if _are_alike(a[dim := a + b <= np.quantile(a + b, 0.9)], b[dim]):
        a, b = a[dim], b[dim]
    gain, offset, usual = 1.0, 0.0, np.ones(len(a), bool)
    for _ in range(3):
        x, y = a[usual], b[usual]
        if _are_alike(x, y):
            gain = float(x.std() / y.std())
        offset = float(x.mean() - gain * y.mean())
        misfit = abs((rest := a - gain * b) - np.median(rest))
        usual = misfit <= 5 * np.quantile(misfit, 0.6)
    # A black level that wavers by less than the noise is noise, and is averaged like any other.
    x, y, noise = a[usual], b[usual], float(np.nanmean(np.abs(_some(base) - gain * _some(frame) - offset)))
    if abs(x.mean() - y.mean()) <= 3 * (x - y).std() / len(x) ** 0.5:
        return 1.0, 0.0
    plain = 1.0 if min(x.mean(), y.mean()) <= 0 else float(x.mean() / y.mean())
    low, high = np.nanquantile(_some(frame), (0.001, 0.999))
    has_pedestal = low > y.mean() / 2  # A glow of the sky, say, whose change is no change of the stars.
    is_plain = abs((gain - plain) * high + offset) < noise * (0.5 if has_pedestal else 2)
    leverage = (b - b.mean()) / (len(b) * b.var() or 1)  # One bright star can pull the fit to itself.
    doubt = np.linalg.norm((a - gain * b - offset) * leverage / (1 - leverage * (b - b.mean())).clip(0.02))
    is_plain |= abs(gain - plain) < 3 * doubt
    is_plain &= abs(x.mean() - plain * y.mean()) < noise / 10
    return (plain, 0.0) if is_plain else (gain, offset)


def _are_alike(a: Array, b: Array) -> bool:
    return bool(a.std() and b.std() and np.corrcoef(a, b)[0, 1] > ALIKE)


@dataclass(frozen=True)
class Judge:
    """`bands` has the base's band of brightness for each 2x2 pixels. `step` is the least that its samples differ."""

    grey: Floats
    bands: Array
    step: float

    @classmethod
    def of(cls, base: Floats) -> "Judge":
        tone = blurred(reduced(grey := filled(np.asarray(base.mean(axis=0))), 2), 1.2)
        steps = np.diff(np.unique(np.nan_to_num(_some(base[0]))))
        bands = np.searchsorted(np.quantile(_some(tone), BANDS), tone).astype(np.uint8)
        return cls(grey, bands, float(np.median(steps[:3])) if steps.size else 0.0)

    def weights(self, difference: Floats) -> Floats:
        """Return from 0 to 1 how far each pixel of a frame may be used. Its NaNs in the `difference` become 0."""
        from scipy.ndimage import maximum_filter, minimum_filter, uniform_filter

        missing = ~np.isfinite(difference).all(axis=0)
        difference[:, missing] = 0
        sizes, known = np.abs(difference).max(axis=0), reduced(np.asarray(missing, np.float32), 2) == 0
        excess = self._excess_in_highlights(difference, sizes)
        halved = reduced(difference, 2)
        finest = sum(reduced(plane**2, 2) - half**2 for plane, half in zip(difference, halved, strict=True))
        finest = self._by_band(blurred(np.asarray(finest).clip(0) / excess**2, 1.5), known, 0.5)
        halved /= excess
        sizes /= enlarged(excess, sizes.shape)
        # A cosmic ray is left out by itself, further down. It must not cost all the pixels around it.
        is_far = (np.square(halved).sum(axis=0) > FAR**2 / 3 * finest[self.bands]).astype(np.float32)
        halved *= (is_far == 0) | (uniform_filter(is_far, 5) > 0.2)
        agree = np.ones(known.shape, np.float32)
        # Things with detail show in the first, and faint wide ones in the second. Colour noise would hide grey ones.
        grey = blurred(halved.mean(axis=0, keepdims=True), 0.7)
        for planes, reach, kept in ((halved, 1.3, 0.25), (blurred(halved, 2), 2, 0.005), (grey, 1.3, 0.04)):
            energy = blurred(np.square(planes).sum(axis=0), reach)
            usual, high = (self._by_band(energy, known, share) for share in (0.5, 0.75))
            limit = np.maximum(2.2 * usual, usual + 8 * (high - usual))
            # A passer-by may fill a whole band. But noise grows with brightness alike at all scales.
            ratios = limit[finest > 0] / finest[finest > 0]
            limit = np.minimum(limit, 2.5 * np.median(ratios) * finest) if ratios.size else limit
            # Where most pixels catch no photon, one that does is still noise. `kept` is the share of its variance.
            limit = np.maximum(limit, np.float32(2 * kept * len(planes) * self.step**2 + 1e-12))
            agree = np.minimum(agree, (2 - energy / limit[self.bands]).clip(0, 1))
        limit = np.maximum(2 * self._by_band(sizes[::2, ::2], known & (agree == 1), 0.99), 4.5 * self.step)
        is_spike = sizes > enlarged(limit[self.bands], sizes.shape)
        weights = enlarged(np.minimum(agree, blurred(minimum_filter(agree, 3), 1)), sizes.shape)
        return np.asarray(weights * ~(maximum_filter(is_spike, 3) | missing), np.float32)

    def _excess_in_highlights(self, difference: Floats, sizes: Floats) -> Floats:
        """Return for each 2x2 pixels how much noisier they are than most. Stars are too few to have bands of their own.

        A place counts as bright only if it is in both frames, which a cosmic ray is not.
        """
        from scipy.ndimage import maximum_filter

        tone, noise = reduced(self.grey + np.minimum(difference.mean(axis=0), 0), 2), reduced(sizes, 2)
        start, level = (
            np.quantile(_some(tone), 0.9),
            float(np.mean(_some(noise).clip(max=np.quantile(_some(noise), 0.9)))),
        )
        level = max(level, self.step / 2) or 1.0
        ranks = np.log2(((tone - start) / level).clip(1)).astype(np.uint8)
        own, bright, factors = noise[ranks > 0], ranks[ranks > 0], [1.0]
        for rank in range(1, int(ranks.max()) + 1):
            found = np.quantile(some, 0.6) / level if len(some := own[bright == rank]) >= 5 else 1.5 * factors[-1]
            factors.append(float(np.clip(found, factors[-1], 2.5 * factors[-1])))
        return np.asarray(maximum_filter(np.array(factors, np.float32)[ranks], 3))

    def _by_band(self, values: Array, usable: Array, share: float) -> Floats:
        """Return a quantile for each band. One with too few pixels takes that of the band before, or of all."""
        values, bands, usable = map(_some, (values, self.bands, usable))
        values, bands = values[usable], bands[usable]
        found = [np.quantile(values, share) if values.size else 0.0]
        for band in range(len(BANDS) + 1):
            own = values[bands == band]
            found.append(np.quantile(own, share) if len(own) >= FEWEST else found[-1])
        return np.array(found[1:], np.float32)


def _some(plane: Array) -> Array:
    step = 1 + int((plane.size / SAMPLED) ** 0.5)
    return plane[::step, ::step].ravel()
