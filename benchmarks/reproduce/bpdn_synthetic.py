"""Section 4.1 of Elad, Matalon and Zibulevsky (2006): a union of ten random unitary matrices."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from benchmarks.common import new_figure, save_figure, table
from denoise_cli.planes.arrays import Array
from denoise_cli.sparse.shrinkage import parallel_shrinkage, soft_threshold

SIZE, BASES, NONZERO, SIGMA, TRIALS = 100, 10, 15, 0.3, 10
PENALTIES = np.linspace(0.05, 1.2, 12)


@dataclass(frozen=True)
class Problem:
    """Each solver yields its code after every iteration."""

    matrix: Array
    clean: Array
    noisy: Array

    @classmethod
    def draw(cls, seed: int) -> "Problem":
        rng = np.random.default_rng(seed)
        matrix = np.hstack([np.linalg.qr(rng.standard_normal((SIZE, SIZE)))[0] for _ in range(BASES)])
        clean = matrix[:, rng.choice(SIZE * BASES, NONZERO, replace=False)] @ rng.standard_normal(NONZERO)
        return cls(matrix, clean, clean + SIGMA * rng.standard_normal(SIZE))

    def synthesise(self, code: Array) -> Array:
        return self.matrix @ code

    def analyse(self, signal: Array) -> Array:
        return self.matrix.T @ signal

    def objective(self, code: Array, penalty: float) -> float:
        return np.square(self.synthesise(code) - self.noisy).sum() / 2 + penalty * np.abs(code).sum()

    def noise_left(self, code: Array) -> float:
        return np.square(self.synthesise(code) - self.clean).sum() / np.square(self.noisy - self.clean).sum()

    def irls(self, penalty: float) -> Iterator[Array]:
        code = np.ones(SIZE * BASES)
        while True:
            scaled = self.matrix * np.abs(code)
            yield (code := scaled.T @ np.linalg.solve(scaled @ self.matrix.T + penalty * np.eye(SIZE), self.noisy))

    def sequential(self, penalty: float) -> Iterator[Array]:
        code, residual = np.zeros(SIZE * BASES), self.noisy.copy()
        while True:
            for index, atom in enumerate(self.matrix.T):
                value = code[index] + atom @ residual
                value = np.sign(value) * max(abs(value) - penalty, 0)
                residual -= (value - code[index]) * atom
                code[index] = value
            yield code

    def parallel(self, penalty: float) -> Iterator[Array]:
        ones = np.ones(SIZE * BASES)
        return (code for code, _ in parallel_shrinkage(self, self.noisy, penalty * ones, ones))

    def fixed_step(self, penalty: float) -> Iterator[Array]:
        """With the step 1 / 10. Its first iteration is simple shrinkage."""
        code, penalties = np.zeros(SIZE * BASES), np.full(SIZE * BASES, penalty)
        while True:
            shrunk = soft_threshold(code + self.analyse(self.noisy - self.synthesise(code)), penalties)
            yield (code := code + (shrunk - code) / BASES)


def section() -> Iterator[str]:
    problems = [Problem.draw(seed) for seed in range(TRIALS)]
    solvers = {
        "IRLS": Problem.irls,
        "sequential shrinkage": Problem.sequential,
        "parallel, line search": Problem.parallel,
        "parallel, fixed step": Problem.fixed_step,
    }
    figure, (descent, denoising) = new_figure(2, size=(5.2, 3.6))
    rows = []
    for name, solver in solvers.items():
        curve = np.mean([[p.objective(code, 0.5) for code in islice(solver(p, 0.5), 15)] for p in problems], axis=0)
        descent.plot(range(1, 16), curve, ".-", label=name)
        left = np.mean(
            [[[p.noise_left(code) for code in islice(solver(p, lam), 5)] for lam in PENALTIES] for p in problems],
            axis=0,
        )
        denoising.plot(PENALTIES, left[:, -1], ".-")
        rows.append([name, curve[4], curve[-1], left[:, 0].min(), left[:, -1].min()])
    denoising.plot(PENALTIES, left[:, 0], "k--", label="simple shrinkage")
    descent.set(xlabel="iteration", ylabel="objective, lambda 0.5")
    denoising.set(xlabel="lambda", ylabel="share of the noise left, 5 iterations")
    descent.legend()
    denoising.legend()
    yield f"### Figures 1 to 3: synthetic data, mean of {TRIALS} draws"
    yield save_figure(figure, "bpdn-synthetic", "Objective by iteration, and noise left against lambda")
    yield table(["", "objective after 5", "after 15", "least noise left after 1", "after 5"], rows)
    fastest = min(rows, key=lambda row: row[1])[0]
    yield (
        f"The paper has IRLS descend fastest; over 5 iterations here, {fastest} does. It also has simple shrinkage,"
        " which is the fixed step's first iteration, do nearly as well as 5 iterations. Here that leaves"
        f" {rows[-1][3]:.0%} of the noise, and the best 5 iterations leave {min(row[4] for row in rows):.0%}."
    )
