from itertools import product

import numpy as np
import pytest

from denoise_cli.transforms.frames import contourlet, undecimated_wavelet
from denoise_cli.transforms.shifts import block_dct, daubechies
from denoise_cli.transforms.thresholding import drop_small
from denoise_cli.transforms.wavelets import Wavelet

FRAMES = list(product([contourlet, undecimated_wavelet], [(49, 49), (63, 105), (135, 55)]))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


@pytest.mark.parametrize(("make", "shape"), FRAMES)
def test_frames_reconstruct_keep_energy_and_are_their_own_adjoints(make, shape):
    frame, plane = make(shape), noise(*shape)
    coefficients = frame.analyse(plane)
    other = noise(len(coefficients), seed=1)
    assert np.allclose(frame.synthesise(coefficients), plane, atol=1e-4)
    assert coefficients @ coefficients == pytest.approx(np.vdot(plane, plane), rel=1e-4)
    assert coefficients @ other == pytest.approx(np.vdot(plane, frame.synthesise(other)), abs=1e-2)


@pytest.mark.parametrize(("make", "shape"), FRAMES[1::3])
def test_a_bands_norm_is_that_of_its_atoms(make, shape):
    frame = make(shape)
    for index, band in enumerate(frame.bands):
        unit = np.zeros(frame.sizes.sum(), np.float32)
        frame.split(unit)[index].flat[-1] = 1
        assert np.square(frame.synthesise(unit)).sum() == pytest.approx(band.norm, rel=1e-3)


def test_the_contourlet_tells_directions_apart():
    frame, (y, x) = contourlet((105, 105)), np.indices((105, 105))
    strongest = set()
    for down, across in [(5, 40), (25, 40), (40, 25), (40, 5), (40, -25), (-25, 40)]:
        wave = np.cos(2 * np.pi * (down * y + across * x) / 105).astype(np.float32)
        energies = np.array([np.square(band).sum() for band in frame.split(frame.analyse(wave))])
        assert np.sort(energies)[-2:].sum() > 0.99 * energies.sum()
        strongest.add(energies.argmax())
    assert len(strongest) == 6


@pytest.mark.parametrize(("undecimated", "shape"), [(False, (1, 1)), (False, (7, 34)), (True, (8, 24)), (True, (5, 3))])
def test_wavelets_reconstruct(undecimated, shape):
    wavelet, plane = Wavelet("sym8", undecimated), noise(*shape)
    for level in (1, 2, 3):
        assert np.allclose(wavelet.reconstruct(*wavelet.decompose(plane, level), shape), plane, atol=1e-5)


@pytest.mark.parametrize("family", [block_dct, daubechies])
def test_every_shift_of_a_family_reconstructs(family):
    shifts, tile = family(), noise(120, 125)
    coefficients = shifts.analyse(tile)
    gains = [np.ones_like(values) for values in coefficients]
    shifts.keep_low_pass(gains)
    rebuilt = shifts.synthesise([gain * values for gain, values in zip(gains, coefficients, strict=True)])
    assert np.allclose(rebuilt, tile[shifts.margin : -shifts.margin, shifts.margin : -shifts.margin], atol=1e-4)


def test_the_bit_mask_is_a_threshold_at_two_that_spares_the_mean():
    values = np.r_[noise(1000) * 3, 0, 2, -2, np.nextafter(np.float32(2), 0), 1e-40, -1e38].astype(np.float32)
    codes = np.tile(values, (1, 2, 1, 1))
    drop_small(np.empty_like(codes), codes)
    assert np.array_equal(codes[0, :, 0], [2 * values, 2 * values * (np.abs(values) >= 2)])
