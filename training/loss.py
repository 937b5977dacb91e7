"""What the networks learn: the squared error in decibels, and the meter's reading."""

import torch
from torch import Tensor
from torch.nn import functional

from denoise_cli.auto.network.meter import LEVEL_FLOOR
from denoise_cli.auto.network.spectrum import SCALES
from denoise_cli.auto.scale import MOST_UNDONE
from denoise_cli.planes.cells import CELL
from denoise_cli.planes.color import OPPONENT
from training.batches import Batch
from training.models.denoiser import Denoiser
from training.models.meter import Reading

LEAST_ERROR = 0.003  # In units of the noise's variance. Blank crops, whose error nears zero, must not rule the loss.
BY_PLACE = 0.3  # The share of the loss in which each place counts by its own noise, so that the dark is not ignored.
CALM = 0.3  # No place counts more than this quantile of them would: a chance lack of photons must not add weight.
READING_WEIGHT = 1.5
VERDICT_WEIGHTS = (2.4, 0.6, 0.3)  # That a clean picture stays as it is rests on the first.
TAUGHT = 0.5  # The teacher's share of the target. Its result has less of the noise that no network could predict.


def loss(model: Denoiser, batch: Batch, teacher: Denoiser | None = None) -> Tensor:
    removed, reading = removed_noise(model, batch)
    target = batch.noise
    if teacher:
        with torch.no_grad():
            target = target.lerp(removed_noise(teacher, batch)[0], TAUGHT)
    total = decibels(removed - target, batch).mean()
    return (
        total + READING_WEIGHT * len(batch.verdicts) / len(target) * _misreading(reading, batch) if reading else total
    )


def removed_noise(model: Denoiser, batch: Batch) -> tuple[Tensor, Reading | None]:
    """Return what the model takes from R, G and B once the curve is undone, and the meter's reading."""
    shown, reading = model(batch.planes, batch.colour, batch.bend, batch.levels[len(batch.verdicts) :])
    with torch.autocast(shown.device.type, enabled=False):
        in_rgb = torch.einsum("pc,npyx->ncyx", shown.new_tensor(OPPONENT), shown)
        knee, colour = batch.knee[:, None, None, None], batch.colour[:, None, None, None]
        half = (torch.where(colour > 0, in_rgb, shown[:, :1]) / (2 * knee)).clamp(-MOST_UNDONE, MOST_UNDONE)
        # This is knee * (sinh(angle) - sinh(angle - 2 * half)), in a form that loses no digits.
        return 2 * knee * (batch.angle - half).cosh() * half.sinh(), reading


def decibels(error: Tensor, batch: Batch) -> Tensor:
    """Return each example's squared error after filtering over that before."""
    after, before = (functional.avg_pool2d(each.square().mean(1, keepdim=True), CELL) for each in (error, batch.noise))
    invisible = batch.invisible[:, None, None, None]
    after, before = after + LEAST_ERROR * before + invisible, before + invisible
    calm = batch.variance.flatten(1).quantile(CALM, dim=1)[:, None, None, None]

    def ratio(weights: Tensor | float) -> Tensor:
        return 10 * ((after * weights).sum(dim=(1, 2, 3)) / (before * weights).sum(dim=(1, 2, 3))).log10()

    return ratio(1.0).lerp(ratio(1 / (batch.variance + calm + invisible)), BY_PLACE)


def _misreading(reading: Reading, batch: Batch) -> Tensor:
    """Count the levels' absolute error, so that the meter gives medians. Its doubt is its guess of that error."""
    blind = len(batch.verdicts)
    errors = (reading.log_levels - (batch.levels[:blind] + LEVEL_FLOOR).log()).abs()
    luminance, chroma = errors.unflatten(1, (2, SCALES)).mean(dim=2).unbind(dim=1)
    colour = batch.colour[:blind, None, None]
    error = (luminance + colour * chroma) / (1 + colour)
    weights = colour.new_tensor(VERDICT_WEIGHTS)[:, None, None]
    wrong = functional.binary_cross_entropy_with_logits(reading.verdicts, batch.verdicts, weights)
    return error.mean() + (reading.error[:, 0] - error.detach()).square().mean() + wrong
