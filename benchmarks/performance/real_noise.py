"""`auto` with no options, on real noise, on clean pictures and on hard ones."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.common import EFFORTS, data, table
from benchmarks.pairs import HARD, WILD, pairs
from denoise_cli import auto
from denoise_cli.runtime.parallel import computing, in_order

NOISY = [
    ("camera", "*.png"),
    ("camera", "*.jpg"),
    ("phones", "*.png"),
    ("microscopy", "*.tif"),
    ("fluorescence", "*.png"),
    ("real/wide-field", "*.png"),
    ("real/night", "*.png"),
    ("real/renders", "*.png"),
    ("real/oct", "*.png"),
    ("real/ct", "*.tif"),
]
NEED_OPTIONS_OR_FRAMES = ("ripple", "spikes", "thermal-comb")


def _gains(folder: Path, pattern: str = "*", effort: str = "normal") -> list[float]:
    with computing():
        return list(in_order(lambda pair: pair.gain(auto(pair.noisy, effort=effort)), list(pairs(folder, pattern))))


def _from_itself(decibels: float) -> str:
    return f"{decibels:.1f}" if np.isfinite(decibels) else "unchanged"


def section() -> Iterator[str]:
    rows = []
    for folder, pattern in NOISY:
        gains = [_gains(data(folder), pattern, effort) for effort in EFFORTS[:3]]
        name = f"`{folder}`, {len(gains[0])} {pattern[2:].upper()}s"
        rows.append([name, *(f"{np.mean(each):+.2f} ({min(each):+.2f})" for each in gains)])
    yield table(["real noise: mean gain in dB (worst)", *EFFORTS[:3]], rows)

    rows = []
    for folder in ("clean", "kodak"):
        kept = sorted(_gains(data(folder)))
        unchanged = f"{np.isinf(kept).sum()} of {len(kept)}"
        rows.append([f"`{folder}`", unchanged, _from_itself(kept[(len(kept) - 1) // 2]), _from_itself(kept[0])])
    yield table(["clean pictures, dB from themselves", "unchanged", "median", "worst"], rows)

    rows = [
        [f"`{pair.name}`", _from_itself(gain) if pair.name.endswith("clean") else f"{gain:+.1f}"]
        for pair, gain in zip(pairs(HARD), _gains(HARD), strict=True)
    ]
    print(table(["`tests/hard`", "gain in dB, or dB from itself"], rows))  # These two are for developers.

    rows = []
    for pair in pairs(WILD):
        if pair.name not in NEED_OPTIONS_OR_FRAMES:
            gains = (pair.gain(auto(pair.noisy, effort=effort)) for effort in EFFORTS[:3])
            rows.append([f"`{pair.name}`", *(f"{gain:+.1f}" for gain in gains)])
    print(table(["`tests/wild`, gain in dB", *EFFORTS[:3]], rows))
