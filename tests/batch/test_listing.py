"""--files-from."""

import os
from pathlib import Path

import pytest

from denoise_cli.batch import listing
from tests.command import contents, denoise, in_process, refusal, rows
from tests.pictures import save

NAMES = ["x/a.png", "y/a.png", "y/caf\u00e9 1.png"]


@pytest.fixture(autouse=True)
def _inputs(here):
    for name in NAMES:
        save(name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("separator", ["\n", "\r\n", "\r", "\0", "\n\n", " \n"])
def test_a_list_is_read_however_it_was_saved(encoding, separator):
    for end in (separator, ""):
        Path("list").write_bytes((separator.join(NAMES) + end).encode(encoding))
        assert listing.listed_in("list") == NAMES


def test_odd_names():
    odd = [".", "-", "two\nlines.png", " spaced.png ", os.fsdecode(b"\xff.png")]
    for name in odd[1:]:
        Path(name).touch()
    Path("list").write_bytes(b"\0".join(map(os.fsencode, odd)))
    assert listing.listed_in("list") == odd
    Path("list").write_bytes('"y/cafe\u0301 1.png"\r\n'.encode())
    assert os.path.samefile(*listing.listed_in("list"), NAMES[2])


def test_listed_folders_are_kept_and_never_lead_out_of_the_output(here, monkeypatch):
    save("work/z/b.png")
    save("work/w/c.png")
    monkeypatch.chdir("work")
    listed = f"../x/a.png\n{here}/y/a.png\n{here}/work/z/b.png\n./w\n"
    denoise("neighshrink", "--files-from", "-", "-o", "out", input=listed)
    assert contents("out").keys() == {"x/a.png", f"{str(here)[1:]}/y/a.png", "z/b.png", "w/c.png"}


def test_without_an_output_results_go_beside_their_inputs():
    Path("list").write_text("x/a.png\ny\n")
    in_process("add-noise", "--files-from", "list", "-s", 1)
    assert Path("x/a.noisy.png").exists()
    assert contents("y.noisy").keys() == contents("y").keys()
    assert [row["name"] for row in rows("estimate", "--files-from", "list")] == NAMES


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"x/a.png\ngone.png\n", "gone.png (line 2 of list)"),
        (b"y/caf\xe9 1.png", "UTF-8"),
        (b"\xff\xfex", "UTF-8"),
        ("gone.png".encode("utf-16-le"), "UTF-8"),
        (b"\n", "no image found"),
        (b"\n" * (listing.MOST_NAMES + 1), "split it"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_list_gets_one_line(content, words):
    Path("list").write_bytes(content)
    assert words in refusal("neighshrink", "--files-from", "list")
