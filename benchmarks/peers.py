"""Other people's denoisers, each on one thread. They are installed by `make bench`, never with the product.

The factors on sigma are each peer's best on Set12 at sigma 25: `python -m benchmarks.peers` searches them again.
"""

from functools import partial
from importlib.metadata import version

import numpy as np
from skimage import restoration

from benchmarks.common import Denoiser, cached, pictures, score, stored
from denoise_cli.planes.arrays import Array


def bm3d(noisy: Array, sigma: float) -> Array:
    import bm3d as peer

    profile = peer.BM3DProfile()
    profile.num_threads = 1
    return 255 * (peer.bm3d if noisy.ndim == 2 else peer.bm3d_rgb)(noisy / 255, sigma / 255, profile)


def bm3d_psnr(folder: str, sigma: float) -> float:
    """bm3d's mean PSNR on a set. It takes minutes and does not change, so it is kept with the project."""

    def measure() -> float:
        return round(float(np.mean([score(bm3d, clean, sigma) for clean in pictures(folder).values()])), 2)

    return cached(f"bm3d-{version('bm3d')}-{folder.replace('/', '-')}-{sigma:g}", measure)


def non_local_means(noisy: Array, sigma: float, factor: float = 0.7) -> Array:
    return restoration.denoise_nl_means(noisy, 5, 6, h=factor * sigma, sigma=sigma, preserve_range=True)


def total_variation(noisy: Array, sigma: float, factor: float = 0.8) -> Array:
    return restoration.denoise_tv_chambolle(noisy, factor * sigma)


def wavelet(noisy: Array, sigma: float, factor: float = 1.0) -> Array:
    return restoration.denoise_wavelet(noisy, factor * sigma, wavelet="sym8")


def opencv_dct(noisy: Array, sigma: float, factor: float = 0.9) -> Array:
    """It leaves the last row and column black, so it gets a border to spoil."""
    import cv2

    cv2.setNumThreads(1)
    padded = np.pad(stored(noisy), 4, "symmetric")
    result = np.zeros_like(padded)
    cv2.xphoto.dctDenoising(padded, result, factor * sigma, 8)
    return result[4:-4, 4:-4]


def opencv_non_local_means(noisy: Array, sigma: float, factor: float = 1.1) -> Array:
    import cv2

    cv2.setNumThreads(1)
    return cv2.fastNlMeansDenoising(stored(noisy), None, factor * sigma, 5, 13)


QUICK_PEERS: dict[str, Denoiser] = {
    "scikit-image non-local means": non_local_means,
    "scikit-image TV": total_variation,
    "scikit-image wavelet": wavelet,
    "OpenCV DCT": opencv_dct,
    "OpenCV non-local means": opencv_non_local_means,
}

if __name__ == "__main__":
    for name, peer in QUICK_PEERS.items():
        for factor in (0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2):
            scores = [score(partial(peer, factor=factor), clean, 25) for clean in pictures("set12").values()]
            print(f"{name}, factor {factor}: {np.mean(scores):.2f} dB", flush=True)
