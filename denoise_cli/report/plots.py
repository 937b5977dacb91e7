"""`bench`'s plots: PSNR against sigma, and against time."""

import io
from importlib.util import find_spec
from itertools import cycle
from typing import TYPE_CHECKING

from denoise_cli.report.records import Means, Report
from denoise_cli.report.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Curves = dict[str, list[Means]]

# Without dates, the same results give the same file.
PLOT_FORMATS: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


def render(report: Report, extension: str) -> bytes:
    """Both plots, side by side."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.4), layout="constrained")
    curves = _curves(report)
    for axes, draw in zip(figure.subplots(1, 2, sharey=True), (_by_sigma, _by_time), strict=True):
        draw(axes, curves)
    figure.axes[1].set(ylabel=None)
    if curves:
        figure.legend(figure.axes[0].lines, curves, loc="outside right upper", frameon=False)
    return _encoded(figure, extension)


def panels(report: Report) -> dict[str, bytes]:
    """Each plot as an SVG of its own, by its title, so that a narrow page can put one under the other."""
    from matplotlib.figure import Figure

    curves, drawn = _curves(report), {}
    for title, draw in (("PSNR against sigma", _by_sigma), ("PSNR against time", _by_time)):
        figure = Figure(figsize=(5.5, 3.8 + len(curves) / 9), layout="constrained")
        draw(axes := figure.subplots(), curves)
        if curves:
            figure.legend(axes.lines, curves, loc="outside lower center", ncols=2, frameon=False)
        drawn[title] = _encoded(figure, ".svg")
    return drawn


def _curves(report: Report) -> Curves:
    curves: Curves = {}
    means = report.means()
    several_noises = len({line.variant.noise for line in means}) > 1
    for line in sorted(means, key=lambda line: line.sigma or 0):
        name = line.variant.method + f", {line.variant.noise}" * several_noises
        curves.setdefault(printable(name).replace("$", r"\$"), []).append(line)
    return curves


def _by_sigma(axes: "Axes", curves: Curves) -> None:
    _draw(axes, curves, "sigma", "-")
    axes.set(xlabel="sigma")


def _by_time(axes: "Axes", curves: Curves) -> None:
    _draw(axes, curves, "seconds", ":")
    axes.set(xlabel="seconds per image, on one core", xscale="log")


def _draw(axes: "Axes", curves: Curves, against: str, style: str) -> None:
    for lines, marker in zip(curves.values(), cycle("osD^vP*"), strict=False):
        scores = [line.psnr or float("nan") for line in lines]
        axes.plot([getattr(line, against) or 0 for line in lines], scores, marker=marker, linestyle=style)
    axes.set(ylabel="mean PSNR (dB)")
    axes.grid(alpha=0.3)


def _encoded(figure: "Figure", extension: str) -> bytes:
    encoded = io.BytesIO()
    figure.savefig(encoded, format=extension[1:], dpi=120, metadata=PLOT_FORMATS[extension])
    return encoded.getvalue()
