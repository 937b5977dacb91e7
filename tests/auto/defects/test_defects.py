"""Specks and stripes are found, and what only looks like them is left."""

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from benchmarks.pairs import HARD
from benchmarks.spots import Spots
from denoise_cli import add_noise, auto, psnr
from denoise_cli.auto.defects.impulses import dense_impulses
from denoise_cli.auto.defects.stripes import row_offsets
from denoise_cli.auto.noise.measure import Hints, measure_noise
from tests.pictures import SAMPLES, crop, read, stored

pytestmark = pytest.mark.filterwarnings("error")


def page(size, mode="L"):
    picture = Image.new(mode, (400, 300), "white")
    for top in range(0, 300, size * 3 // 2):
        ImageDraw.Draw(picture).text(
            (4, top), "it is. a list: i, j. fin... " * 4, "black", ImageFont.load_default(size)
        )
    return np.asarray(picture)


def star_field(width):
    rng, (rows, columns) = np.random.default_rng(0), np.indices((192, 192))
    stars = zip(rng.uniform(0, 192, (60, 2)), np.geomspace(8, 3000, 60), strict=True)
    return 100 + sum(peak * np.exp(-((rows - y) ** 2 + (columns - x) ** 2) / (2 * width**2)) for (y, x), peak in stars)


@pytest.mark.parametrize("width", [0.8, 1.5])
def test_hot_pixels_go_and_stars_stay(width):
    clean = star_field(width)
    noisy, hot = add_noise(clean, 1), (clean < 100.1) & (np.random.default_rng(1).random(clean.shape) < 0.002)
    assert measure_noise(noisy).removed == ()
    error = np.abs(auto(noisy + 200 * hot) - clean)
    assert error[hot].max() < 3
    assert error.max() < 8


def test_points_that_cannot_be_told_from_hot_pixels_stay_unless_asked():
    rng = np.random.default_rng(0)
    clean = 100 + Spots.planted(rng, 6, 0.7, 60).light.sum(axis=0)
    noisy = add_noise(clean, 1)
    assert measure_noise(noisy).defects.kept == ("specks",)
    assert np.abs(auto(noisy) - clean).max() < 6
    assert np.abs(auto(noisy, specks="remove") - clean).max() > 50


def test_a_point_in_one_channel_goes_and_one_in_all_stays():
    rng = np.random.default_rng(0)
    clean = 100 + Spots.planted(rng, 6, 0.7, 200).light.sum(axis=0)[..., None].repeat(3, axis=2)
    noisy = add_noise(clean, 1)
    noisy[2::32, 2::32, 1] += 200
    assert np.abs(auto(noisy) - clean).max() < 6


@pytest.mark.parametrize("size", [9, 14])
@pytest.mark.parametrize("sigma", [0, 4])
def test_full_stops_are_no_specks(size, sigma):
    assert measure_noise(add_noise(page(size), sigma)).removed == ()


def test_dotted_lines_stay_while_specks_go():
    clean = np.full((128, 128), 200.0)
    clean[40, ::3] = clean[::4, 90] = 20
    noisy = add_noise(clean, 3)
    noisy[[10, 70, 100], [15, 30, 60]] = 0
    assert np.abs(auto(noisy, specks="remove") - clean).max() < 20


def salted(clean, share):
    rng = np.random.default_rng(0)
    return np.where(rng.random(clean.shape) < share, 255 * rng.integers(2, size=clean.shape), clean).astype(np.uint8)


def thin_print():
    """Rows of the letter L, with strokes one pixel wide."""
    picture = np.full((128, 128), 190, np.uint8)
    for top, left in np.ndindex(5, 12):
        picture[24 * top + 8 : 24 * top + 16, 10 * left + 4] = picture[24 * top + 15, 10 * left + 4 : 10 * left + 9] = 0
    return picture


def test_full_stops_of_thin_print_in_noise_are_no_specks():
    clean = thin_print()
    clean[15::24, 11::30] = 0
    assert np.abs(auto(stored(add_noise(clean, 4))) - clean).max() < 20


def test_strokes_one_pixel_wide_stay_while_specks_go():
    clean = thin_print()
    noisy = salted(clean, 0.01)
    result = auto(noisy)
    assert np.mean(result[clean == 0] < 60) > 0.97
    assert np.mean(np.abs(result - clean)[(noisy != clean) & (clean > 0)] < 30) > 0.85


@pytest.mark.parametrize(("share", "least"), [(0.01, 17), (0.06, 17), (0.1, 17), (0.3, 17)])
def test_dense_salt_and_pepper_is_not_taken_for_white_noise(share, least):
    clean = crop(side=192)
    assert psnr(clean, auto(salted(clean, share)), 255) > psnr(clean, salted(clean, share)) + least


def test_clipped_white_noise_is_no_salt_and_pepper():
    assert measure_noise(stored(add_noise(crop(side=192), 80))).removed == ()


def test_specks_in_a_one_bit_scan():
    clean = page(36, "1")
    noisy = clean ^ (np.random.default_rng(0).random(clean.shape) < 0.003)
    assert np.array_equal(auto(clean), clean)
    assert np.count_nonzero(auto(noisy) != clean) < np.count_nonzero(noisy != clean) / 4


@pytest.mark.parametrize("picture", [page(10, "1"), np.asarray(Image.fromarray(crop(side=200)).convert("1"))])
def test_small_print_and_dither_in_one_bit_stay(picture):
    assert np.mean(auto(picture) != picture) < 0.001


@pytest.mark.parametrize("turned", [False, True])
def test_stripes_go_and_a_real_line_stays(turned):
    clean = crop(side=256).astype(float)
    clean[100] -= 60
    noisy = add_noise(clean, 4) + np.random.default_rng(1).normal(0, 5, (256, 1))
    result = auto(noisy.T).T if turned else auto(noisy)
    offsets = (result - clean).mean(axis=1)
    assert offsets.std() < 2.5
    assert abs(offsets[100]) < 12


def ruled():
    table = page(14).copy()
    table[::21], table[:, ::50] = 0, 0
    return table


def grating(period):
    return 128 + 20 * np.sin(2 * np.pi * np.indices((200, 200))[0] / period)


@pytest.mark.parametrize("sigma", [0, 5, 25])
@pytest.mark.parametrize(
    "picture",
    [ruled(), grating(2.5), grating(9), read(SAMPLES / "brick.png"), read(HARD / "clean" / "page-clean.png")],
    ids=["table", "fine grating", "grating", "brick", "page"],
)
def test_real_lines_are_no_stripes(picture, sigma):
    noisy = add_noise(picture, sigma)
    for plane in (noisy, noisy.T):
        offsets = row_offsets(plane)
        assert offsets is None or offsets.std() < sigma / 5


def test_the_options_overrule_and_a_sigma_keeps_defects():
    noisy = add_noise(crop(side=128), 4) + np.random.default_rng(1).normal(0, 6, (128, 1))
    noisy[np.random.default_rng(2).random(noisy.shape) < 0.005] = 600
    assert measure_noise(noisy).removed == ("specks", "stripes")
    assert measure_noise(noisy, Hints(specks="keep")).removed == ("stripes",)
    assert measure_noise(noisy, Hints(stripes="keep")).removed == ("specks",)
    assert measure_noise(noisy, Hints(sigma=4)).removed == ()
    assert measure_noise(noisy, Hints(4, specks="remove", stripes="remove")).removed == ("specks", "stripes")


@pytest.mark.parametrize("shape", [(1, 1), (2, 9), (5, 5, 3), (17, 40), (64, 64, 3)])
@pytest.mark.parametrize("kind", ["white", "shot", "correlated", "speckle"])
def test_insisting_works_on_anything(shape, kind):
    noisy = np.random.default_rng(0).uniform(100, 140, shape)
    noisy.flat[7::50] = np.nan
    for image in (noisy, np.zeros(shape), -noisy):
        result = auto(image, kind=kind, specks="remove", stripes="remove")
        assert np.array_equal(np.isfinite(result), np.isfinite(image))
        assert np.nanmax(np.abs(result - image)) < 45


@pytest.mark.parametrize("left", [40, 100, 160])
def test_noise_that_is_clipped_here_and_there_is_no_pepper(left):
    clean = read(SAMPLES / "camera.png")[60:252, left : left + 192]
    assert measure_noise(stored(clean + np.random.default_rng(0).normal(0, 25, clean.shape))).removed == ()


@pytest.mark.parametrize("photons", [0.2, 2, 4])
@pytest.mark.parametrize("seed", range(3))
def test_counted_photons_beside_a_hole_or_in_a_thumbnail_are_no_salt_and_pepper(photons, seed):
    counts = np.random.default_rng(seed).poisson(photons * (0.7 + crop(side=144) / 400)).astype(np.float32)
    beside_hole = np.where(np.arange(48) > 10, counts[:, :48], np.nan)
    assert [measure_noise(each).removed for each in (beside_hole, counts[:60, :34], counts[:20, :36])] == [()] * 3


def test_the_brightest_pixel_of_a_thumbnail_is_no_salt():
    assert not any(map(dense_impulses, np.random.default_rng(0).exponential(1, (40, 1, 20, 36))))


def test_points_that_are_all_of_the_picture_stay_unless_asked():
    rng, truth = np.random.default_rng(0), np.full((192, 192), 100.0)
    places = tuple(rng.integers(8, 184, (2, 30)))
    truth[places] += rng.uniform(80, 400, 30)
    noisy = rng.normal(truth, 5)
    assert measure_noise(noisy).defects.kept == ("specks",)
    assert (auto(noisy) - 100)[places].sum() > 0.95 * (truth - 100).sum()
    assert auto(noisy, specks="remove").max() < 110


def test_columns_that_are_all_of_the_picture_stay():
    rng = np.random.default_rng(0)
    truth = 100 + np.tile(ndimage.gaussian_filter(rng.uniform(20, 70, 192) * (rng.random(192) < 0.5), 0.5), (192, 1))
    noisy = rng.normal(truth, 8)
    assert measure_noise(noisy).defects.kept == ("stripes",)
    assert np.std(auto(noisy) - truth) < 4


def test_dense_spots_and_tracks_go_when_asked_and_wide_points_stay():
    rng, clean = np.random.default_rng(0), star_field(1.5)
    hits = np.zeros(clean.shape)
    for row, column, length in rng.integers((0, 0, 1), (186, 186, 6), (80, 3)):
        hits[row : row + length, column : column + 2] = rng.uniform(30, 900) * rng.uniform(0.3, 1, (length, 2))
    hits *= ndimage.maximum_filter(clean, 7) < 101
    result = auto(add_noise(clean, 2) + hits, specks="remove")
    assert np.quantile(np.abs(result - clean)[hits > 0], 0.95) < 4
    assert (result - 100)[clean > 120].sum() > 0.97 * (clean - 100)[clean > 120].sum()


def test_gamma_spots_in_a_neutron_radiograph(data):
    noisy, clean = (tifffile.imread(data / "instruments" / f"neutron{end}.tif") * 1.0 for end in ("", ".reference"))
    assert np.std(auto(noisy, specks="remove") - clean) < 0.75 * np.std(ndimage.median_filter(noisy, 3) - clean)
