"""`auto` on stacks: the frames together, and apart."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import tifffile

from benchmarks.common import SAMPLES, cpu_time, data, read, table
from benchmarks.pairs import Pair
from denoise_cli import auto, auto_stack, merge
from denoise_cli.planes.arrays import Array

CROP = np.s_[:12, 30:110, 120:200]


def decibels(clean: Array, result: Array, peak: float) -> float:
    return float(10 * np.log10(peak**2 / np.mean(np.square(result - clean))))


def clean_stack(name: str) -> Array:
    frames = tifffile.imread(data("stacks") / "clean" / f"{name}.tif").astype(np.float32)
    return frames.mean(axis=3) if frames.ndim == 4 else frames


def with_noise(clean: Array, sigma: float) -> Array:
    return clean + np.random.default_rng(0).normal(0, sigma, clean.shape).astype(np.float32)


def cases() -> Iterator[tuple[str, Array, Array, float | None]]:
    """Name, clean frames, noisy frames, and the sigma that is told."""
    bikes, camera = clean_stack("bikes"), read(SAMPLES / "camera.png").astype(np.float32)
    still, pan = (np.array([camera[60:316, 100 + step * t : 356 + step * t] for t in range(12)]) for step in (0, 3))
    for name, clean, sigma in (
        ("`bikes`", bikes, 25),
        ("a crop of `bikes`", bikes[CROP], 25),
        ("`drosophila_nuclei`", clean_stack("drosophila_nuclei"), 25),
        ("a still picture, 12 frames", still, 20),
        ("a pan of 3 pixels a frame", pan, 20),
    ):
        yield f"{name}, sigma {sigma}", clean, with_noise(clean, sigma), sigma
    name = "confocal_photon_counts.tif"
    reference, counts = (tifffile.imread(data("stacks") / folder / name) for folder in ("reference", "noisy"))
    yield "`confocal_photon_counts`, no sigma", reference, counts, None


def bursts() -> Iterator[list[str | float]]:
    """The gains on each burst's first frame."""
    for folder in sorted(path for path in data("bursts").iterdir() if path.is_dir()):
        frames = np.array([read(path) for path in sorted(folder.iterdir())])
        pair = Pair(folder.name, frames[0], read(folder.with_name(f"{folder.name}.reference.png")))
        results = auto(frames[0]), frames.mean(axis=0), auto_stack(frames, stack="together")[0], merge(frames, 0)
        yield [f"`{folder.name}`, {len(frames)} frames", *map(pair.gain, results)]


def section() -> Iterator[str]:
    import bm4d

    yield table(
        ["gain in dB on the first frame", "alone", "plain mean", "`--stack together`", "`merge`"], list(bursts())
    )
    rows = []
    for name, clean, noisy, sigma in cases():
        peak = 255 if sigma else float(clean.max())
        (slow, together), (quick, apart) = (
            cpu_time(partial(auto_stack, noisy, sigma, stack=way)) for way in ("auto", "apart")
        )
        rows.append([name, *(decibels(clean, each.clip(0, 255), peak) for each in (together, apart)), slow / quick])
    yield table(["dB", "together", "`--stack apart`", "CPU time, together over apart"], rows)
    clean = clean_stack("bikes")[CROP]
    noisy = with_noise(clean, 25)
    profile = bm4d.BM4DProfile()
    profile.num_threads = 1
    ours, high = cpu_time(partial(auto_stack, noisy, 25, effort="high"))
    theirs, peer = cpu_time(partial(bm4d.bm4d, noisy, 25, profile))
    scores = [decibels(clean, each.clip(0, 255), 255) for each in (high, peer)]
    yield (
        f"On the crop, `--effort high` gives {scores[0]:.2f} dB and bm4d {scores[1]:.2f}, "
        f"in {ours / theirs:.3f} of bm4d's CPU time."
    )
