"""Denoising what differs between the aligned frames of a stack and their mean.

Each plane of a transform along time is denoised as a picture. That is the pilot for ridge regression on similar
patches from all the frames, which follows whatever moves.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from denoise_cli.auto.filtering import ORIENTATIONS, Orientation, noise_in, replace_by_noise
from denoise_cli.auto.frames.courses import cosines, fitted_basis, standing_out
from denoise_cli.auto.frames.differences import SAME, Noise
from denoise_cli.auto.frames.events import measured_error, restore_events, sharpen_onsets, white_error
from denoise_cli.auto.frames.finishing import read_in
from denoise_cli.auto.frames.pile import Pile
from denoise_cli.auto.network.matching import WINDOW
from denoise_cli.auto.network.meter import Reading
from denoise_cli.auto.network.spectrum import Spectrum
from denoise_cli.auto.noise.model import NoiseModel
from denoise_cli.auto.ridge.mixing import Ramp, mixed
from denoise_cli.auto.scaling import TOLD_LEVEL
from denoise_cli.auto.settings import Settings
from denoise_cli.planes.arrays import Floats
from denoise_cli.planes.color import from_opponent, to_opponent
from denoise_cli.planes.scale import SMALLEST_SIGMA
from denoise_cli.planes.tiling import Tile, overwrite_tiles, widened
from denoise_cli.runtime.parallel import in_order

# Tiles start at multiples of their margin, so that the filter's windows lie alike in all.
TILE, MARGIN, FAST_MARGIN = (384, 384), 2 * WINDOW, 24
# For each pass along time, into how many parts it cuts the window. The passes are averaged.
PARTS = {"fast": (1,), "normal": (1,), "high": (1, 2), "max": (1, 2, 3, 1, 2, 4)}
# Groups from so small a search leave more noise than the pilot where nothing moves, or there is no detail.
MUCH_CHANGE, MUCH_DETAIL, MUCH_MOTION = Ramp(0.015), Ramp(0.15), Ramp(0.02)
FARTHEST = 4.0  # Sigmas. Beyond its border a frame is mirrored, and what differs more from the scene is no noise.
QUIET = 0.004  # Of the planes. If less stands out, the scene is still.

Filter = Callable[[Floats, Orientation], Floats]


@dataclass(frozen=True)
class Changes:
    """The `noise` is that of the mean, and each frame has `levels` times as much. `model` is for one of level 1.

    The time course `typical` shows the noise best.
    """

    noise: Noise
    levels: Floats
    typical: Floats
    model: NoiseModel
    settings: Settings

    @classmethod
    def of(cls, noise: Noise, levels: Floats, settings: Settings, lingers: bool = False) -> "Changes":
        """The quickest course holds the least of what truly changes, but also of noise that `lingers`."""
        read = None if noise.is_white else read_in(noise.even_draw, "correlated")
        return cls(
            noise, levels, cosines(levels)[len(levels) // 3 if lingers else -1], read or noise.as_white, settings
        )

    def replace_by_noise(self, pile: Pile, still: Floats, stand_in: Floats) -> None:
        """Overwrite the pile's planes with their noise. `still` is their denoised mean."""
        margin, levels = FAST_MARGIN if self.settings.effort == "fast" else MARGIN, self.levels[:, None, None, None]

        def of_tile(tile: Tile) -> Floats:
            area, inside = widened(tile, margin, still.shape)
            frames, known, scene = (each[..., *area.index] for each in (pile.planes, pile.known[:, None], still))
            deviations = self.noise.law.deviation(scene) * levels
            noisy = (np.where(known, frames, stand_in[:, *area.index]) - scene) / deviations
            noise = (frames - scene) / deviations - self._denoised(noisy, self.noise.law.stabilised(scene) / levels[0])
            return np.asarray(
                (np.where(known, noise, noise.clip(-FARTHEST, FARTHEST)) * deviations)[..., *inside.index]
            )

        overwrite_tiles(pile.planes, of_tile, TILE, margin, multiple=margin, in_turn=True)

    def _denoised(self, frames: Floats, scene: Floats) -> Floats:
        """Return the true changes. All is in units of a frame's noise."""
        effort, is_white, count = self.settings.effort, not self.model.calibration, len(frames)
        strengths = self.settings.strengths(len(scene)) if is_white else np.ones(len(scene))
        units = np.array(self.model.spectrum.units)[[0, 1, 1][: len(scene)]] * np.where(strengths, strengths, 1)
        # No noise is wider than the picture, and the network's errors grow with its unit.
        units = units.clip(max=np.ptp(frames) + np.ptp(scene)).clip(SMALLEST_SIGMA).astype(np.float32)[:, None, None]
        for planes in (*frames, scene):
            to_opponent(planes)
        frames /= units
        scene /= units
        noise = np.tensordot(self.typical, frames, 1)
        estimate, alone = np.zeros_like(frames), self._filter(noise * units, units)
        for orientation, number in zip(ORIENTATIONS, PARTS[effort], strict=False):
            for start, stop in pairwise(np.linspace(0, count, min(number, -(-count // 2)) + 1).round().astype(int)):
                part = self._along_time(frames, slice(start, stop), scene, noise, alone, orientation)
                estimate[start:stop] += part / len(PARTS[effort])
        noisy, estimate = frames.swapaxes(0, 1), estimate.swapaxes(0, 1)
        if is_white and effort != "fast" and self.levels.max() < SAME * self.levels.min():
            _follow_motion(estimate, noisy, scene[:, None], effort)
        error = white_error(self.noise.tails) if self.noise.is_white else measured_error(noisy)
        sharpen_onsets(estimate[0], noisy[0], error)
        restore_events(estimate, noisy, error)
        estimate = np.ascontiguousarray(estimate.swapaxes(0, 1) * units)
        for planes in estimate:
            from_opponent(planes)
        return estimate

    def _along_time(
        self, frames: Floats, part: slice, scene: Floats, noise: Floats, alone: Filter, way: Orientation
    ) -> Floats:
        """Return a part of the frames, denoised plane by plane. Of the whole, the mean has been denoised already."""
        basis, is_strong = cosines(self.levels[part]), np.zeros(len(frames[part]), bool)
        if len(basis) == len(frames):
            basis, is_strong = fitted_basis(frames, self.levels, self.noise.is_white)
        planes, shares = np.tensordot(basis, frames[part], 1), np.ones((len(basis), 1, 1, 1), np.float32)
        # The filter leaves some of the noise. That is worth it only for white noise, in a scene that changes.
        if self.noise.is_exact and not (self.noise.is_white and is_strong.any()):
            found = standing_out(planes, noise)
            if not self.noise.is_white or found.mean() < QUIET:
                found[found.max(axis=(1, 2, 3)) < 0.5], found[is_strong] = 0, 1
                shares = 1 - (1 - found) * self.settings.strengths(len(noise)).clip(max=1)[:, None, None]

        def denoised(at: int) -> Floats:
            if not shares[at].any():
                return np.zeros_like(noise)
            # The mean of a part is denoised as the picture that it is, which gives a second opinion on the scene.
            under = basis[at].sum() * scene if at == 0 and len(basis) == len(frames[part]) else np.float32(0)
            return np.asarray(shares[at] * (alone(planes[at] + under, way) - under))

        return np.tensordot(basis.T, np.array(list(in_order(denoised, range(len(planes))))), 1)

    def _filter(self, noise: Floats, units: Floats) -> Filter:
        """Return what denoises one picture that has this noise, divided by `units`."""
        once = replace(self.settings, effort=self.settings.plain_effort)
        if not (calibration := self.model.calibration):
            told = Reading.told(Spectrum.white(TOLD_LEVEL).levels)
            return lambda picture, way: (
                picture - noise_in(picture * TOLD_LEVEL, told, once.effort, [way], (0, 0)) / TOLD_LEVEL
            )
        step = np.float32(calibration.scale.step)
        reading = calibration.read(noise / step)

        def without_what_was_read(picture: Floats, _: Orientation) -> Floats:
            replace_by_noise(found := picture * (units / step), reading, once, (0, 0))
            return np.asarray(picture - found * (step / units))

        return without_what_was_read


def _follow_motion(estimate: Floats, noisy: Floats, scene: Floats, effort: str) -> None:
    """Refine (C, frames, H, W) changes to a scene, in place, where there is detail that moves."""
    from denoise_cli.auto.ridge.regression import regress
    from denoise_cli.auto.ridge.schedule import rounds_across_frames

    moving = MUCH_MOTION.weights(estimate.std(axis=1, keepdims=True))
    if moving.max() > 0.1:
        pilot = estimate + scene
        refined = mixed(pilot, regress(noisy + scene, pilot, rounds_across_frames(effort)), MUCH_CHANGE, 0)
        estimate += MUCH_DETAIL.weights(pilot - np.roll(pilot, (2, 3), axis=(2, 3))) * moving * (refined - pilot)
