"""Elad, Matalon and Zibulevsky (2006)."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import optimize

from benchmarks.common import SAMPLES, new_figure, ours, pictures, read, save_figure, score, stored, table
from benchmarks.reproduce import bpdn_synthetic
from benchmarks.reproduce.cells import Cells
from benchmarks.reproduce.published import BPDN
from denoise_cli import add_noise, bpdn, psnr
from denoise_cli.methods.bpdn import PENALTY_SCALE, atom_norms, framed, penalties, without_low_pass
from denoise_cli.planes.arrays import Array
from denoise_cli.sparse.shrinkage import parallel_shrinkage

SIGMA, ITERATIONS, INNER_STEPS = 20, 10, 30
SMOOTHING = 0.01  # The rivals need a gradient, so they see sqrt(z^2 + this^2) for |z|, with z in sigmas.


def section() -> Iterator[str]:
    images, cells = pictures("set12"), Cells()
    yield "### Table 1: sigma 20"
    printed, rows = Cells(), []
    for label, claims, options, counted_in in (
        ("`hard`", BPDN["hard"], {"estimator": "hard"}, (cells, printed)),
        ("`bpdn`", BPDN["bpdn"], {}, (cells,)),
        ("`bpdn --penalty-scale 1`", BPDN["bpdn"], {"penalty_scale": 1}, (printed,)),
        ("`bls-gsm`", BPDN["bls-gsm"], {"estimator": "bls-gsm"}, (cells, printed)),
    ):
        found = {name: score(ours(bpdn, **options), images[name], SIGMA) for name in claims}
        for verdicts in counted_in:
            row = [verdicts(name, label, claim, found[name]) for name, claim in claims.items()]
        rows.append([label, *row])
    yield table(["", *BPDN["bpdn"]], rows)
    yield (
        f"- With our default penalty: {cells.verdict()} {cells.ranking()}\n"
        f"- With the paper's: {printed.verdict()} {printed.ranking()}"
    )
    yield from bpdn_synthetic.section()
    yield from _descent()


def _descent() -> Iterator[str]:
    clean = read(SAMPLES / "camera.png")[60:303, 130:373]
    frame, noisy = framed(add_noise(clean, SIGMA) / SIGMA, "contourlet")
    coefficients = frame.analyse(noisy)
    details, weights = without_low_pass(frame, noisy, coefficients), PENALTY_SCALE * penalties(frame, coefficients)
    free = weights < 100 * atom_norms(frame) ** 0.5  # The others stay zero at the optimum, and would stall the rivals.

    def whole(code: Array) -> Array:
        full = np.zeros_like(weights)
        full[free] = code
        return full

    def smooth(code: Array) -> tuple[float, Array]:
        error, size = frame.synthesise(whole(code)) - details, np.hypot(code, SMOOTHING)
        value = np.square(error, dtype=float).sum() / 2 + weights[free] @ size
        return value, frame.analyse(error)[free] + weights[free] * code / size

    inner_steps: Counter[bytes] = Counter()

    def curvature(code: Array, direction: Array) -> Array:
        inner_steps[code.tobytes()] += 1
        if inner_steps[code.tobytes()] > INNER_STEPS:  # SciPy has no such limit, but stops at zero curvature.
            return np.zeros_like(direction)
        own = weights[free] * SMOOTHING**2 / np.hypot(code, SMOOTHING) ** 3
        return frame.analyse(frame.synthesise(whole(direction)))[free] + own * direction

    def by_scipy(method: str, **options: object) -> list[Array]:
        path: list[Array] = []
        optimize.minimize(
            smooth,
            start,
            jac=True,
            method=method,
            callback=lambda code: path.append(whole(code)),
            options={"maxiter": ITERATIONS},
            **options,
        )
        return path

    def steepest() -> Iterator[Array]:
        code = start
        for _ in range(ITERATIONS):
            slope = smooth(code)[1]
            step = optimize.minimize_scalar(lambda t, c=code, s=slope: smooth(c - t * s)[0], bounds=(0, 10)).x
            yield whole(code := code - step * slope)

    start = np.zeros(np.count_nonzero(free))
    steps = parallel_shrinkage(frame, details, weights, atom_norms(frame))
    paths = {
        "iterated shrinkage": [code.copy() for code, _ in islice(steps, ITERATIONS)],
        "steepest descent": list(steepest()),
        "conjugate gradients": by_scipy("CG"),
        "truncated Newton": by_scipy("Newton-CG", hessp=curvature),
    }
    (figure, (left, right)), rows = new_figure(2, size=(5.2, 3.6)), []
    for name, path in paths.items():
        errors = [details - frame.synthesise(code) for code in path]
        values = [
            float(np.square(e).sum() / 2 + weights @ np.abs(c)) / clean.size for e, c in zip(errors, path, strict=True)
        ]
        scores = [psnr(clean, stored(SIGMA * (noisy - error))) for error in errors]
        left.plot(range(1, len(path) + 1), values, ".-", label=name)
        right.plot(range(1, len(path) + 1), scores, ".-")
        rows.append([name, f"{values[2]:.3f}", f"{values[-1]:.3f}", scores[2], scores[-1]])
    left.set(xlabel="iteration", ylabel="objective per pixel")
    right.set(xlabel="iteration", ylabel="PSNR (dB)")
    left.legend()
    yield "### Figures 5 and 6: descent on a photograph, sigma 20"
    yield save_figure(figure, "bpdn-descent", "Objective and PSNR by iteration")
    yield table(["", "objective after 3", f"after {ITERATIONS}", "PSNR after 3", f"after {ITERATIONS}"], rows)
    fastest = min(rows, key=lambda row: float(row[1]))[0]
    agreement = "As in the paper" if fastest == "iterated shrinkage" else "**Unlike in the paper**"
    yield (
        f"{agreement}, {fastest} descends fastest. The rivals minimise a smoothed objective,"
        f" and truncated Newton takes up to {INNER_STEPS} inner steps."
    )
