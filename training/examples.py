"""The mix of content and noise that the networks learn from, and what is true of each example."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from denoise_cli.network.spectrum import SCALES
from denoise_cli.planes.arrays import Array
from denoise_cli.planes.color import OPPONENT
from training import noises
from training.drawings import log_uniform
from training.pictures import Cutter, Pictures

CELL = 2**SCALES
GREY = 0.55  # Of the examples that may be either.


@dataclass(frozen=True)
class Example:
    """(H, W, 1 or 3) pictures. `exact` noise is white and Gaussian; `compression` is a JPEG's error alone."""

    clean: Array
    noisy: Array
    exact: bool = False
    compression: bool = False

    def planes(self) -> tuple[Array, Array]:
        """The noisy picture and its noise, as (3, H, W) opponent planes. Grey has empty chromas."""
        noise = self.noisy - self.clean
        return opponent(self.noisy), opponent(noise if self.exact else noise - noise.mean(axis=(0, 1)))


def opponent(picture: Array) -> Array:
    mixing = OPPONENT if picture.shape[2] == 3 else np.eye(3, 1)
    return np.asarray((picture @ mixing.T).transpose(2, 0, 1), np.float32)


def _fine_detail(crop: Array) -> float:
    return float(np.sqrt(np.abs(np.diff(crop[::2, ::2, 1]))).mean())


