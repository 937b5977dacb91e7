"""The other estimators of the paper's Table 1, for noise of level 1. Each keeps the low-pass band as it is."""

import math

import numpy as np

from denoise_cli.methods.bpdn.context import penalties
from denoise_cli.methods.bpdn.gsm import bls_gsm
from denoise_cli.planes.arrays import Floats
from denoise_cli.sparse.shrinkage import soft_threshold
from denoise_cli.transforms.frames import TightFrame

FINEST_HARD, COARSER_HARD = 4, 3  # The paper's K.


def shrink_once(frame: TightFrame, noisy: Floats) -> Floats:
    coefficients = frame.analyse(noisy)
    thresholds = penalties(frame, coefficients)
    frame.split(thresholds)[-1][...] = 0
    return frame.synthesise(soft_threshold(coefficients, thresholds))


def hard_threshold(frame: TightFrame, noisy: Floats) -> Floats:
    coefficients = frame.analyse(noisy)
    for band, values in zip(frame.bands[:-1], frame.split(coefficients), strict=False):
        values *= np.abs(values) > (COARSER_HARD if band.scale else FINEST_HARD) * math.sqrt(band.norm)
    return frame.synthesise(coefficients)


def scale_mixture(frame: TightFrame, noisy: Floats) -> Floats:
    coefficients = frame.analyse(noisy)
    bands = frame.split(coefficients)
    for band, values in zip(frame.bands[:-1], bands, strict=False):  # Parents come later, and are still noisy.
        parent = None if band.parent is None else bands[band.parent] / frame.bands[band.parent].norm ** 0.5
        values[...] = bls_gsm(values, band, parent)
    return frame.synthesise(coefficients)


RIVALS = {"shrink": shrink_once, "hard": hard_threshold, "bls-gsm": scale_mixture}
