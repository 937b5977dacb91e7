"""`bench`'s plot: each method's gain in PSNR, in a panel for each noise and one against time."""

import io
import math
import textwrap
from importlib.util import find_spec
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from denoise_cli.report.comparison import Comparison, Level
from denoise_cli.report.records import Means, Report, shown_level
from denoise_cli.report.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Without dates, the same results give the same file.
PLOT_FORMATS: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}
# These keep their colour and marker from run to run. Any other method takes the next that is spare.
RESERVED = ("auto", "adaptive-threshold", "bpdn", "ksvd-omp", "neighshrink", "overcomplete-avg", "sl0")
# The first seven are Okabe and Ito's, which stay apart for the colour-blind.
COLOURS = "000000 e69f00 cc79a7 0072b2 56b4e9 009e73 d55e00 7b3fbf 8c564b 8a9a00 e7298a 777777"
MARKERS = "o^vsD<x>p+*hP"  # One more than there are colours, so that no pair comes again soon.
DASHES = ("-", "--", "-.", "-", ":", "--", (0, (2, 2)))  # Where two lines coincide, one shows through the other.
PANEL, NARROW_PANEL = (5.0, 4.2), (3.9, 3.6)  # Inches.
LONGEST_LABEL, MOST_TICKS = 36, 9
WIDEST_SPAN = 8  # Decibels in a panel. With more, one of them is less than four markers high.
GAIN = "PSNR gain over the noisy input (dB)"

Styles = dict[str, dict[str, Any]]


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


def render(report: Report, extension: str, narrow: bool = False) -> bytes:
    encoded = io.BytesIO()
    draw(report, narrow).savefig(encoded, format=extension[1:], dpi=120, metadata=PLOT_FORMATS[extension])
    return encoded.getvalue()


def draw(report: Report, narrow: bool = False) -> "Figure":
    """Return the figure. A `narrow` one has its panels one under the other, for a phone."""
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    comparison = Comparison(report)
    panels, styles = len(comparison.noises) + 1, _styles(comparison.methods)
    columns = 1 if narrow else 3 if panels == 3 else 2
    rows, (width, height) = panels // columns, NARROW_PANEL if narrow else PANEL
    figure = Figure(figsize=(width * columns, height * rows), layout=ConstrainedLayoutEngine(h_pad=0.1, w_pad=0.1))
    *by_noise, by_time = figure.subplots(rows, columns, squeeze=False).flat
    if len(comparison.levels) > 1:
        _against_sigma(by_noise, comparison, styles)
    for axes, noise in zip(by_noise, comparison.noises, strict=True):
        if len(comparison.levels) == 1:
            _side_by_side(axes, comparison, noise, styles)
        axes.set(title=comparison.title(noise))
    _against_time(by_time, comparison, styles)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    _add_legend(figure, styles)
    return figure


def _styles(methods: list[str]) -> Styles:
    colours, spare, styles = COLOURS.split(), count(len(RESERVED)), {}
    unused = (number for number, name in enumerate(RESERVED) if name not in methods)
    for method in methods:
        number = RESERVED.index(method) if method in RESERVED else next(spare)
        if number >= len(colours):
            number = next(unused, number)
        styles[method] = {
            "color": f"#{colours[number % len(colours)]}",
            "marker": MARKERS[number % len(MARKERS)],
            "linestyle": DASHES[number % len(DASHES)],
            "linewidth": 1.2,
            "markersize": 7,
            "markerfacecolor": "none",
            "markeredgewidth": 1.4,
        }
    return styles


def _gain(comparison: Comparison, method: str, noise: str, level: Level) -> float:
    """Return NaN, which is not drawn, where there is no result or no noise."""
    means = comparison.complete(method, noise, level)
    if not means or means.psnr is None or means.psnr_noisy is None:
        return math.nan
    return gain if math.isfinite(gain := means.psnr - means.psnr_noisy) else math.nan


