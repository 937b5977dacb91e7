from denoise_cli.cli.method_command import MethodCommand
from denoise_cli.methods.adaptive_threshold import adaptive_threshold

command = MethodCommand(
    adaptive_threshold,
    """Thresholding in a redundant DCT.

    Sadeghipour, Babaie-Zadeh and Jutten (2009): each coefficient gets a threshold from its own noise.

    \b
    Examples:
      denoise adaptive-threshold scan.png
      denoise adaptive-threshold clean/ --add-noise uniform --sigma 20 --report psnr.csv
    """,
    patch_size="Side of a patch, in pixels.",
    atoms="Size of the dictionary, a square number. Default: 4 per pixel of a patch.",
    threshold_scale="Multiplies the thresholds; 1.155 gives the rule as printed.",
)
