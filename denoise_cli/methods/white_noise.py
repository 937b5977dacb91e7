"""What the published methods share: they take the noise as white, of one level, and colour as opponent planes."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from denoise_cli.noise.white import estimate_sigma
from denoise_cli.planes.arrays import Array, Floats, as_image, check_amount
from denoise_cli.planes.color import in_opponent
from denoise_cli.planes.conversion import through_planes, untouched
from denoise_cli.planes.scale import Scale
from denoise_cli.runtime.parallel import computing


def denoise_planes(
    method: Callable[[Floats, float], Floats],
    image: ArrayLike,
    sigma: float | None,
    data_range: float | None,
    jobs: int | None,
) -> Array:
    """Run `method(planes, sigma)`, which denoises (1 or 3, H, W) opponent planes, and may overwrite them.

    The planes are finite float32 on the 0..255 scale, centred on zero. Its sigma is positive, on the same scale.
    """
    image = as_image(image)
    with computing(jobs):
        sigma = estimate_sigma(image) if sigma is None else check_amount("sigma", sigma)
        scale = Scale.of(image, data_range)
        if not scale.can_see(sigma):
            return untouched(image)
        level = scale.sigma(sigma)
        return through_planes(in_opponent(lambda planes: method(planes, level)), image, scale)
