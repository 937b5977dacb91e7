"""Gates: a least PSNR or SSIM, a largest error, and an earlier report to keep up with."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from denoise_cli.report.baseline import Baseline
from denoise_cli.report.records import Row, lack_of


@dataclass(frozen=True)
class Gates:
    """`max_error` is in the file's units, and `max_error_share` a share of the peak."""

    min_psnr: float | None = None
    baseline: Baseline | None = None
    tolerance: float = 0.05
    min_ssim: float | None = None
    max_error: float | None = None
    max_error_share: float | None = None

    @property
    def has_limit(self) -> bool:
        return any(limit is not None for limit in (self.min_psnr, self.min_ssim, self.max_error, self.max_error_share))

    def judge(self, row: Row) -> Row:
        if not (self.has_limit or self.baseline):
            return row
        if row.status == "failed":
            return replace(row, gate="failed", gate_reasons=("the file failed",))
        if row.psnr is None:
            reason = lack_of(row.missing_samples) if row.missing_samples else "no PSNR could be measured"
            return replace(row, gate="failed", gate_reasons=(reason,))
        before = self.baseline.psnr_of(row) if self.baseline else None
        reasons = (*self._shortfalls(row.psnr, row.ssim, before), *self._excesses(row))
        if before is not None:  # An image that is still identical to its reference has not changed: inf - inf.
            row = replace(row, psnr_change=0.0 if row.psnr == before else row.psnr - before)
        elif self.baseline:
            row = replace(row, warnings=(*row.warnings, "new: the baseline has no PSNR for it"))
        judged = self.has_limit or before is not None
        return replace(row, gate="failed" if reasons else "passed" if judged else None, gate_reasons=reasons)

    def _shortfalls(self, psnr: float, ssim: float | None, before: float | None) -> Iterator[str]:
        """Each test asks "at least", which a NaN fails."""
        limits = [] if self.min_psnr is None else [(self.min_psnr, "--min-psnr")]
        if before == math.inf and psnr != before:
            yield f"PSNR is {psnr:.3f} dB, but in the baseline the image was identical to its reference"
        elif before is not None:
            limits.append((before - self.tolerance, f"the baseline's {before:.3f} less {self.tolerance:g}"))
        for least, source in limits:
            if not psnr >= least:
                yield f"PSNR is {psnr:.3f} dB, expected at least {least:.3f} ({source})"
        if self.min_ssim is not None:
            if ssim is None:
                yield "no SSIM could be measured"
            elif not ssim >= self.min_ssim:
                yield f"SSIM is {ssim:.5f}, expected at least {self.min_ssim:.5f} (--min-ssim)"

    def _excesses(self, row: Row) -> Iterator[str]:
        error, share = row.max_error or 0, row.max_error_share or 0
        if self.max_error is not None and error > self.max_error:
            yield f"a sample is off by {error:.6g}, expected at most {self.max_error:.6g} (--max-error)"
        if self.max_error_share is not None and share > self.max_error_share * (1 + 1e-12):
            most = 100 * self.max_error_share
            yield f"a sample is off by {100 * share:.6g}%, expected at most {most:.6g}% (--max-error)"

    def missing(self, rows: Iterable[Row]) -> list[str]:
        return self.baseline.missing_from(rows) if self.baseline else []
