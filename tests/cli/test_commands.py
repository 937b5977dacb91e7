import csv
from pathlib import Path

import numpy as np
import pytest
import tifffile
from skimage.metrics import peak_signal_noise_ratio

import denoise_cli
from denoise_cli.cli.commands import METHODS
from tests.command import contents, in_process, refusal, report, rows
from tests.pictures import SAMPLES, crop, read, save, score, stored

pytestmark = pytest.mark.usefixtures("here")
NOISE = ("--add-noise", "gaussian", "--sigma", 25)


def row(*arguments):
    (only,) = rows(*arguments)
    return only


@pytest.mark.parametrize("name", METHODS)
def test_each_command_runs_its_function(name):
    clean = crop("astronaut", 48)
    found = row(name, save("a.png", clean), *NOISE)
    assert found["psnr"] == pytest.approx(peak_signal_noise_ratio(clean, read("a.denoised.png")))
    assert found["psnr"] == pytest.approx(score(getattr(denoise_cli, name.replace("-", "_")), clean, 25))


def test_seed_trials_and_the_extra_images():
    clean = crop()
    save("a.png", clean)
    singles = [row("neighshrink", "a.png", *NOISE, "--seed", seed, "-o", f"{seed}.png")["psnr"] for seed in (4, 5)]
    both = row("neighshrink", "a.png", *NOISE, "--seed", 4, "--trials", 2, "--save-noisy", "--save-residual")
    noisy = clean + 25 * np.random.default_rng(4).standard_normal(clean.shape)
    assert both["psnr"] == pytest.approx(np.mean(singles))
    assert np.array_equal(read("a.denoised.png"), read("4.png"))
    assert np.array_equal(read("a.noisy.png"), stored(noisy))
    assert np.array_equal(read("a.residual.png"), stored(128 + noisy - read("4.png")))


def test_add_noise_then_compare_estimate_and_denoise():
    save("a.png", crop(side=200))
    assert "clips" in in_process("add-noise", "a.png", "--sigma", 25).stderr
    assert row("compare", "a.png", "a.noisy.png")["psnr"] == pytest.approx(20.6, abs=0.4)
    estimate = row("estimate", "a.noisy.png")
    assert (estimate["sigma"], estimate["noise_model"]["kind"]) == (pytest.approx(25, rel=0.05), "white")
    found = row("adaptive-threshold", "a.noisy.png", "--reference", "a.png")
    assert (found["sigma_source"], found["warnings"]) == ("estimated", [])
    assert found["psnr"] > found["psnr_noisy"] + 6


def test_one_picture_is_the_reference_for_every_frame():
    clean = crop(side=32)
    frames = np.stack([stored(denoise_cli.add_noise(clean, sigma, seed=sigma)) for sigma in (5, 10, 20)])
    save("clean.png", clean)
    for name, stack in (("three.tif", frames), ("two.tif", frames[:2])):
        tifffile.imwrite(name, stack, photometric="minisblack")
    cleans = np.stack([clean] * 3)
    before = pytest.approx(peak_signal_noise_ratio(cleans, frames))
    assert row("compare", "clean.png", "three.tif")["psnr"] == before
    found = row("neighshrink", "three.tif", "--reference", "clean.png")
    assert found["psnr_noisy"] == before
    assert found["psnr"] == pytest.approx(peak_signal_noise_ratio(cleans, tifffile.imread("three.denoised.tif")))
    for number, frame in enumerate(frames):
        save(f"frames/{number}.png", frame)
    each = [peak_signal_noise_ratio(clean, frame) for frame in frames]
    assert [found["psnr"] for found in rows("compare", "clean.png", "frames")] == pytest.approx(each)
    assert "3 frames and its reference 2" in refusal("compare", "two.tif", "three.tif", code=3)
    assert "1 frame and its reference 3" in refusal("compare", "three.tif", "clean.png", code=3)


def test_blind_hides_the_level():
    found = row("neighshrink", save("a.png", crop(side=128)), *NOISE, "--blind")
    assert found["sigma_source"] == "estimated"
    assert 0 < abs(found["sigma"] - 25) < 1.5


