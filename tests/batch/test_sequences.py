"""`--stack together` on a folder of frames."""

import os
from pathlib import Path

import numpy as np
import pytest
import tifffile

from tests.command import contents, denoise, in_process, refusal, rows, start, wait_for
from tests.pictures import SAMPLES, read, save, stored, time_lapse

pytestmark = pytest.mark.usefixtures("here")
TOGETHER = ("--stack", "together", "--effort", "fast")


def folder_of(frames, name="in", **options):
    Path(name).mkdir(parents=True)
    for number, frame in enumerate(frames, 1):
        tifffile.imwrite(
            f"{name}/t{number}.tif", frame, **(options or {"description": f"frame {number}", "metadata": None})
        )
    return name


def frames_in(folder, count):
    return np.array([tifffile.imread(f"{folder}/t{number}.tif") for number in range(1, count + 1)])


@pytest.mark.parametrize(
    ("dtype", "options"),
    [("u2", ()), ("f4", ("--depth", 16)), ("u2", ("--add-noise", "gaussian", "-s", 9, "--trials", 2))],
)
def test_the_samples_are_those_of_one_file_and_each_frame_keeps_its_metadata(dtype, options):
    frames = time_lapse(15, dtype=dtype)[1]
    tifffile.imwrite("one.tif", frames)
    in_process("auto", "one.tif", *TOGETHER, *options)
    found = rows("auto", folder_of(frames), *TOGETHER, *options, "--save-residual")
    assert np.array_equal(frames_in("in.denoised", 15), tifffile.imread("one.denoised.tif"))
    assert {(row["status"], row["stack"], row["frames"]) for row in found} == {("ok", "together", 1)}
    with tifffile.TiffFile("in.denoised/t10.tif") as tiff:
        assert tiff.pages[0].description == "frame 10"


def test_the_channels_of_each_time_point_are_stacks_of_their_own():
    frames = time_lapse(4)[1]
    frames = np.stack([frames, frames[:, ::-1] * 3], axis=1)
    tifffile.imwrite("one.tif", frames, imagej=True, metadata={"axes": "TCYX"})
    in_process("auto", "one.tif", folder_of(frames, imagej=True, metadata={"axes": "CYX"}), *TOGETHER, "-j", 1)
    assert np.array_equal(frames_in("in.denoised", 4), tifffile.imread("one.denoised.tif"))


def test_each_sub_folder_is_a_stack_whatever_the_jobs():
    folder_of(time_lapse(3)[1], "in/a"), folder_of(time_lapse(4, 32)[1], "in/b")
    for jobs in (1, 2):
        denoise("auto", "in", "-r", *TOGETHER, "-j", jobs, "-o", f"out{jobs}")
    assert len(contents("out1")) == 7
    assert contents("out1") == contents("out2")


@pytest.mark.parametrize(
    ("odd", "said"),
    [(np.zeros((40, 41), "u2"), "41x40 uint16"), (np.zeros((40, 40), "u1"), "40x40 uint8"), (None, "cannot be read")],
)
def test_a_frame_of_another_kind_stops_the_run_before_any_work(odd, said):
    folder_of(time_lapse(3)[1])
    Path("in/t4.tif").write_bytes(b"II*\0") if odd is None else tifffile.imwrite("in/t4.tif", odd)
    line = refusal("auto", "in", *TOGETHER)
    assert "in/t4.tif" in line
    assert said in line


def test_files_that_are_stacks_or_are_named_one_by_one_are_not_joined():
    folder_of([time_lapse(5, 32)[1], time_lapse(6)[1]], "stacks")
    assert [row["frames"] for row in rows("auto", "stacks", *TOGETHER, "-j", 1)] == [5, 6]
    folder_of(time_lapse(2)[1])
    assert [row["stack"] for row in rows("auto", "in/t1.tif", "in/t2.tif", *TOGETHER, "-j", 1)] == [None, None]


