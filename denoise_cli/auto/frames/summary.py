"""What is measured once for a whole stack or a large plane, so that all of its pieces are treated alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from denoise_cli.auto.areas import with_holes
from denoise_cli.auto.noise.measure import Hints, measure_frames, with_own_defects
from denoise_cli.auto.noise.model import NoiseModel
from denoise_cli.noise.white import estimate_sigma
from denoise_cli.planes.arrays import Array
from denoise_cli.planes.color import is_grey_as_rgb
from denoise_cli.planes.sampling import sample_of

SAME_LEVEL = 1.5  # Frames whose noise differs by more than this factor cannot share a model.


@dataclass(frozen=True)
class Summary:
    """The `model` of the noise, without defects. `level` is that of the finest detail, by which it is recognised."""

    model: NoiseModel
    level: float | None

    @classmethod
    def of(cls, samples: Sequence[Array], hints: Hints) -> "Summary | None":
        """Measure on samples of some frames. Return None if their noise differs: each window then measures its own."""
        levels = [estimate_sigma(sample) for sample in samples]
        if max(levels) > SAME_LEVEL * min(levels):
            return None
        return cls(measure_frames(_channels(samples), hints)[0].without_maps(), median(levels))

    def of_channel(self, index: int) -> "Summary | None":
        return Summary(self.model.channels[index], None) if self.model.channels else None

    def describes(self, frames: Sequence[Array]) -> bool:
        """Return whether a window has this noise. It may belong to a scene that the sample missed."""
        if self.level is None or len(frames) == 1:
            return True
        level = estimate_sigma(sample_of(frames[len(frames) // 2]))
        return self.level / SAME_LEVEL <= level <= self.level * SAME_LEVEL


def measure_window(frames: Sequence[Array], hints: Hints, summary: Summary | None) -> list[NoiseModel]:
    """Return each frame's model: the summary's if that fits, with the defects that these frames have."""
    channels = _channels(frames)
    if summary and summary.model.colour == (len(channels[0]) == 3) and summary.describes(frames):
        return with_own_defects(summary.model, channels, hints)
    return measure_frames(channels, hints)


def _channels(frames: Sequence[Array]) -> list[Array]:
    grey = all(frame.ndim == 2 or is_grey_as_rgb(frame) for frame in frames)
    return [np.atleast_3d(with_holes(frame)).transpose(2, 0, 1)[: 1 if grey else 3] for frame in frames]
