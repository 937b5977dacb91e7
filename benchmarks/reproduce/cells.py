"""A paper's figures beside ours, and what follows from them."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

TOLERANCE = 0.3  # A claim counts as reproduced unless we are more than this many dB below it.


@dataclass(frozen=True)
class Cell:
    case: str
    method: str
    paper: float
    ours: float


class Cells:
    """Formats a table's cells, and remembers them for the verdicts."""

    def __init__(self) -> None:
        self.cells: list[Cell] = []

    def __call__(self, case: str, method: str, paper: float, ours: float, misprint: bool = False) -> str:
        """A misprint is marked, and counts in no verdict."""
        if not misprint:
            self.cells.append(Cell(case, method, paper, round(ours, 2)))
        return f"{paper:.2f}{'†' * misprint} / {ours:.2f}"

    def verdict(self, method: str | None = None) -> str:
        """How near we come to the paper's figures: all of them, or one method's."""
        cells = [cell for cell in self.cells if method in (None, cell.method)]
        errors = np.round([cell.ours - cell.paper for cell in cells], 2)
        text = f"{len(errors)} cells, {errors.mean():+z.2f} dB on average, {np.sqrt(np.mean(errors**2)):.2f} rms"
        if (misses := int((errors < -TOLERANCE).sum())) == 0:
            return f"{text}. Reproduced."
        worst = cells[errors.argmin()]
        return (
            f"{text}. **Not reproduced in {misses}**; at worst the paper has {worst.paper:.2f} and we {worst.ours:.2f}."
        )

    def ranking(self) -> str:
        """Whether the methods come in the paper's order in each case."""
        upsets = [
            (first, second)
            for first, second in permutations(self.cells, 2)
            if first.case == second.case and first.paper > second.paper and first.ours < second.ours
        ]
        if not upsets:
            return "The paper's ranking holds throughout."
        failed, cases = {first.case for first, _ in upsets}, {cell.case for cell in self.cells}
        first, second = max(upsets, key=lambda pair: pair[0].paper - pair[1].paper + pair[1].ours - pair[0].ours)
        claimed, measured = first.paper - second.paper, second.ours - first.ours
        return (
            f"**The paper's ranking does not hold** in {len(failed)} of {len(cases)} cases. "
            f"{'At worst, on' if len(upsets) > 1 else 'On'} {first.case}, the paper has {first.method} "
            f"{claimed:.2f} dB ahead of {second.method}, where we have it {measured:.2f} dB behind."
        )