def levels_by_scale(noise: Array) -> Array:
    """The deviation of Haar coefficients, from fine to coarse, of luminance and chroma: (2, SCALES).

    Cells count by their own noise, so that blank or clipped areas do not dilute the level of the rest.
    """
    rows, columns = noise.shape[1] // CELL, noise.shape[2] // CELL
    totals = []
    for _ in range(SCALES + 1):
        totals.append(np.square(noise).reshape(3, rows, noise.shape[1] // rows, columns, -1).sum(axis=(2, 4)))
        if len(totals) <= SCALES:
            noise = (noise[:, ::2, ::2] + noise[:, 1::2, ::2] + noise[:, ::2, 1::2] + noise[:, 1::2, 1::2]) / 2
    counts = 3 * 4.0 ** np.arange(SCALES)[::-1]
    energy = -np.diff(totals, axis=0) / counts[:, None, None, None]
    weights = np.sqrt(energy[:2].sum(axis=(0, 1)).clip(1e-12))
    variance = (energy * weights).sum(axis=(2, 3)).clip(0) / weights.sum()
    return np.sqrt([variance[:, 0], variance[:, 1:].mean(axis=1)])


@dataclass(frozen=True)
class Simulator:
    """Each example is `across` x `across` blocks from one picture. A share `busy` are the busier of two."""

    pictures: Pictures
    rng: Generator
    side: int
    across: int = 1
    busy: float = 0.7

    def draw(self, shares: dict[Callable[["Simulator"], Example], float]) -> Example:
        kinds, chances = list(shares), np.array(list(shares.values()))
        return kinds[self.rng.choice(len(kinds), p=chances / chances.sum())](self)

    def _blocks(self, cut: Cutter) -> Array:
        def block() -> Array:
            crops = [cut(self.side) for _ in range(1 + (self.rng.random() < self.busy))]
            return max(crops, key=_fine_detail)

        return np.vstack([np.hstack([block() for _ in range(self.across)]) for _ in range(self.across)])

    def _content(self, drawn: float, *kinds: str, grey: float = GREY, zoom: float | None = None) -> Array:
        rng = self.rng
        zoom = zoom or rng.choice([1, rng.uniform(0.5, 1), rng.uniform(1, 2.5)], p=[0.62, 0.2, 0.18])
        cut = self.pictures.drawing(rng, *kinds) if rng.random() < drawn else self.pictures.photograph(rng, zoom)
        picture = self._blocks(cut)
        return picture @ rng.dirichlet([3, 3, 3])[:, None].astype(np.float32) if rng.random() < grey else picture

    def _texture(self, grey: float) -> Array:
        """Fine detail all over: what is most easily taken for noise."""
        rng = self.rng
        if rng.random() < 0.35:
            cut = self.pictures.drawing(rng, "turf")
        else:
            cuts = [self.pictures.photograph(rng, min(1, rng.uniform(0.3, 1.3))) for _ in range(5)]
            cut = max(cuts, key=lambda cut: _fine_detail(cut(self.side)))
        picture = replace(self, busy=1)._blocks(cut) * rng.uniform(1, 1.5)
        picture = picture.mean(axis=2, keepdims=True) if rng.random() < grey else picture
        return picture + rng.uniform(-0.5, 0.8) * (picture - ndimage.gaussian_filter(picture, 1, axes=(0, 1)))

    def _sigma(self) -> float:
        return log_uniform(self.rng, 10, 55) if self.rng.random() < 0.7 else log_uniform(self.rng, 1.5, 120)

    def white(self) -> Example:
        clean = self._content(0.18, grey=0.3)  # Colour takes longer to learn.
        if self.rng.random() < 0.03:  # As the planes of a stack's transform along time: sparse, around zero.
            clean = (clean - np.roll(clean, self.rng.integers(-2, 3, 2), (0, 1))) * self.rng.uniform(0.2, 1)
        return Example(clean, noises.white(clean, self._sigma(), self.rng), exact=True)

    def detector(self) -> Example:
        clean = self._content(0.6, "cells", "stars", "page", grey=0.8).clip(0, 255)
        return Example(clean, noises.detector(clean, log_uniform(self.rng, 2, 35), self.rng))

    def counts(self) -> Example:
        clean, noisy = noises.stabilised_counts(self._fluorescence(), self.rng)
        return Example(8 * clean, 8 * noisy)

    def photons(self) -> Example:
        return Example(*noises.photomultiplier(self._fluorescence(), self.rng))

    def _fluorescence(self) -> Array:
        """Often on a background with next to no light."""
        picture = self._content(0.75, "cells", "cells", "stars", grey=0.85)
        return (picture - np.quantile(picture, self.rng.uniform(0, 0.5)) * (self.rng.random() < 0.5)).clip(0, 255)

    def speckle(self) -> Example:
        clean, noisy = noises.log_speckle(self._content(0.4, "mosaic", "dead_leaves", grey=0.7), self.rng)
        return Example(20 * clean, 20 * noisy)

    def grain(self) -> Example:
        clean = self._content(0.1, grey=0.7, zoom=log_uniform(self.rng, 1, 3)).clip(0, 255)
        return self._stored(clean, noises.grain(clean, log_uniform(self.rng, 2.5, 22), self.rng), 0.2)

    def camera(self) -> Example:
        rng = self.rng
        clean = self._content(0.1, grey=0, zoom=log_uniform(rng, 1, 4)).clip(0, 255)
        clean *= min(1, rng.uniform(0.3, 1.6))
        noisy = noises.sensor(clean, rng)
        if rng.random() < 0.2:
            return self._stored(clean, noisy, 0.2)
        return self._stored(clean, noises.processed(clean, noisy, rng), 0.7)

    def phone(self) -> Example:
        clean, noisy = np.split(self._blocks(self.pictures.pair(self.rng)), 2, axis=2)
        if self.rng.random() < 0.7:
            return Example(clean, noisy)
        return self._stored(clean, noises.processed(clean, noisy, self.rng), 0.7)

    def compressed(self) -> Example:
        clean = noises.rounded(self._content(0.55, "page", "page", "chart", "dead_leaves", grey=0.35))
        return Example(clean, noises.jpeg(clean, int(self.rng.triangular(10, 80, 94)), self.rng), compression=True)

    def clean(self) -> Example:
        """Often reduced and sharpened, which makes fine texture look the most like noise."""
        rng = self.rng
        picture = self._content(0.3, grey=0.42, zoom=rng.choice([1, rng.uniform(0.25, 1), 1.6], p=[0.45, 0.45, 0.1]))
        if rng.random() < 0.3:
            picture = picture + rng.uniform(0.2, 1) * (picture - ndimage.gaussian_filter(picture, 1, axes=(0, 1)))
        noisy = noises.rounded(noises.white(picture, rng.choice([0, 0, 0, rng.uniform(0, 1)]), rng))
        return Example(picture.clip(0, 255), noisy)

    def texture(self) -> Example:
        picture = self._texture(grey=0.45)
        return Example(picture.clip(0, 255), noises.rounded(picture))

    def noisy_texture(self) -> Example:
        """A little noise must not make all of a texture count as noise."""
        rng = self.rng
        clean, sigma = self._texture(grey=0.5).clip(0, 255), log_uniform(rng, 2, 16)
        return self._stored(clean, rng.choice([noises.white, noises.detector, noises.grain])(clean, sigma, rng), 0.25)

    def dithered(self) -> Example:
        """Clean: in a screenshot or an icon, the dots are the picture."""
        rng = self.rng
        picture = noises.dithered(self._content(0.4, grey=0), int(log_uniform(rng, 2, 16)))
        if rng.random() < 0.6:
            page = self._blocks(self.pictures.drawing(rng, "page", "chart"))
            edge = rng.integers(len(picture) // 4, len(picture))
            picture[edge:], picture[:, edge:] = page[edge:], page[:, edge:]
        picture = noises.rounded(picture.mean(axis=2, keepdims=True) if rng.random() < 0.3 else picture)
        return Example(picture, picture)

    def clean_but_stabilised(self) -> Example:
        """As the meter sees a clean picture whose texture the plain statistics took for shot noise or speckle."""
        example = self.texture() if self.rng.random() < 0.5 else self.clean()
        power, toe = self.rng.uniform(0.05, 0.6), log_uniform(self.rng, 5, 60)
        bent = (example.noisy + toe) ** power
        bent = (bent - bent.min()) * self.rng.uniform(1, 1.6) * 255 / ((255 + toe) ** power - toe**power)
        return Example(bent, bent)

    def stored_white(self) -> Example:
        clean = self._content(0.25).clip(0, 255)
        return self._stored(clean, noises.white(clean, log_uniform(self.rng, 1.5, 60), self.rng), 0.4)

    def _stored(self, clean: Array, noisy: Array, as_jpeg: float) -> Example:
        if self.rng.random() < 0.12:
            clean, noisy = (picture.mean(axis=2, keepdims=True) for picture in (clean, noisy))
        if self.rng.random() < as_jpeg:
            return Example(
                clean,
                noises.jpeg(
                    noisy, int(self.rng.choice([75, *self.rng.uniform([55, 80, 90], [85, 100, 100])])), self.rng
                ),
            )
        return Example(clean, noises.rounded(noisy))
