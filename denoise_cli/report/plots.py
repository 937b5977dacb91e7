"""`bench`'s plots: PSNR against sigma, and against time."""

import io
from importlib.util import find_spec
from itertools import cycle

from denoise_cli.report.records import Means, Report
from denoise_cli.report.text import printable

# Without dates, the same results give the same file.
PLOT_FORMATS: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


def render(report: Report, extension: str) -> bytes:
    from matplotlib.figure import Figure

    curves: dict[str, list[Means]] = {}
    means = report.means()
    several_noises = len({line.trial.noise for line in means}) > 1
    for line in sorted(means, key=lambda line: line.sigma or 0):
        name = line.trial.method + f", {line.trial.noise}" * several_noises
        curves.setdefault(printable(name).replace("$", r"\$"), []).append(line)
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    by_sigma, by_time = figure.subplots(1, 2, sharey=True)
    for (name, lines), marker in zip(curves.items(), cycle("osD^vP*"), strict=False):
        scores = [line.psnr or float("nan") for line in lines]
        by_sigma.plot([line.sigma or 0 for line in lines], scores, marker=marker, label=name)
        by_time.plot([line.seconds or 0 for line in lines], scores, marker=marker, linestyle=":")
    by_sigma.set(xlabel="sigma", ylabel="mean PSNR (dB)")
    by_time.set(xlabel="seconds per image, on one core", xscale="log")
    for axes in (by_sigma, by_time):
        axes.grid(alpha=0.3)
    if curves:
        figure.legend(loc="outside right upper", frameon=False)
    encoded = io.BytesIO()
    figure.savefig(encoded, format=extension[1:], dpi=120, metadata=PLOT_FORMATS[extension])
    return encoded.getvalue()
