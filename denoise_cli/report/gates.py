"""Gates: a least PSNR or SSIM, and an earlier report to keep up with."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from denoise_cli.report.baseline import Baseline
from denoise_cli.report.records import Row


@dataclass(frozen=True)
class Gates:
    min_psnr: float | None = None
    baseline: Baseline | None = None
    tolerance: float = 0.05
    min_ssim: float | None = None

    @property
    def active(self) -> bool:
        return any(gate is not None for gate in (self.min_psnr, self.min_ssim, self.baseline))

    def judge(self, row: Row) -> Row:
        if not self.active:
            return row
        if row.status == "failed":
            return replace(row, gate="failed", gate_reasons=("the file failed",))
        if row.psnr is None:
            return replace(row, gate="failed", gate_reasons=("no PSNR could be measured",))
        before = self.baseline.psnr_of(row) if self.baseline else None
        reasons = tuple(self._shortfalls(row.psnr, row.ssim, before))
        if before is not None:  # An image that is still identical to its reference has not changed: inf - inf.
            row = replace(row, psnr_change=0.0 if row.psnr == before else row.psnr - before)
        elif self.baseline:
            row = replace(row, warnings=(*row.warnings, "new: the baseline has no PSNR for it"))
        judged = any(limit is not None for limit in (self.min_psnr, self.min_ssim, before))
        return replace(row, gate="failed" if reasons else "passed" if judged else None, gate_reasons=reasons)

    def _shortfalls(self, psnr: float, ssim: float | None, before: float | None) -> Iterator[str]:
        """Each test asks "at least", which a NaN fails."""
        limits = [] if self.min_psnr is None else [(self.min_psnr, "--min-psnr")]
        if before is not None:
            limits.append((before - self.tolerance, f"the baseline's {before:.3f} less {self.tolerance:g}"))
        for least, source in limits:
            if not psnr >= least:
                yield f"PSNR is {psnr:.3f} dB, expected at least {least:.3f} ({source})"
        if self.min_ssim is not None:
            if ssim is None:
                yield "no SSIM could be measured"
            elif not ssim >= self.min_ssim:
                yield f"SSIM is {ssim:.5f}, expected at least {self.min_ssim:.5f} (--min-ssim)"

    def missing(self, rows: Iterable[Row]) -> list[str]:
        return self.baseline.missing_from(rows) if self.baseline else []
