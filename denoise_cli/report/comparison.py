"""`bench`'s results as the papers print them: a block for each noise, with methods down and sigmas across."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from denoise_cli.report.records import Means, Report, Variant, mean, shown_level
from denoise_cli.report.summary import signed
from denoise_cli.report.text import printable

NOISY = "noisy input"
PSNR, SSIM, CHANGE = "PSNR dB", "SSIM", "change dB"
NO_RESULT = "-"

Level = float | str


@dataclass(frozen=True)
class Cell:
    text: str = ""
    best: bool = False


@dataclass(frozen=True)
class Block:
    """One kind of noise. `scores` has a column for each measure and level.

    A column's first cell is the noisy input's, and the others are the methods'.
    """

    title: str
    methods: list[str]
    levels: list[str]
    scores: dict[str, list[list[Cell]]]
    seconds: list[Cell]

    def split(self, most: int) -> Iterator["Block"]:
        """Yield blocks of about equal width with at most this many levels, for where one would be too wide."""
        count = -(-len(self.levels) // most)
        width = -(-len(self.levels) // count)
        for start in range(0, len(self.levels), width):
            part = slice(start, start + width)
            scores = {measure: columns[part] for measure, columns in self.scores.items()}
            yield Block(self.title, self.methods, self.levels[part], scores, self.seconds)


class Comparison:
    """The means of a run, by method, noise and level, each in the order that the user gave."""

    def __init__(self, report: Report) -> None:
        self.methods: list[str] = report.options["method"]
        self.noises: list[str] = report.options["noise"]
        self.levels: list[Level] = report.options["sigma"]
        self._centred, self._trials = report.options["center_noise"], report.options["trials"]
        self._means = {means.variant: means for means in report.means()}
        self._images = max((means.images for means in self._means.values()), default=0)

    def title(self, noise: str) -> str:
        centring = ", centred" if self._centred else ", not centred"
        return f"{noise} noise" + centring * (noise == "exponential")

    def complete(self, method: str, noise: str, level: Level) -> Means | None:
        """Return a method's means, unless it lacks an image that others have: then they cannot be compared."""
        means = self._means.get(Variant(method, noise, level))
        return means if means and means.images == self._images else None

    def noisy_psnr(self, noise: str, level: Level) -> float | None:
        return next((means.psnr_noisy for means in self._at(noise, level) if means), None)

    def seconds(self, method: str, noises: Sequence[str]) -> float | None:
        """Return a method's mean time over all levels of these noises."""
        found = (self.complete(method, noise, level) for noise in noises for level in self.levels)
        return mean(means.seconds for means in found if means)

    def blocks(self) -> list[Block]:
        return [self._block(noise) for noise in self.noises] if self._means else []

    def notes(self, mark: str) -> list[str]:
        """Return the sentences that explain the blocks. `mark` is how the best is shown."""
        gaps = any(None in self._at(noise, level) for noise in self.noises for level in self.levels)
        applies = {
            f"{mark} marks the best of each column.": len(self.methods) > 1 and self._trials == 1,
            f"After ± is the standard deviation over {self._trials} trials.": self._trials > 1,
            f"{mark} marks a best score that leads by more than that.": len(self.methods) > 1 and self._trials > 1,
            f"Scores are means over {self._images} images.": self._images > 1,
            "Seconds are the mean for one image on one core.": True,
            "A dash stands where a method failed or was stopped on some image.": gaps,
        }
        return [note for note in applies if applies[note] and self._means]

    def _at(self, noise: str, level: Level) -> list[Means | None]:
        return [self.complete(method, noise, level) for method in self.methods]

    def _block(self, noise: str) -> Block:
        def values(field: str, level: Level) -> list[float | None]:
            return [getattr(means, field) if means else None for means in self._at(noise, level)]

        def scored(score: str, spell: Callable[[float], str], level: Level, noisy: float | None = None) -> list[Cell]:
            means, spreads = values(score, level), values(f"{score}_spread", level)
            return _with_spreads(_column(means, spell, max, noisy), means, spreads, spell)

        scores = {
            PSNR: [scored("psnr", "{:.2f}".format, each, self.noisy_psnr(noise, each)) for each in self.levels],
            SSIM: [scored("ssim", "{:.4f}".format, each) for each in self.levels],
        }
        if any(means.psnr_change is not None for means in self._means.values()):
            scores[CHANGE] = [_column(values("psnr_change", each), signed) for each in self.levels]
        seconds = _column([self.seconds(method, [noise]) for method in self.methods], "{:.3f}".format, min)
        methods, levels = list(map(printable, self.methods)), list(map(shown_level, self.levels))
        return Block(self.title(noise), methods, levels, scores, seconds)


def _column(
    values: list[float | None],
    spell: Callable[[float], str],
    choose: Callable[[list[float]], float] | None = None,
    noisy: float | None = None,
) -> list[Cell]:
    """Return a column's cells, with the value that `choose` picks marked. Values that are printed alike tie."""
    known = [value for value in values if value is not None]
    best = spell(choose(known)) if choose and len(known) > 1 else None
    texts = [NO_RESULT if value is None else spell(value) for value in values]
    return [Cell("" if noisy is None else spell(noisy)), *(Cell(text, text == best) for text in texts)]


def _with_spreads(
    cells: list[Cell], values: list[float | None], spreads: list[float | None], spell: Callable[[float], str]
) -> list[Cell]:
    """Return the column with each score's spread. The best stays marked only if it leads by more than both spreads."""
    if all(spread is None for spread in spreads):
        return cells
    ranked = sorted((value, spread or 0) for value, spread in zip(values, spreads, strict=True) if value is not None)
    best, most = ranked.pop()
    leads = sum(cell.best for cell in cells) == 1 and all(best - value > max(most, own) for value, own in ranked)
    texts = ("" if spread is None else f"±{spell(spread)}" for spread in (None, *spreads))
    return [Cell(cell.text + text, cell.best and leads) for cell, text in zip(cells, texts, strict=True)]
