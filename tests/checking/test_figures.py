"""`check`'s figures, against the truth wherever it is known."""

from functools import partial

import numpy as np
import pytest
from scipy import ndimage

from denoise_cli import add_noise, auto, auto_stack, check, measure_noise, psnr
from denoise_cli.checking.examination import Sample
from tests.pictures import crop, read

BOX = partial(ndimage.uniform_filter, size=3)
FAST = partial(auto, effort="fast")
WHITE = np.random.default_rng(0).normal(size=(192, 192))
SMOOTH = ndimage.gaussian_filter(WHITE, 1.2)
CLEAN = crop(side=400).astype(float)


def blur(sigma):
    return partial(ndimage.gaussian_filter, sigma=sigma)


@pytest.mark.parametrize("shape", [(96, 96), (96, 96, 3), (4, 96, 96), (5, 7), (1, 1)])
def test_a_method_that_changes_nothing_keeps_everything(shape):
    checked = check(np.random.default_rng(0).poisson(30, shape), lambda image: image)
    assert {round(spots.kept, 9) for spots in (*checked.spots, *checked.brief_spots)} == (
        {1} if shape[1] > 7 else set()
    )
    assert bool(checked.brief_spots) == (shape[0] == 4)
    assert {band.change for band in checked.light} == {0}
    assert (checked.structure, checked.removed_rms) == ((), 0)


@pytest.mark.parametrize("method", [auto, BOX], ids=["auto", "box"])
@pytest.mark.parametrize(
    "field",
    [100 + 20 * WHITE, 100 + 10 * SMOOTH / SMOOTH.std(), np.random.default_rng(0).poisson(5, WHITE.shape)],
    ids=["white", "correlated", "photons"],
)
def test_a_flat_field_shows_no_change_of_light_and_no_edges(field, method):
    checked = check(field, method)
    assert not any(band.has_moved for band in checked.light)
    assert max(abs(band.change) for band in checked.light) < 0.02
    assert checked.structure == ()


def test_a_real_change_of_light_is_measured():
    bands = check(add_noise(CLEAN + 50, 10), lambda image: 0.9 * image).light
    assert [band.change for band in bands] == pytest.approx([-0.1] * 8)
    assert [band.brightness for band in bands] == sorted(band.brightness for band in bands)


def test_a_blur_keeps_of_each_spot_what_arithmetic_says():
    squares = np.arange(-20, 21) ** 2
    spots = check(1000 + 10 * WHITE, blur(1.5)).spots
    assert {each.width for each in spots} == {1, 3, 5, 8}
    assert min(each.contrast for each in spots) < 0 < max(each.contrast for each in spots)
    for each in spots:
        spot = 0.5 ** (4 * (squares[:, None] + squares) / each.width**2)
        assert each.kept == pytest.approx(blur(1.5)(spot)[spot >= 0.5].sum() / spot[spot >= 0.5].sum(), abs=0.01)


def test_the_spots_span_from_lost_to_kept_and_leave_the_reading_of_the_noise_alone():
    readings = []

    def method(image):
        readings.append(measure_noise(image).sigma)
        return auto(image)

    checked = check(1000 + 10 * WHITE, method)
    assert readings == pytest.approx([readings[0]] * len(readings), rel=0.05)
    kept = [each.kept for each in checked.spots if each.width == 3 and each.contrast > 0]
    assert (kept[0] < 0.2, kept[-1] > 0.95) == (True, True)
    assert "Spots 3 pixels wide keep 90% of their light above a contrast of" in str(checked)


def test_four_times_the_strength_loses_clearly_more():
    noisy = add_noise(CLEAN[100:292, 100:292], 10)
    normal, strong = (check(noisy, partial(auto, strength=strength)) for strength in (1, 4))
    assert np.mean([each.kept for each in strong.spots]) < np.mean([each.kept for each in normal.spots]) - 0.15
    assert normal.structure_share < 0.05 < 0.2 < strong.structure_share


def test_removed_edges_are_placed():
    scene = np.full((192, 192), 100.0)
    scene[130:158, 34:62:4] = 200
    (place,) = check(scene + 5 * WHITE, blur(2)).structure
    assert (place.left, place.top, place.width, place.height) == (32, 128, 32, 32)


def exposure(seed, shift=(0, 0), gain=1.0):
    moved = np.fft.ifft2(ndimage.fourier_shift(np.fft.fft2(CLEAN), shift)).real
    return add_noise(gain * moved, 12, seed=seed)


