"""`bench`'s tables and its plot."""

import io
import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pyte
import pytest
from markdown_it import MarkdownIt
from rich.cells import cell_len

from denoise_cli.cli import terminal_table
from denoise_cli.cli.commands import METHODS
from denoise_cli.noise.synthetic import NOISE_KINDS
from denoise_cli.report import html_format, markdown_format, plain_format, plots
from tests.report.benches import bench_report

TWELVE = [*METHODS, *(f"neighshrink --rule sure --undecimated --wavelet db{n} --window 5" for n in range(2, 7))]
PAPERS_LEVELS = [2, 5, 10, 15, 20, 25, 50, 75, 100]


@pytest.fixture
def on_terminal(monkeypatch):
    def lines(report, columns=80, encoding="utf-8"):
        monkeypatch.setenv("COLUMNS", str(columns))
        return terminal_table.render(report, io.TextIOWrapper(io.BytesIO(), encoding)).splitlines()

    monkeypatch.setenv("NO_COLOR", "1")
    return lines


def test_the_terminal_has_a_block_for_each_noise_as_the_papers_print_it(on_terminal):
    lines = on_terminal(bench_report(["sl0", "auto"], ["gaussian", "uniform"], [10, 25]))
    block = [
        "               PSNR dB           SSIM",
        "sigma           10     25       10      25   seconds",
        "noisy input  28.13  20.17",
        "sl0          34.07  30.09   0.9000* 0.9000*    0.500*",
        "auto         34.17* 30.19*  0.8900  0.8900     1.500",
        "",
    ]
    assert lines[:14] == ["gaussian noise", *block, "uniform noise", *block]
    assert lines[14].startswith("* marks the best")


def test_the_best_is_in_colour_too(monkeypatch):
    monkeypatch.delenv("NO_COLOR", raising=False)
    for name, value in {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "80"}.items():
        monkeypatch.setenv(name, value)
    text = terminal_table.render(bench_report(["a", "b"], ["uniform"], [25]), io.TextIOWrapper(io.BytesIO(), "utf-8"))
    pyte.Stream(screen := pyte.Screen(80, 20)).feed(text.replace("\n", "\r\n"))
    assert [screen.buffer[line][screen.display[line].index("30.")].fg for line in (4, 5)] == ["default", "green"]


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
@pytest.mark.parametrize("columns", [40, 80, 200])
def test_at_any_width_every_psnr_is_there_and_no_line_is_too_long(on_terminal, columns, encoding):
    report = bench_report([*TWELVE, "sl0 --dictionary " + "写真" * 30], ["gaussian"], PAPERS_LEVELS)
    lines = on_terminal(report, columns, encoding)
    assert max(cell_len(line.encode(encoding).decode()) for line in lines) <= columns
    wanted = {f"{score:.2f}" for row in report.rows for score in (row.psnr, row.psnr_noisy)}
    assert set(re.findall(r"\b\d+\.\d\d\b", "\n".join(lines))) == wanted
    assert ("SSIM" in lines[1]) == (lines.count("gaussian noise") == 1) == (columns == 200)


def test_markdown_has_the_same_blocks_and_a_name_is_only_code():
    text = markdown_format.render(bench_report(["a|*b*", "auto"], list(NOISE_KINDS), [10, 25]))
    page = MarkdownIt("js-default").render(text)
    assert re.findall("<h3>(.*?)</h3>", page) == ["gaussian noise", "uniform noise", "exponential noise, not centred"]
    titles, *rows = (re.findall(r"<t[dh].*?>(.*)</t[dh]>", row) for row in page.split("</tr>")[:4])
    assert titles == ["method", *(f"{m}, sigma {s}" for m in ("PSNR dB", "SSIM") for s in (10, 25)), "seconds"]
    assert [row[:3] for row in rows] == [
        ["noisy input", "28.13", "20.17"],
        ["<code>a|*b*</code>", "34.07", "30.09"],
        ["<code>auto</code>", "<strong>34.17</strong>", "<strong>30.19</strong>"],
    ]
    assert "--center-noise" in page


def test_piped_text_keeps_a_line_for_each_method_noise_and_level():
    assert plain_format.render(bench_report(["sl0", "auto"], ["exponential"], [25])).splitlines() == [
        "method  noise        sigma  images  noisy dB  PSNR dB    SSIM  seconds",
        "sl0     exponential     25       1     20.17    30.09  0.9000     0.50",
        "auto    exponential     25       1     20.17    30.19  0.8900     1.50",
        "2 ok in 1.0 s",
    ]


