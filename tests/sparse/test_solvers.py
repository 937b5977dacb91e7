from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import brentq

from denoise_cli.sparse.ksvd import ksvd
from denoise_cli.sparse.omp import omp
from denoise_cli.sparse.shrinkage import line_search, parallel_shrinkage
from denoise_cli.sparse.sl0 import CODING, RANKING, Descent, SmoothedL0, sl0_as_printed, sl0_refitted


def unit_atoms(rng, size, count):
    atoms = rng.standard_normal((size, count), np.float32)
    return atoms / np.linalg.norm(atoms, axis=0)


def planted(size=64, count=256, signals=200, nonzero=4, noise=0.01):
    rng = np.random.default_rng(0)
    dictionary, codes = unit_atoms(rng, size, count), np.zeros((signals, count), np.float32)
    for code in codes:
        code[rng.choice(count, nonzero, replace=False)] = rng.uniform(1, 2, nonzero) * rng.choice([-1, 1], nonzero)
    return dictionary, codes, codes @ dictionary.T + noise * rng.standard_normal((signals, size), np.float32)


def slow_omp(dictionary, signal, bound):
    chosen, code, residual = [], np.zeros(dictionary.shape[1]), signal
    while residual @ residual > bound:
        chosen.append(np.abs(dictionary.T @ residual).argmax())
        code[chosen] = np.linalg.lstsq(dictionary[:, chosen], signal)[0]
        residual = signal - dictionary @ code
    return code


def test_omp_equals_its_slow_twin():
    rng = np.random.default_rng(1)
    dictionary, signals = (
        unit_atoms(rng, 16, 40),
        rng.standard_normal((300, 16), np.float32) * rng.random((300, 1), np.float32),
    )
    residuals = signals.copy()
    codes = omp(dictionary, residuals, 0.5, with_codes=True).dense(300, 40)
    assert np.allclose(codes, [slow_omp(dictionary, signal, 0.5) for signal in signals], atol=1e-4)
    assert np.allclose(residuals, signals - codes @ dictionary.T, atol=1e-5)


@pytest.mark.parametrize("coder", [omp, sl0_refitted])
def test_planted_codes_are_recovered(coder):
    dictionary, codes, signals = planted()
    found = coder(dictionary, signals, 64 * 0.013**2, with_codes=True).dense(*codes.shape)
    assert np.mean(np.abs(found - codes).max(axis=1) < 0.05) >= 0.97


def slow_sl0(dictionary, signal, bound, descent):
    """The paper's Figure 1, with each lambda found exactly."""

    def within_bound(code):
        residual = signal - dictionary @ code

        def moved(log_lambda):
            loaded = dictionary @ dictionary.T + np.exp(-log_lambda) * np.eye(len(signal))
            return code + dictionary.T @ np.linalg.solve(loaded, residual)

        if residual @ residual <= bound:
            return code
        return moved(
            brentq(lambda log_lambda: np.square(signal - dictionary @ moved(log_lambda)).sum() - bound, -30, 30)
        )

    code = within_bound(np.zeros(dictionary.shape[1]))
    for width in np.geomspace(np.abs(code).max(), descent.final_width * np.sqrt(bound / len(signal)), descent.steps):
        code = within_bound(code - 2 * code * np.exp(-(code**2) / (2 * width**2)))
    return code


@pytest.mark.parametrize("descent", [RANKING, CODING])
def test_sl0_equals_its_slow_twin(descent):
    """The fast one finds each lambda by a single Newton step, so it differs a little."""
    dictionary, _, signals = planted(16, 40, 8, 2, noise=0.1)
    expected = np.array([slow_sl0(dictionary.astype(float), signal, 0.16, descent) for signal in signals])
    errors = np.linalg.norm(SmoothedL0(dictionary, 0.16, descent).solve(signals) - expected, axis=1)
    assert (errors / np.linalg.norm(expected, axis=1)).max() < 0.02


def test_sl0_as_printed_ends_on_the_bound_and_leaves_faint_signals_uncoded():
    dictionary, _, signals = planted(signals=20, noise=0.05)
    signals[::2] *= 0.01
    residuals = signals.copy()
    sl0_as_printed(dictionary, residuals, 0.16)
    assert np.array_equal(residuals[::2], signals[::2])
    assert np.square(residuals[1::2]).sum(axis=1) == pytest.approx(0.16, rel=0.02)


def test_sl0_itself_ranks_the_planted_atoms_first_and_ends_at_the_bound():
    dictionary, codes, signals = planted()
    found = SmoothedL0(dictionary, 0.01, Descent(steps=30, final_width=0.5)).solve(signals)
    assert np.array_equal(np.sort(np.argsort(-np.abs(found))[:, :4]), np.nonzero(codes)[1].reshape(-1, 4))
    assert np.median(np.square(signals - found @ dictionary.T).sum(axis=1)) == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("coder", [omp, sl0_refitted])
def test_a_dictionary_that_cannot_meet_the_bound_gives_the_projection(coder):
    dictionary = np.eye(4, dtype=np.float32)[:, [0, 0, 1]]
    residuals = np.array([[1, 2, 3, 4]], np.float32)
    coder(dictionary, residuals, 0.01)
    assert np.allclose(residuals, [[0, 0, 3, 4]], atol=1e-5)


def test_ksvd_finds_a_planted_dictionary():
    dictionary, _, signals = planted(20, 30, 3000, 2)
    learned = ksvd(unit_atoms(np.random.default_rng(1), 20, 30), signals, 0.5, 40)
    assert np.allclose(np.linalg.norm(learned, axis=0), 1, atol=1e-5)
    assert np.mean(np.abs(dictionary.T @ learned).max(axis=1) > 0.98) >= 0.85


def test_parallel_shrinkage_descends_to_the_lasso_solution():
    matrix, _, (signal, *_) = planted(20, 60, noise=0.2)
    operator = SimpleNamespace(synthesise=matrix.__matmul__, analyse=matrix.T.__matmul__)
    penalties, objectives = np.full(60, 0.3, np.float32), []
    for code, residual in islice(parallel_shrinkage(operator, signal, penalties, np.ones(60, np.float32)), 400):
        objectives.append(residual @ residual / 2 + penalties @ np.abs(code))
    assert np.diff(objectives).max() < 1e-6
    assert np.abs(matrix.T @ residual).max() == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_the_line_search_finds_the_minimum(seed):
    code, direction, residual = np.random.default_rng(seed).standard_normal((3, 50))
    penalties, change, steps = np.full(50, 0.4), residual + 0.3 * direction, np.linspace(0, 2, 2001)
    values = [np.square(residual - s * change).sum() / 2 + penalties @ np.abs(code + s * direction) for s in steps]
    assert line_search(code, direction, penalties, residual, change) == pytest.approx(
        steps[np.argmin(values)], abs=2e-3
    )
