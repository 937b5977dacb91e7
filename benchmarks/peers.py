"""Other people's denoisers, each on one thread. They are installed by `make bench`, never with the product."""

import numpy as np

from benchmarks.common import cached, pictures, score
from denoise_cli.arrays import Array


def bm3d(noisy: Array, sigma: float) -> Array:
    import bm3d as peer

    profile = peer.BM3DProfile()
    profile.num_threads = 1
    return 255 * (peer.bm3d if noisy.ndim == 2 else peer.bm3d_rgb)(noisy / 255, sigma / 255, profile)


def bm3d_psnr(folder: str, sigma: float) -> float:
    """bm3d's mean PSNR on a set. It takes minutes, so it is cached."""
    return float(
        np.mean(cached(f"bm3d-{folder}-{sigma}", lambda: [score(bm3d, p, sigma) for p in pictures(folder).values()]))
    )
