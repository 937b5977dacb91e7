"""The paper's rule and its rivals. Each gives a coefficient's loss, 1 - gain, from its energy S."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from denoise_cli.methods.neighshrink.subbands import Subbands
from denoise_cli.planes.arrays import Array

TINY = 1e-20  # Keeps flat pictures from dividing by zero.


@dataclass(frozen=True)
class Terms:
    """What the formulas need besides S. `side` is the paper's M, and `least` and `most` are its equation (3)."""

    sigma: float
    side: float
    level: int
    least: float
    most: float
    scale: float

    @property
    def reduced_side(self) -> float:
        """M-hat"""
        return math.ldexp(self.side, -self.level)

    @property
    def factor(self) -> float:
        """t, equation (5)"""
        return self.sigma * math.sqrt(_log(self.reduced_side / self.level))

    def universal(self, side: float) -> float:
        """The square of Donoho's threshold for side x side samples."""
        return 2 * self.sigma**2 * _log(side**2)


def as_printed(energy: Array, at: Terms) -> Array:
    """Equations (4) and (6)."""
    root = np.sqrt(energy)
    threshold = (at.most - root * at.factor) / (at.most + at.least + TINY)
    loss: Array = (at.scale * threshold / root).clip(0, 1) ** at.level
    return loss


def adaptive(energy: Array, at: Terms) -> Array:
    """The reading of equations (4) and (6) that meets the paper's tables."""
    ratio = (at.most - energy) / (at.most + at.least + TINY) * (at.scale * at.factor * at.sigma**2 / 2) / energy
    loss: Array = ratio.clip(0, 1, out=ratio) ** (at.level / 2)
    return loss


def classic(energy: Array, at: Terms) -> Array:
    """NeighShrink, of Chen and Bui (2003)."""
    return at.scale * at.universal(at.side) / energy


def iawdmbnc(energy: Array, at: Terms) -> Array:
    """Inferred from the paper's column, the 0.75 and the sigma / 10 too."""
    faintness = (at.most - energy) / (at.most - at.least + TINY)
    loss: Array = faintness * (at.scale * 0.75 * at.universal(at.side) * at.sigma / 10) / energy
    return loss


def iidmwt(energy: Array, at: Terms) -> Array:
    """Inferred likewise."""
    return at.scale * at.universal(at.reduced_side) * (at.sigma / 10) / energy


FORMULAS = {"adaptive": adaptive, "as-printed": as_printed, "classic": classic, "iawdmbnc": iawdmbnc, "iidmwt": iidmwt}


@dataclass(frozen=True)
class Formula:
    """One of FORMULAS, set up for one picture."""

    loss: Callable[[Array, Terms], Array]
    window: int
    scale: float
    sigma: float
    side: float

    @property
    def needs_survey(self) -> bool:
        return self.loss not in (classic, iidmwt)

    def survey(self, subbands: Subbands) -> Array:
        """(bands, 2): the least and the greatest S."""
        return np.array([(inner.min(), inner.max()) for inner in map(subbands.inner, subbands.energies(self.window))])

    def losses(self, subbands: Subbands, surveys: Array) -> Iterator[Array]:
        """For each band, given the `survey` of each tile. Only `iawdmbnc` takes S's extremes band by band."""
        for index, energy in enumerate(subbands.energies(self.window)):
            seen = surveys[:, index] if self.loss is iawdmbnc else surveys
            terms = Terms(self.sigma, self.side, subbands.level, float(seen.min()), float(seen.max()), self.scale)
            with np.errstate(over="ignore"):
                loss = self.loss(energy + TINY, terms)
            yield loss


def _log(value: float) -> float:
    """On tiny images the formulas' logarithms would turn negative."""
    return math.log(max(value, 1.0))
