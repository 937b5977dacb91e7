from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

from denoise_cli.sparse.ksvd import ksvd
from denoise_cli.sparse.omp import omp
from denoise_cli.sparse.shrinkage import line_search, parallel_shrinkage
from denoise_cli.sparse.sl0 import SmoothedL0, sl0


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


@pytest.mark.parametrize("coder", [omp, sl0])
def test_planted_codes_are_recovered(coder):
    dictionary, codes, signals = planted()
    found = coder(dictionary, signals, 64 * 0.013**2, with_codes=True).dense(*codes.shape)
    assert np.mean(np.abs(found - codes).max(axis=1) < 0.05) >= 0.97


def test_sl0_itself_ranks_the_planted_atoms_first_and_ends_at_the_bound():
    dictionary, codes, signals = planted()
    found = SmoothedL0(dictionary, 0.01, stages=30).solve(signals)
    assert np.array_equal(np.sort(np.argsort(-np.abs(found))[:, :4]), np.nonzero(codes)[1].reshape(-1, 4))
    assert np.median(np.square(signals - found @ dictionary.T).sum(axis=1)) == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("coder", [omp, sl0])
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
