"""Counting the specks and stripes that `auto` removes, for the reports."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.auto.areas import with_holes
from denoise_cli.auto.noise.model import NoiseModel
from denoise_cli.imagefile.lazy import WHOLE, Area
from denoise_cli.planes.arrays import Array
from denoise_cli.report.records import Row


@dataclass(frozen=True)
class DefectCounts:
    """`kept` names what may be a defect or signal, and so was left."""

    specks: int = 0
    stripes: int = 0
    kept: frozenset[str] = frozenset()

    @classmethod
    def of(cls, model: NoiseModel, values: Array, area: Area = WHOLE) -> "DefectCounts":
        """Count them in an area of the (H, W) or (H, W, 3) values that the model describes."""
        if model.channels:
            return cls.total([cls.of(own, values[..., index], area) for index, own in enumerate(model.channels)])
        specks = 0
        if "specks" in model.removed:
            channels = np.atleast_3d(with_holes(values)).transpose(2, 0, 1)[: 3 if model.colour else 1]
            specks = int(np.count_nonzero(model.defects.speck_mask(channels)[area]))
        return cls(specks, model.defects.stripe_count, frozenset(model.defects.kept))

    @classmethod
    def total(cls, parts: Sequence["DefectCounts"]) -> "DefectCounts":
        kept = frozenset(name for part in parts for name in part.kept)
        return cls(sum(part.specks for part in parts), sum(part.stripes for part in parts), kept)

    def added_to(self, row: Row) -> Row:
        return replace(
            row,
            noise_removed=("specks",) * bool(self.specks) + ("stripes",) * bool(self.stripes) or None,
            specks_removed=self.specks,
            stripes_removed=self.stripes,
            defects_kept=tuple(sorted(self.kept)) or None,
        )