@pytest.mark.parametrize(
    "change", [{}, {"shift": (3, -2)}, {"shift": (0.4, 1.3)}, {"gain": 1.1}, {"shift": (1, 0.5), "gain": 0.9}]
)
def test_the_gain_from_a_repeat_is_the_true_gain(change):
    noisy = exposure(1)
    truth = psnr(CLEAN, FAST(noisy), 255) - psnr(CLEAN, noisy, 255)
    assert check(noisy, FAST, exposure(2, **change)).repeat_gain == pytest.approx(truth, abs=0.3)


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (exposure(1), "copy"),
        (CLEAN + (exposure(1) + exposure(2) - 2 * CLEAN) / 2**0.5, "not independent"),
        (add_noise(crop("brick", 400), 12), "same still scene"),
        (add_noise(ndimage.rotate(CLEAN, 2, reshape=False, mode="reflect"), 12, seed=2), "same still scene"),
        (CLEAN, "far less noise"),
    ],
    ids=["copy", "shared noise", "another scene", "turned", "clean"],
)
def test_a_false_repeat_gives_its_cause_and_no_figure(second, cause):
    checked = check(exposure(1), BOX, second)
    assert checked.repeat_gain is None
    assert cause in checked.repeat_note


def test_a_still_stack_is_its_own_repeat_and_a_changing_one_is_not():
    clean, method = CLEAN[:256, :256], partial(ndimage.uniform_filter1d, size=3, axis=0)
    frames = add_noise(np.stack([clean] * 12), 12)
    checked = check(frames, method)
    assert checked.repeat_gain == pytest.approx(10 * np.log10(3), abs=0.3)
    assert checked.sample == "frames 3 to 10 of 12"
    kept = [each.kept for each in checked.brief_spots]
    assert (min(kept), max(kept) < 0.67) == (pytest.approx(1 / 3), True)  # The two end frames count twice.
    assert check(frames[:5], method).repeat_gain == pytest.approx(10 * np.log10(3), abs=0.3)
    fading = frames + np.linspace(0, 0.5, 12)[:, None, None] * (crop("brick", 256) - 110.0)
    assert check(fading, method).repeat_gain is None


def test_auto_stands_for_auto_stack_on_a_stack():
    frames = add_noise(np.stack([CLEAN[:32, :32]] * 2), 12)
    assert check(frames) == check(frames, auto_stack)


def test_a_large_picture_is_checked_on_a_stated_sample_in_five_runs():
    shapes = []
    checked = check(add_noise(np.zeros((1100, 2100), "f4"), 5), lambda image: shapes.append(image.shape) or image)
    assert checked.sample == "1024x1024 pixels from x=528, y=0"
    assert set(shapes) == {(1024, 1024)}
    assert len(shapes) <= 5
    assert Sample.of(1, 100, 100_000).area[1].stop < 60_000


def test_missing_pixels_are_left_out():
    noisy = add_noise(CLEAN[:160, :160], 10)
    noisy[:50] = np.nan
    checked = check(noisy, FAST)
    assert np.isfinite(
        [checked.removed_rms, *(b.change for b in checked.light), *(s.kept for s in checked.spots)]
    ).all()


@pytest.mark.parametrize(
    "arguments",
    [
        (WHITE[0],),
        (WHITE * np.nan,),
        (WHITE, lambda image: image[1:]),
        (WHITE, lambda image: image * np.nan),
        (WHITE, BOX, WHITE[1:]),
    ],
)
def test_bad_arguments_are_value_errors(arguments):
    with pytest.raises(ValueError, match=r"shape|missing|NaN"):
        check(*arguments)


def test_the_light_of_a_real_micrograph_moves_as_its_reference_says(data):
    for name in ("BPAE_R.tif", "BPAE_G.tif"):
        noisy, clean = (read(data / "microscopy" / folder / name).astype(float) for folder in ("noisy", "clean"))
        result, guide, bands = auto(noisy), ndimage.gaussian_filter(clean, 0.7), check(noisy).light
        ranks = np.searchsorted(np.quantile(guide, np.cumsum([band.share for band in bands[:-1]])), guide)
        truth = [result[ranks == rank].mean() / noisy[ranks == rank].mean() - 1 for rank in range(1, len(bands))]
        assert [band.change for band in bands[1:]] == pytest.approx(truth, abs=0.015)


@pytest.mark.parametrize("burst", ["tripod-1", "tripod-2"])
def test_the_gain_on_a_tripod_burst_is_that_against_its_reference(data, burst):
    frames = np.array([read(path) for path in sorted((data / "bursts" / burst).iterdir())])
    reference = read(data / "bursts" / f"{burst}.reference.png").astype(float)
    one, mean, result = (np.mean((each - reference) ** 2) for each in (frames[0], frames.mean(0), auto(frames[0])))
    own_noise = (4 * mean - one) / 3  # The mean of four frames has a quarter of one's noise, and all the reference's.
    truth = 10 * np.log10((one - own_noise) / (result - own_noise))
    assert check(frames[0], repeat=frames[1]).repeat_gain == pytest.approx(truth, abs=0.3)
