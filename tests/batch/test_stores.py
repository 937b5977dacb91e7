"""A result in a store replaces that picture's arrays, and nothing else."""

import json
import os
import signal
import stat
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr

from denoise_cli.batch import journal
from denoise_cli.imagefile.formats.zarr import writer
from denoise_cli.runtime.errors import Interrupted
from denoise_cli.runtime.trees import entries
from tests.command import contents, in_process, refusal, rows, start, wait_for
from tests.pictures import time_lapse

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore")]
RUN = ("neighshrink", "-s", 15)
FRAMES = time_lapse(2, 24)[1]


def store(name, version=2, levels=("0",), data=FRAMES, **storage):
    group = zarr.open_group(name, mode="a", zarr_format=version)
    for number, path in enumerate(levels):
        group.create_array(path, data=data[:, :: 2**number, :: 2**number], **storage)
    axes = [{"name": "t", "type": "time"}, *({"name": name, "type": "space"} for name in "yx")]
    described = {"multiscales": [{"axes": axes, "datasets": [{"path": path} for path in levels]}]}
    group.attrs.update(described if version == 2 else {"ome": described})
    return group


def state(root, pictures):
    """The type, rights, owner, attributes and contents of everything but the chunks of the `pictures`."""
    found = {}
    for name, status in [("", os.stat(root)), *entries(Path(root))]:
        path, is_link = Path(root, name), stat.S_ISLNK(status.st_mode)
        is_chunk = any(name.startswith(f"{own}/") and set(name[len(own) :]) <= set("c./0123456789") for own in pictures)
        content = os.readlink(path) if is_link else None if path.is_dir() or is_chunk else path.read_bytes()
        marks = None if is_link else {key: os.getxattr(path, key) for key in os.listxattr(path)}
        found[name] = status.st_mode, status.st_uid, status.st_gid, marks, content
    return found


def clutter(root, rng, version):
    """Put a random choice of other things in a store, and give its files and folders random rights."""
    group, number = zarr.open_group(root, mode="a", zarr_format=version), rng.integers(1000)
    additions = [
        lambda _: group.require_group("labels").create_array(f"cells{number}", data=FRAMES % 7),
        lambda _: group.create_array(f"areas{number}", data=np.arange(9)),
        lambda _: group.attrs.update({f"note{number}": "ours"}),
        lambda place: (place / f"notes{number}.txt").write_text("mine"),
        lambda place: (place / ".DS_Store").write_bytes(rng.bytes(9)),
        lambda place: (place / f"empty{number}" / "too").mkdir(parents=True),
        lambda place: (place / f"dead{number}").symlink_to("../unmounted"),
        lambda place: (place / f"up{number}").symlink_to(".."),
    ]
    for index in rng.permutation(len(additions))[: rng.integers(3, 9)]:
        additions[index](Path(root, rng.choice(["", "0"])))
    for name, status in entries(Path(root)):
        if not stat.S_ISLNK(status.st_mode) and rng.random() < 0.3:
            os.chmod(Path(root, name), status.st_mode & rng.choice([0o700, 0o750]))
            if os.geteuid() == 0:
                os.chown(Path(root, name), 1234, 4321)
            with suppress(OSError):
                os.setxattr(Path(root, name), "user.mark", b"x")


def stopped_somewhere(rng, *arguments):
    """Run the command, and stop it as Ctrl-C would at one of the steps of writing."""
    step = rng.choice(["_write_image", "_Headers.write", "trees.set_rights"])

    def stop(*_, **__):
        raise Interrupted(signal.SIGINT)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Interrupted):
        patch.setattr(f"{writer.__name__}.{step}", stop)
        in_process(*arguments)


@pytest.mark.parametrize("seed", range(16))
def test_everything_else_in_a_random_store_stays(seed):
    rng = np.random.default_rng(seed)
    version, levels = int(rng.choice([2, 3])), ("0", "1")[: rng.integers(1, 3)]
    encoding = {"name": "v2" if version == 2 else "default", "separator": str(rng.choice([".", "/"]))}
    store("a.zarr", version, levels, chunks=(1, 12, int(rng.choice([12, 24]))), chunk_key_encoding=encoding)
    in_process(*RUN, "a.zarr", "-o", "wanted.zarr")
    place, options = [("a.zarr", ["--in-place"]), ("b.zarr", ["-o", "b.zarr"])][seed % 2]
    arguments = (*RUN, "a.zarr", *options, *["--resume"] * (seed % 4 > 1))
    if place == "b.zarr":
        in_process("neighshrink", "-s", 3, "a.zarr", *options)
    clutter(place, rng, version)
    before, samples = state(place, levels), contents(place)
    stopped_somewhere(rng, *arguments)
    assert (state(place, levels), contents(place)) == (before, samples)
    in_process(*arguments)
    after = state(place, levels)
    if place == "b.zarr":  # Notes among the picture's own attributes are written anew, in another order.
        for each in (before, after):
            name = ".zattrs" if version == 2 else "zarr.json"
            each[name] = (*each[name][:-1], json.loads(each[name][-1]))
    assert after == before
    if "--resume" in arguments:
        Path(place, "later.txt").touch()
        zarr.open_group(place, mode="a").create_array("later", data=FRAMES)
        assert rows(*arguments)[0]["status"] == "skipped"
    assert all(np.array_equal(*(zarr.open(f"{name}/{own}")[:] for name in (place, "wanted.zarr"))) for own in levels)
    assert not list(Path().glob(".denoise-*.tmp")) + list(Path().glob("*.replaced-*"))


