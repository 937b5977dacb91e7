from denoise_cli.cli.method_command import MethodCommand
from denoise_cli.methods.overcomplete_avg import overcomplete_avg

command = MethodCommand(
    overcomplete_avg,
    """A weighted average of shifted transforms.

    Guleryuz (2003): each shift is thresholded, and weighs less the more noise it keeps.

    \b
    Examples:
      denoise overcomplete-avg scan.png --wiener
      denoise overcomplete-avg scan.png --transform wavelet --weights diagonal
    """,
    weights="full solves a 64x64 system for every pixel, and is slow.",
    transform="8x8 DCTs, or 3 levels of D8 wavelets.",
    threshold="In sigmas. Default: 2.7, 2.6, 2.4 or 1.7, in the order of the weights.",
    wiener="Add a second, Wiener pass.",
    ridge="Steadies the full weights; 128 is strong, and wants --threshold 2.4.",
)