def _against_sigma(panels: list["Axes"], comparison: Comparison, styles: Styles) -> None:
    """The levels are evenly spaced, weakest first, since some may be in per cent and others not.

    The gain grows with sigma. Where that would press the lines together, the methods' mean is taken off instead.
    """
    first = comparison.noises[0]
    levels = sorted(comparison.levels, key=lambda level: -(comparison.noisy_psnr(first, level) or -math.inf))
    gains = np.ma.masked_invalid(
        [[[_gain(comparison, m, noise, level) for level in levels] for m in styles] for noise in comparison.noises]
    )
    label = GAIN
    if len(styles) > 1 and gains.count() and gains.ptp(axis=(1, 2)).max() > WIDEST_SPAN:
        gains, label = gains - gains.mean(axis=1, keepdims=True), "PSNR above the methods' mean (dB)"
    ticks = range(0, len(levels), math.ceil(len(levels) / MOST_TICKS))
    for axes, noise, lines in zip(panels, comparison.noises, gains, strict=True):
        for line, (method, style) in zip(lines, styles.items(), strict=True):
            axes.plot(line, **style)
            for place, level in enumerate(levels):
                _spread(axes, (place, line[place]), comparison.complete(method, noise, level), style)
        axes.set_xticks(ticks, [shown_level(levels[tick]) for tick in ticks])
        axes.set(xlabel="sigma", ylabel=label)


def _spread(axes: "Axes", point: tuple[float, float], means: Means | None, style: dict[str, Any]) -> None:
    if means and means.psnr_spread:
        axes.vlines(point[0], point[1] - means.psnr_spread, point[1] + means.psnr_spread, style["color"])


def _side_by_side(axes: "Axes", comparison: Comparison, noise: str, styles: Styles) -> None:
    """One level makes no lines, so the methods stand next to each other, best first, each with its value."""
    (level,) = comparison.levels
    gains = {method: gain for method in styles if not math.isnan(gain := _gain(comparison, method, noise, level))}
    for place, method in enumerate(sorted(gains, key=gains.__getitem__, reverse=True)):
        point = place, gains[method]
        axes.plot(*point, **styles[method])
        _spread(axes, point, comparison.complete(method, noise, level), styles[method])
        axes.annotate(f"{point[1]:.2f}", point, (0, 8), textcoords="offset points", ha="center", size="x-small")
    axes.margins(0.12)
    axes.set(xticks=[], xlabel=f"methods at sigma {shown_level(level)}, best first", ylabel=GAIN)


def _against_time(axes: "Axes", comparison: Comparison, styles: Styles) -> None:
    """One point for each method. One that lacks a result has none, since its mean would be of other noise."""
    from matplotlib.ticker import LogLocator, NullFormatter

    cases = [(noise, level) for noise in comparison.noises for level in comparison.levels]
    cases = [case for case in cases if any(not math.isnan(_gain(comparison, method, *case)) for method in styles)]
    times = []
    for method, style in styles.items():
        if cases and (seconds := comparison.seconds(method, comparison.noises)):
            axes.plot(seconds, sum(_gain(comparison, method, *case) for case in cases) / len(cases), **style)
            times.append(seconds)
    shortest, longest = min(times, default=1) / 2, max(times, default=1) * 2
    axes.set(xscale="log", xlim=(shortest, longest), title="quality against time")
    axes.set(
        xlabel="seconds for one image on one core", ylabel="mean gain over the noisy input (dB)" if cases[1:] else GAIN
    )
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if longest < 100 * shortest else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def _add_legend(figure: "Figure", styles: Styles) -> None:
    """Put it above the panels, in as few rows as fit the width, and make the figure taller by its height."""
    from matplotlib.lines import Line2D

    samples = [Line2D([], [], **style) for style in styles.values()]
    labels = [textwrap.fill(printable(method), LONGEST_LABEL).replace("$", r"\$") for method in styles]
    for columns in sorted({math.ceil(len(labels) / rows) for rows in range(1, len(labels) + 1)}, reverse=True):
        legend = figure.legend(samples, labels, loc="outside upper center", ncols=columns, frameon=False, fontsize=9)
        box = legend.get_window_extent()
        if box.width < 0.98 * figure.bbox.width or columns == 1:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)
