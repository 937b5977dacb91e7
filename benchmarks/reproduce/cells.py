"""A paper's figure beside ours."""

import numpy as np


class Cells:
    """Formats cells, and remembers how far each was from the paper."""

    def __init__(self) -> None:
        self.cells: list[tuple[float, float]] = []

    def __call__(self, paper: float, measured: float) -> str:
        self.cells.append((paper, measured))
        return f"{paper:.2f} / {measured:.2f}"

    def verdict(self) -> str:
        """A claim counts as reproduced unless we are more than 0.3 dB below it."""
        errors = np.array([measured - paper for paper, measured in self.cells])
        text = f"{len(errors)} cells, {errors.mean():+.2f} dB on average, {np.sqrt(np.mean(errors**2)):.2f} rms"
        if (misses := int((errors < -0.3).sum())) == 0:
            return f"{text}. Reproduced: no cell is more than 0.3 dB below the paper."
        paper, measured = self.cells[errors.argmin()]
        return f"{text}. **Not reproduced in {misses}**; at worst the paper has {paper:.2f} and we {measured:.2f}."
