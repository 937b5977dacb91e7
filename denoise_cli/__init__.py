"""Image denoising: six published methods and `auto`, as functions from array to array."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from denoise_cli.version import __version__ as __version__

__all__ = [
    "adaptive_threshold",
    "add_noise",
    "auto",
    "auto_array",
    "auto_stack",
    "bpdn",
    "check",
    "estimate_sigma",
    "ksvd_omp",
    "measure_noise",
    "merge",
    "neighshrink",
    "overcomplete_avg",
    "psnr",
    "sl0",
    "ssim",
]

_NOT_IN_OWN_MODULE = {
    "add_noise": "noise.synthetic",
    "auto": "auto.functions",
    "auto_array": "auto.functions",
    "auto_stack": "auto.functions",
    "check": "checking.examination",
    "estimate_sigma": "noise.white",
    "measure_noise": "auto.noise.findings",
    "merge": "auto.frames.merging",
    "psnr": "metrics",
    "ssim": "metrics",
}

if TYPE_CHECKING:
    from denoise_cli.auto.frames.merging import merge
    from denoise_cli.auto.functions import auto, auto_array, auto_stack
    from denoise_cli.auto.noise.findings import measure_noise
    from denoise_cli.checking.examination import check
    from denoise_cli.methods.adaptive_threshold import adaptive_threshold
    from denoise_cli.methods.bpdn import bpdn
    from denoise_cli.methods.ksvd_omp import ksvd_omp
    from denoise_cli.methods.neighshrink import neighshrink
    from denoise_cli.methods.overcomplete_avg import overcomplete_avg
    from denoise_cli.methods.sl0 import sl0
    from denoise_cli.metrics import psnr, ssim
    from denoise_cli.noise.synthetic import add_noise
    from denoise_cli.noise.white import estimate_sigma
else:
    # Python names a package in its parent when it is first imported. That must not hide the function.
    import_module(f"{__name__}.auto")
    del globals()["auto"]

    def __getattr__(name: str) -> Any:
        # Imported on first use, so that the command starts without the methods it does not run.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = _NOT_IN_OWN_MODULE.get(name, f"methods.{name}")
        return getattr(import_module(f"{__name__}.{module}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
