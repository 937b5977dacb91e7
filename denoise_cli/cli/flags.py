"""The values of the options that commands share."""

from dataclasses import dataclass, replace
from pathlib import Path

from denoise_cli.batch.outputs import Destination
from denoise_cli.batch.plan import Request
from denoise_cli.imagefile.files import MAX_PIXELS
from denoise_cli.imagefile.formats import Depth, Quality
from denoise_cli.noise.synthetic import NoiseKind
from denoise_cli.report.gates import Gates
from denoise_cli.runtime.errors import UsageError
from denoise_cli.tasks.levels import NoiseLevel


@dataclass(frozen=True)
class Flags:
    """Named as in `options`. A command declares only some groups of them, and the others keep these values."""

    inputs: tuple[str, ...] = ()
    files_from: str | None = None
    recursive: bool = False
    max_pixels: int = MAX_PIXELS

    output: str | None = None
    format: str | None = None
    quality: Quality = None
    depth: Depth | None = None
    layers: tuple[str, ...] = ()
    strip: bool = False
    in_place: bool = False
    skip_existing: bool = False
    resume: bool = False
    preserve_times: bool = False
    no_output: bool = False
    dry_run: bool = False
    save_noisy: bool = False
    save_residual: bool = False

    sigma: NoiseLevel | None = None
    add_noise: NoiseKind | None = None
    seed: int = 0
    trials: int = 1
    center_noise: bool = False
    blind: bool = False

    reference: str | None = None
    peak: float | None = None
    min_psnr: float | None = None
    min_ssim: float | None = None
    max_error: NoiseLevel | None = None
    baseline: Path | None = None
    tolerance: float = Gates.tolerance

    report: tuple[Path, ...] = ()
    plot: Path | None = None
    json: bool = False
    annotations: str | None = None
    quiet: bool = False
    jobs: int | None = None
    scheduler: str | None = None

    def named(self, *names: str) -> dict[str, object]:
        return {name: getattr(self, name) for name in names}

    def completed(self, request: Request, *writes: Path) -> Request:
        """A command's request, with what these flags add to it, and with further files that the run writes."""
        return replace(request, recursive=self.recursive, files_from=self.files_from, writes=(*request.writes, *writes))

    def destination(self, tag: str, extras: tuple[str, ...] = ()) -> Destination | None:
        if not self.no_output:
            modes = self.in_place, self.skip_existing, self.resume, self.preserve_times
            return Destination(tag, self.output, self.format, *modes, extras)
        writing = self.named("output", "in_place", "skip_existing", "resume", "save_noisy", "save_residual")
        for name, given in writing.items():
            if given:
                raise UsageError(f"--no-output contradicts --{name.replace('_', '-')}; leave one out")
        return None
