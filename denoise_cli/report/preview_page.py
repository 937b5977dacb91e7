"""The page of `denoise preview`: what it shows, and its words."""

import os
import re
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, product

from denoise_cli.report.records import Preview, Row
from denoise_cli.report.text import printable

KINDS = {
    "white": "Fine grain that is the same everywhere, as from a scanner or a sensor's electronics.",
    "correlated": "Blotchy grain that spreads over several pixels, as a camera's processing or JPEG leaves it.",
    "shot": "Grain that grows with brightness, as when little light reaches a sensor.",
    "speckle": "Grain in proportion to brightness, as in radar, ultrasound or laser light.",
    "compression": "Blocks, and ripples along edges, as heavy JPEG compression leaves them.",
}
ALSO = {"specks": "single pixels that are far too bright or dark", "stripes": "rows or columns that are offset"}
# The words for sigma, in 255ths of the range that is shown, and where each gives way to the next.
AMOUNTS, LIMITS = ("Faint", "Light", "Moderate", "Strong", "Very strong"), (2, 5, 12, 30)
STEPS = ("lightest", "lighter", "normal", "stronger", "strongest")


@dataclass(frozen=True)
class Region:
    """In the pixels of the upright picture. It is as well centred on `x` and `y` as the picture's edges allow."""

    title: str
    x: int
    y: int
    left: int
    top: int
    width: int
    height: int


@dataclass(frozen=True)
class PreviewPage:
    """Each region has a Preview for each of the `values` of the `option`, and those again for each of `combinations`.

    `row` says what the method found. `shown_range` is the span from black to white, in the units of sigma.
    The `overview` is a WebP. `exact` regions are those of a real run, to one level.
    """

    row: Row
    samples: str
    holds_16_bits: bool
    shown_range: float
    stretched: bool
    colour: bool
    exact: bool
    overview: bytes
    option: str
    values: list[float]
    regions: list[tuple[Region, list[Preview]]]


def combinations(choices: dict[str, list[str]]) -> list[list[str]]:
    """Return the words of each way to give every option one of its values. The last option changes fastest."""
    return [list(chain(*zip(choices, values, strict=True))) for values in product(*choices.values())]


def render(page: PreviewPage, command: list[str], choices: dict[str, list[str]]) -> str:
    """`command` denoises the file, and lacks only the options that the page is about: its own, and the `choices`."""
    from denoise_cli.report.web import render_page

    return render_page(
        "preview.html",
        page=page,
        name=os.path.basename(page.row.input),
        headline=headline(page),
        findings=list(_findings(page.row)),
        notes=list(_notes(page, choices)),
        steps=[(f"{value:g}", word) for value, word in zip(page.values, STEPS, strict=True)],
        choices={option: values for option, values in choices.items() if len(values) > 1},
        commands=[
            " ".join(map(shell_word, [*command, *words, page.option, f"{value:g}"]))
            for words in combinations(choices)
            for value in page.values
        ],
        normal=STEPS.index("normal"),
    )


def headline(page: PreviewPage) -> str:
    row = page.row
    if not row.sigma:
        return "No grain found" if row.noise_removed else "No noise found"
    amount = AMOUNTS[bisect(LIMITS, 255 * row.sigma / page.shown_range)]
    return " ".join(filter(None, [amount, row.noise_kind if row.noise_kind in KINDS else None, "noise"]))


def _findings(row: Row) -> Iterator[str]:
    if row.sigma:
        yield KINDS.get(row.noise_kind or "", "")
        yield f"Its level, sigma, is {row.sigma:.3g} in the file's own units."
    elif not row.noise_removed:
        yield "The picture looks clean, and is best left as it is."
    for word in row.noise_removed or ():
        yield f"It also has {word}" + (f": {ALSO[word]}." if word in ALSO else ".")


def _notes(page: PreviewPage, choices: dict[str, list[str]]) -> Iterator[str]:
    if page.colour and page.option == "--strength" and page.row.sigma and "--chroma-strength" not in choices:
        yield "If coloured blotches stay, preview again with --chroma-strength 1 --chroma-strength 2."
    if page.stretched and page.samples.startswith("8-bit"):
        deeper = "--depth 16" if page.holds_16_bits else "--depth 16 --format tif"
        yield f"Bands in smooth areas come from rounding to 8 bits: add {deeper} to the command to avoid them."
    if not page.exact:
        yield "At high and max effort, single pixels of a real run may differ by a few levels."
    if (page.row.frames or 1) > 1:
        yield f"This is the first of {page.row.frames} frames, denoised alone. In a real run they may help each other."


def shell_word(text: str) -> str:
    """Quoted for sh, bash, zsh and fish alike. `shlex.quote` would let a backslash end the quotes in fish."""
    if re.fullmatch(r"[\w@+:,./-][\w@%+=:,./-]*", text):
        return text
    if printable(text) != text:  # Such characters do not survive a page and a clipboard. fish refuses this form.
        spelled = (
            chr(byte) if re.match(rb"[\w ./-]", bytes([byte])) else f"\\{byte:03o}" for byte in os.fsencode(text)
        )
        return f"$'{''.join(spelled)}'"
    return "".join(f"\\{part}" if part in "'\\" else f"'{part}'" for part in re.findall(r"['\\]|[^'\\]+", text)) or "''"
