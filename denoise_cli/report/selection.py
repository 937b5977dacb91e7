"""Which crops a run keeps for its HTML report. Each takes about 300 kB of the page."""

import math
from collections.abc import Sequence

from denoise_cli.report.records import Key, Preview, Row, Variant

MOST_PREVIEWS = 48
MOST_NAMED = 500  # Further ones, of pictures that the page says something about.
FEWEST_LINEUPS = 6


class Selection:
    """`names` and `variants` are those of all the run's jobs."""

    def __init__(self, names: Sequence[str], variants: Sequence[Variant]) -> None:
        self._kept: list[tuple[Row, Preview]] = []
        self._lineups = _lineups(names, variants) if variants else None

    def add(self, row: Row, preview: Preview) -> None:
        if self._lineups is not None:
            self._kept += [(row, preview)] * ((row.name, *row.key[2:]) in self._lineups)
            return
        self._kept.append((row, preview))
        self._kept.sort(key=lambda pair: pair[0].concern())
        risen = max((row for row, _ in self._kept), key=lambda row: row.psnr_change or 0)
        named = (pair for pair in self._kept[MOST_PREVIEWS:] if pair[0] is risen or _is_named(pair[0]))
        self._kept[MOST_PREVIEWS:] = list(named)[:MOST_NAMED]

    def previews(self) -> dict[Key, Preview]:
        return {row.key: preview for row, preview in self._kept}


def _is_named(row: Row) -> bool:
    return bool(row.problems() or row.warnings or row.noise_removed or row.defects_kept or row.psnr == math.inf)


def _lineups(names: Sequence[str], variants: Sequence[Variant]) -> set[tuple[object, ...]]:
    """Return as many cases as there is room for, each with another picture and another noise than the one before."""
    noises = list(dict.fromkeys((variant.noise, variant.level) for variant in reversed(variants)))
    room = max(FEWEST_LINEUPS, len(noises), MOST_PREVIEWS // len({variant.method for variant in variants}))
    period = math.lcm(len(names), len(noises))
    return {
        (names[at % len(names)], *noises[(at + at // period) % len(noises)])
        for at in range(min(room, len(names) * len(noises)))
    }
