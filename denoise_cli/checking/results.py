"""The figures of a check, and the sentences that sum them up."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

NOTABLE_CHANGE = 0.01  # Of a band's light.
CHANCE = 3.0  # Standard errors.
KEPT = 0.9


@dataclass(frozen=True)
class Band:
    """The pixels around one `brightness`, which are this `share` of all.

    Their mean moved by `difference`, give or take `error`. `change` is that over the mean, and None if the mean is 0.
    """

    brightness: float
    change: float | None
    difference: float
    error: float
    share: float

    @property
    def has_moved(self) -> bool:
        return abs(self.difference) > max(CHANCE * self.error, NOTABLE_CHANGE * abs(self.brightness))


@dataclass(frozen=True)
class Spots:
    """`count` spots of one `width` at half their height. The share `kept` is their mean, give or take `error`."""

    width: int
    contrast: float
    kept: float
    error: float
    count: int


@dataclass(frozen=True)
class Place:
    """A rectangle in which edges were removed. `excess` is how many times more went than noise accounts for."""

    left: int
    top: int
    width: int
    height: int
    excess: float


@dataclass(frozen=True)
class Checked:
    """See `denoise_cli.check`."""

    sample: str
    removed_rms: float
    light: tuple[Band, ...]
    spots: tuple[Spots, ...]
    brief_spots: tuple[Spots, ...]
    structure: tuple[Place, ...]
    structure_share: float
    repeat_gain: float | None
    repeat_error: float | None
    repeat_note: str | None

    def sentences(self) -> list[str]:
        sentences = [f"Checked on {self.sample}.", self._of_light(), self._of_structure()]
        if self.repeat_gain is not None:
            gain = f"{self.repeat_gain:.1f} dB, give or take {max(0.1, self.repeat_error or 0):.1f}"
            sentences.append(f"The true gain is {gain}: {self.repeat_note}.")
        elif self.repeat_note:
            sentences.append(f"No true gain is given: {self.repeat_note}.")
        if not self.spots:
            return [*sentences, "There is no room for test spots."]
        return [*sentences, *_of_spots(self.brief_spots, " that last one frame"), *_of_spots(self.spots, "")]

    def __str__(self) -> str:
        return "\n".join(self.sentences())

    def _of_light(self) -> str:
        def told(band: Band) -> str:
            is_signed = band.change is None or self.light[0].brightness <= 0
            amount = number(abs(band.difference)) if is_signed else f"{abs(band.change or 0):.1%} of their light"
            return f"parts of brightness {number(band.brightness)} {'gain' if band.difference > 0 else 'lose'} {amount}"

        if not (moved := [band for band in self.light if band.has_moved]):
            return f"No band of brightness changes its mean by more than {NOTABLE_CHANGE:.0%}, beyond chance."
        ends = (-1, min(moved, key=self._size)), (1, max(moved, key=self._size))
        return ", and ".join(told(band) for sign, band in ends if sign * band.difference > 0).capitalize() + "."

    def _size(self, band: Band) -> float:
        return band.difference if self.light[0].brightness <= 0 else band.change or 0

    def _of_structure(self) -> str:
        if not self.removed_rms:
            return "Nothing was removed."
        removed = f"What was removed (root mean square {number(self.removed_rms)})"
        if not self.structure:
            return f"{removed} shows none of the picture's edges."
        x, y = (worst := self.structure[0]).left + worst.width // 2, worst.top + worst.height // 2
        share = f"{self.structure_share:.0%}" if self.structure_share >= 0.01 else "under 1%"
        return f"{removed} holds the picture's edges in {share} of the area, most around x={x}, y={y}."


def number(value: float) -> str:
    """Return three digits, or all of a whole number that has up to six."""
    return f"{value:.0f}" if 1e3 <= abs(value) + 0.5 < 1e6 else f"{value:.3g}"


def by_kind(spots: Sequence[Spots]) -> dict[tuple[int, int], list[Spots]]:
    """Return the spots of each width and sign, faintest first."""
    kinds: dict[tuple[int, int], list[Spots]] = {}
    for each in sorted(spots, key=lambda each: (each.width, each.contrast < 0, abs(each.contrast))):
        kinds.setdefault((each.width, 1 if each.contrast > 0 else -1), []).append(each)
    return kinds


def _of_spots(spots: Sequence[Spots], lasting: str) -> Iterator[str]:
    kinds = by_kind(spots)
    for width in dict.fromkeys(width for width, _ in kinds):
        bright, dark = (_threshold(kinds.get((width, sign), [])) for sign in (1, -1))
        start = f"spots {width} pixel{'s' * (width > 1)} wide{lasting} keep"
        if bright and dark:
            yield f"{start.capitalize()} {bright}; dark ones keep {dark.replace(' of their light', '')}."
        else:
            yield f"{start.capitalize()} {bright}." if bright else f"Dark {start} {dark}."


def _threshold(ladder: Sequence[Spots]) -> str | None:
    if not ladder:
        return None
    losing = [index for index, each in enumerate(ladder) if each.kept < KEPT]
    if not losing:
        return f"{KEPT:.0%} of their light at every contrast tried, down to {number(abs(ladder[0].contrast))}"
    if losing[-1] == len(ladder) - 1:
        most = ladder[-1]
        return f"only {max(0, most.kept):.0%} of their light even at a contrast of {number(abs(most.contrast))}"
    low, high = ladder[losing[-1] : losing[-1] + 2]
    contrast = low.contrast * math.pow(high.contrast / low.contrast, (KEPT - low.kept) / (high.kept - low.kept))
    return f"{KEPT:.0%} of their light above a contrast of {number(float(f'{abs(contrast):.2g}'))}"