def test_resume_redoes_a_missing_frame_alike_and_all_if_a_neighbour_changes():
    def done():
        return [row["name"] for row in rows("auto", "in", *TOGETHER, "--resume") if row["status"] == "ok"]

    frames = time_lapse(25)[1]
    folder_of(frames)
    assert len(done()) == 25
    first = frames_in("in.denoised", 25)
    assert done() == []
    os.remove("in.denoised/t10.tif"), os.remove("in.denoised/t13.tif")
    assert done() == ["t10.tif", "t13.tif"]
    assert np.array_equal(frames_in("in.denoised", 25), first)
    tifffile.imwrite("in/t2.tif", frames[0])
    assert len(done()) == 25


def test_a_run_that_is_killed_goes_on_where_it_was():
    folder_of(time_lapse(60, 96)[1])
    process = start("auto", "in", *TOGETHER, "--resume")
    wait_for(Path("in.denoised/t2.tif").exists)
    process.kill(), process.communicate()
    statuses = [row["status"] for row in rows("auto", "in", *TOGETHER, "--resume")]
    assert set(statuses) == {"ok", "skipped"}
    in_process("auto", "in", *TOGETHER, "-o", "unbroken")
    assert np.array_equal(frames_in("in.denoised", 60), frames_in("unbroken", 60))


def test_in_place_reads_no_frame_that_it_has_replaced():
    folder_of(time_lapse(25)[1])
    in_process("auto", "in", *TOGETHER)
    for _ in range(2):
        in_process("auto", "in", *TOGETHER, "--in-place", "--resume")
        assert np.array_equal(frames_in("in", 25), frames_in("in.denoised", 25))


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_a_run_in_place_that_is_killed_ends_with_the_bytes_of_one_run(dtype):
    folder_of(time_lapse(60, 96, dtype=dtype)[1])
    in_process("auto", "in", *TOGETHER, "-o", "unbroken")
    process = start("auto", "in", *TOGETHER, "--in-place", "--resume")
    wait_for(Path("in/.denoise-originals/t14.tif").exists)
    process.kill(), process.communicate()
    statuses = [row["status"] for row in rows("auto", "in", "-r", *TOGETHER, "--in-place", "--resume")]
    assert (len(statuses), set(statuses)) == (60, {"ok", "skipped"})
    assert all(path.read_bytes() == Path("in", path.name).read_bytes() for path in Path("unbroken").iterdir())
    assert [path.name for path in Path("in").glob(".*") if path.suffix != ".tmp"] == [".denoise-journal"]


def test_each_frame_is_scored_and_gated():
    clean, frames = time_lapse(6)
    tifffile.imwrite("clean.tif", clean.astype("u2"))
    scoring = (
        "auto",
        folder_of(frames),
        "--effort",
        "fast",
        "--no-output",
        "--reference",
        "clean.tif",
        "--peak",
        255,
        "-j",
        1,
    )
    apart = max(row["psnr"] for row in rows(*scoring))
    assert {row["gate"] for row in rows(*scoring, "--stack", "together", "--min-psnr", apart + 2)} == {"passed"}
    assert {row["gate"] for row in rows(*scoring, "--stack", "together", "--min-psnr", 60, code=1)} == {"failed"}


def test_numbered_frames_of_one_scene_get_one_line_and_other_pictures_none():
    (line,) = in_process("auto", folder_of(time_lapse(3, 96)[1]), "-j", 1).stderr.splitlines()
    assert "in holds numbered frames of one scene; --stack together" in line
    assert in_process("auto", "in", "--stack", "apart", "-j", 1).stderr == ""
    camera, rng = read(SAMPLES / "camera.png"), np.random.default_rng(0)
    for number, (top, left) in enumerate([(90, 180), (280, 240), (130, 280)]):
        save(f"photos/IMG_{number}.png", stored(camera[top : top + 96, left : left + 96] + rng.normal(0, 15, (96, 96))))
    assert in_process("auto", "photos", "-j", 1).stderr == ""