def test_warnings_about_the_noise():
    save("a.png")
    assert "--sigma is 0.04, but the noise measures 1" in in_process("bpdn", "a.png", "-s", 0.04).stderr
    assert "give --add-noise gaussian" in in_process("neighshrink", "a.png", "-s", 90).stderr
    np.save("b.npy", np.random.default_rng(0).poisson(read(SAMPLES / "camera.png") / 4))
    (line,) = in_process("neighshrink", "b.npy").stderr.splitlines()
    assert "not white" in line
    assert "denoise auto" in line
    assert "grows with brightness" in in_process("estimate", "b.npy").stdout


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("a.png", 2, "denoise auto a.png"),
        ("auto gone.png", 2, "gone.png: no such file"),
        ("auto a.png gone.png", 2, "gone.png"),
        ("auto", 2, "no input"),
        ("auto a.png --resume --skip-existing", 2, "contradicts"),
        ("auto a.png --resume -o -", 2, "pipes"),
        ("auto a.png --min-ssim 0.5", 2, "gate"),
        ("auto empty", 2, "no image found"),
        ("auto text.png", 3, "not a PNG"),
        ("auto nothing.png", 3, "empty"),
        ("auto a.png -s -1", 2, "--sigma"),
        ("auto a.png -s nan", 2, "--sigma"),
        ("auto a.png --strength inf", 2, "--strength"),
        ("auto a.png --add-noise gaussian", 2, "--sigma"),
        ("auto a.png --trials 3", 2, "--add-noise"),
        ("auto a.png --reference small.png", 3, "64x64 and its reference's 9x9"),
        ("auto a.png --reference gone.png", 2, "gone.png"),
        ("auto a.png -o text.png/b.png", 3, "cannot write"),
        ("auto a.png -o b.xyz", 2, "unknown format"),
        ("auto a.png -o a.png", 2, "--in-place"),
        ("auto a.png -o .", 2, "--in-place"),
        ("auto a.png --reference small.png -o small.png", 2, "would replace it"),
        ("auto a.png small.png -o b.png", 2, "folder"),
        ("auto a.png --no-output -o b.png", 2, "contradicts"),
        ("auto a.png --report r.txt", 2, ".json"),
        ("auto a.png --report text.png/r.json", 2, "cannot be written"),
        ("auto a.png --min-psnr 30", 2, "gate"),
        ("adaptive-threshold a.png --atoms 200", 2, "--atoms"),
        ("neighshrink a.png --wavelet nope", 2, "--wavelet"),
        ("neighshrink a.png --window 4", 2, "--window"),
        ("ksvd-omp a.png --dictionary gone.npy", 2, "gone.npy"),
        ("ksvd-omp a.png --dictionary a.png", 2, ".npy"),
        ("sl0 a.png --dictionary odd.npy", 2, "(50, 3)"),
        ("sl0 a.png --dictionary pickled.npy", 2, ".npy"),
        ("sl0 a.png small.png --save-dictionary d.npy", 2, "one input"),
        ("bench a.png --method nope", 2, "choose from"),
        ("train-dictionary small.png -o d.npy", 2, "no detail"),
    ],
)
def test_bad_input_gets_one_line(arguments, code, words):
    save("a.png")
    save("small.png", np.zeros((9, 9), np.uint8))
    Path("text.png").write_text("no image")
    Path("nothing.png").touch()
    Path("empty").mkdir()
    np.save("odd.npy", np.ones((50, 3)))
    np.save("pickled.npy", np.array([{}]))
    assert words in refusal(*arguments.split(), code=code)


def test_a_saved_dictionary_gives_the_same_picture():
    save("a.png")
    in_process("sl0", "a.png", "-o", "plain.png")
    in_process("sl0", "a.png", "--save-dictionary", "d.npy", "-o", "saving.png")
    in_process("sl0", "a.png", "--dictionary", "d.npy", "-o", "loading.png")
    in_process("sl0", "a.png", "--dictionary", "dct", "-o", "dct.png")
    files = contents(".")
    assert files["plain.png"] == files["saving.png"] == files["loading.png"] != files["dct.png"]


def test_a_trained_dictionary_beats_the_dct_on_another_picture():
    sources = (SAMPLES / "astronaut.png", SAMPLES / "coffee.png")
    in_process(
        "train-dictionary", *sources, "-o", "d.npy", "--picture", "d.png", "--patches", 30_000, "--iterations", 8
    )
    assert (np.load("d.npy").shape, read("d.png").shape) == ((64, 256), (544, 544))
    trained, fixed = (
        row("ksvd-omp", SAMPLES / "camera.png", *NOISE, "--no-output", "--dictionary", d)["psnr"]
        for d in ("d.npy", "dct")
    )
    assert trained > fixed + 0.1


def test_a_dictionary_of_format_1_still_loads():
    path = Path(__file__).parent.parent / "stored" / "dictionary-1.npy"
    found = row("ksvd-omp", save("a.png", crop()), *NOISE, "--dictionary", path)
    assert found["psnr"] == pytest.approx(score(denoise_cli.ksvd_omp, crop(), 25, dictionary=np.load(path)))


def test_bench_gives_every_method_the_same_noise():
    save("in/a.png", crop())
    save("in/b.png", crop("brick"))
    arguments = (
        "bench",
        "in",
        "--method",
        "auto",
        "--method",
        "neighshrink --rule sure",
        "-s",
        10,
        "-s",
        25,
        "--trials",
        2,
    )
    found = report(*arguments, "--report", "b.json", "--report", "b.csv", "--plot", "b.png")
    assert [(line["method"], line["level"], line["images"]) for line in found["means"]] == [
        (method, level, 2) for level in (10, 25) for method in ("auto", "neighshrink --rule sure")
    ]
    assert len({line["psnr_noisy"] for line in found["means"]}) == 2
    assert (
        found["images"][3]["psnr"]
        == row("neighshrink", "in/a.png", "--rule", "sure", *NOISE, "--trials", 2, "--no-output")["psnr"]
    )
    assert len(list(csv.DictReader(Path("b.csv").read_text().splitlines()))) == 8
    assert read("b.png").std() > 10
    assert "gates passed" in in_process(*arguments, "--baseline", "b.json").stdout
    in_process(*arguments, "--min-psnr", 35, code=1)


def test_quality_same_keeps_a_jpegs_size_and_the_report_gives_the_bytes():
    source = save("a.jpg", crop("astronaut", 128), quality=50)
    default, same = (row("neighshrink", source, "-s", 1, *more) for more in ((), ("--quality", "same")))
    assert (same["bytes_in"], same["bytes_out"]) == (source.stat().st_size, Path("a.denoised.jpg").stat().st_size)
    assert same["bytes_out"] < 1.05 * same["bytes_in"] < default["bytes_out"]
    assert row("neighshrink", source, "--no-output")["bytes_out"] is None


def test_min_ssim_gates():
    arguments = ("neighshrink", save("a.png", crop()), *NOISE, "--min-ssim")
    similarity = row(*arguments, 0)["ssim"]
    assert "SSIM" in in_process(*arguments, similarity + 0.001, code=1).stderr