def test_ties_share_the_mark_and_a_lone_method_has_none(on_terminal):
    report = bench_report(["a", "b"], ["gaussian"], [25])
    tied = replace(report, rows=[replace(row, psnr=30 + row.psnr / 1e4, psnr_change=-0.25) for row in report.rows])
    assert [line.split()[1::2] for line in on_terminal(tied)[4:6]] == [["30.00*", "-0.250"]] * 2
    assert "*" not in "".join(on_terminal(bench_report(["a"], ["gaussian"], [25])))


def test_a_method_that_lacks_an_image_is_not_compared(on_terminal):
    report = bench_report(["a", "b", "c"], ["gaussian"], [25], images=2)
    report.rows[2] = replace(report.rows[2], status="failed", error="out of memory")  # The harder image, for c.
    lines = on_terminal(report)
    assert [line.split()[:2] for line in lines[4:7]] == [["a", "30.59"], ["b", "30.69*"], ["c", "-"]]
    assert "A dash stands where" in " ".join(lines)
    assert [len(axes.lines) for axes in plots.draw(report).axes] == [2, 2]


@pytest.mark.parametrize("levels", [[25], [10, 25]])
def test_a_run_without_any_result_still_has_its_reports(on_terminal, levels):
    report = replace(bench_report(["a", "b"], ["gaussian"], levels), rows=[], interrupted=True)
    assert on_terminal(report) == ["nothing done in 1.0 s; interrupted"]
    assert all("interrupted" in writer.render(report) for writer in (markdown_format, html_format))
    assert plots.render(report, ".png").startswith(b"\x89PNG")


def style(line):
    return line.get_color(), line.get_marker()


@pytest.mark.parametrize(
    ("methods", "noises", "levels", "narrow"),
    [
        (["bpdn"], 1, [10, 25], False),
        (list(METHODS), 3, [10, 25], False),
        (TWELVE, 2, [25], False),
        (TWELVE, 1, PAPERS_LEVELS, True),
    ],
)
def test_the_plot_has_a_panel_for_each_noise_one_style_for_each_method_and_a_legend_that_fits(
    methods, noises, levels, narrow
):
    figure = plots.draw(bench_report(methods, list(NOISE_KINDS[:noises]), levels), narrow)
    figure.draw_without_rendering()
    assert [axes.get_title().split()[0] for axes in figure.axes] == [*NOISE_KINDS[:noises], "quality"]
    (legend,) = figure.legends
    assert [text.get_text().replace("\n", " ") for text in legend.texts] == methods
    styles = list(map(style, legend.get_lines()))
    assert [len(set(each)) for each in zip(*styles, strict=True)] == [len(methods)] * 2
    for axes in figure.axes:  # Each method scores above the one before it.
        assert list(map(style, sorted(axes.lines, key=lambda line: line.get_ydata()[0]))) == styles
    boxes = [legend.get_window_extent(), *(axes.get_tightbbox() for axes in figure.axes)]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


@pytest.mark.parametrize(("levels", "label"), [([25, 10], "gain over the noisy"), (PAPERS_LEVELS, "methods' mean")])
def test_lines_within_a_decibel_lie_apart(levels, label):
    report = bench_report(list(METHODS), ["gaussian"], levels)
    figure = plots.draw(report)
    figure.draw_without_rendering()
    axes = figure.axes[0]
    assert label in axes.get_ylabel()
    assert [tick.get_text() for tick in axes.get_xticklabels()] == list(map(str, sorted(levels)))
    first, last = (axes.transData.transform(axes.lines[index].get_xydata())[:, 1] for index in (0, 5))
    assert np.min(last - first) * 72 / figure.dpi > 2 * axes.lines[0].get_markersize()  # Half a decibel.
    gains = [row.psnr - row.psnr_noisy for row in report.rows if row.variant.method == "auto"]
    assert figure.axes[1].lines[0].get_xydata().tolist() == [[0.5, pytest.approx(np.mean(gains))]]


def test_a_method_keeps_its_style_from_run_to_run():
    def last_style(methods):
        return style(plots.draw(bench_report(methods, ["gaussian"], [25])).legends[0].get_lines()[-1])

    assert last_style(["sl0"]) == last_style(["auto --effort high", "bpdn", "sl0"])
    assert set(plots.RESERVED) == set(METHODS)