def test_a_group_of_other_arrays_is_refused_and_takes_a_result_inside():
    tifffile.imwrite("a.tif", FRAMES[0]), store("a.zarr")
    zarr.open_group("lab.zarr", mode="w").create_array("0", data=FRAMES), store("lab.zarr/day1", 3)
    before = contents("lab.zarr")
    for source in ("a.tif", "a.zarr"):
        assert "-o lab.zarr/" in refusal(*RUN, source, "-o", "lab.zarr", code=3)
    assert rows(*RUN, "a.zarr", "-o", "lab.zarr/")[0]["output"] == "lab.zarr/a.zarr"
    assert before.items() < contents("lab.zarr").items()
    assert "is a Zarr array" in refusal(*RUN, "a.zarr", "-o", "lab.zarr/0/")


def test_what_cannot_be_replaced_safely_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr("denoise_cli.tasks.denoising.Denoise.run", None)
    store("a.zarr", levels=("0", "1"))
    store("b.zarr").create_array("1", data=np.arange(3))
    assert "1 stands where a level" in refusal(*RUN, "a.zarr", "-o", "b.zarr", code=3)
    store("c.zarr", 3, ("0", "1")).create_array("areas", data=np.arange(3))
    assert "version of Zarr" in refusal(*RUN, "a.zarr", "-o", "c.zarr", code=3)
    Path("a.zarr/0").rename("elsewhere"), os.symlink("../elsewhere", "a.zarr/0")
    assert "0 is a link" in refusal(*RUN, "a.zarr", "--in-place", code=3)


def test_an_earlier_result_of_another_shape_leaves_no_chunk_or_level():
    store("b.zarr", 3, ("0", "1"), chunks=(1, 4, 4)).create_array("areas", data=np.arange(3))
    tifffile.imwrite("a.tif", FRAMES[0]), in_process(*RUN, "a.tif", "-o", "b.zarr")
    assert set(contents("b.zarr")) == {"zarr.json", "0/zarr.json", "0/c/0/0", "areas/zarr.json", "areas/c/0"}
    assert not Path("b.zarr/1").exists()


def test_labels_that_were_edited_in_the_result_stay_and_are_named():
    store("a.zarr").create_group("labels").create_array("cells", data=FRAMES % 2, chunks=(1, 24, 24))
    in_process(*RUN, "a.zarr", "-o", "b.zarr")
    zarr.open_array("b.zarr/labels/cells")[0] = 0  # This removes the chunk.
    assert "labels/cells/0.0.0 stays as the output had it" in in_process(*RUN, "a.zarr", "-o", "b.zarr").stderr
    assert not zarr.open_array("b.zarr/labels/cells")[0].any()


def test_a_new_result_has_the_links_and_empty_folders_and_keeps_private_things_private():
    store("a.zarr"), Path("a.zarr/empty").mkdir(), Path("a.zarr/private.csv").touch(0o600), Path("out").mkdir()
    os.symlink("../raw", "a.zarr/raw"), os.symlink(Path("a.zarr/0").absolute(), "a.zarr/best")
    os.chmod("a.zarr/.zattrs", 0o600), os.chmod("a.zarr/0/0.0.0", 0o600)
    in_process(*RUN, "a.zarr", "-o", "out/b.zarr")
    assert Path("out/b.zarr/empty").is_dir()
    assert [Path(f"out/b.zarr/{name}").resolve() for name in ("raw", "best")] == [
        Path(name).resolve() for name in ("raw", "out/b.zarr/0")
    ]
    assert not any(os.stat(f"out/b.zarr/{name}").st_mode & 0o77 for name in ("private.csv", ".zattrs", "0/0.0.0"))


def test_a_store_that_changes_during_the_run_is_left_as_it_is(monkeypatch):
    def edit_and_write(*arguments, write=writer._write_image):
        zarr.open_array("a.zarr/0")[1] = 7
        write(*arguments)

    store("a.zarr", chunks=(1, 24, 24)), monkeypatch.setattr(writer, "_write_image", edit_and_write)
    assert "has changed since the run began" in in_process(*RUN, "a.zarr", "--in-place", code=3).stderr
    assert np.array_equal(zarr.open_array("a.zarr/0")[:], [FRAMES[0], 7 + 0 * FRAMES[1]])


def test_a_journal_that_hashed_the_whole_store_still_protects_it():
    store("a.zarr"), Path("a.zarr/notes.txt").touch()
    digest = journal._of_files(Path("a.zarr"), contents("a.zarr"))
    Path(journal.NAME).write_bytes(journal.Entry("a.zarr", digest, "a.zarr", "", True, {}, "auto", "0.2.0", {}).line())
    assert rows(*RUN, "a.zarr", "--in-place", "--resume")[0]["status"] == "skipped"
    Path("a.zarr/.DS_Store").touch()
    assert "an earlier release replaced it" in refusal(*RUN, "a.zarr", "--in-place", "--resume", code=3)


@pytest.mark.parametrize("inputs", [["a.zarr"], ["a.zarr", "b.zarr"]])
def test_ctrl_c_leaves_nothing_behind(inputs):
    for name in inputs:
        zarr.create_array(name, data=time_lapse(6, 96)[1], chunks=(1, 4, 8))
    process = start(*RUN, *inputs)
    wait_for(lambda: list(Path().glob(".denoise-*/c")))
    os.killpg(process.pid, signal.SIGINT), process.communicate()
    assert process.returncode == 130
    assert not list(Path().glob(".denoise-*"))
