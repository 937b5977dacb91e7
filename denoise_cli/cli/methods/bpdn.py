from denoise_cli.cli.method_command import MethodCommand
from denoise_cli.methods.bpdn import bpdn

command = MethodCommand(
    bpdn,
    """Basis pursuit on a contourlet frame.

    Elad, Matalon and Zibulevsky (2006): parallel iterated shrinkage, with each coefficient's variance taken from
    its context.

    \b
    Examples:
      denoise bpdn scan.png
      denoise bpdn clean/ --estimator bls-gsm --add-noise gaussian --sigma 20 --no-output
    """,
    estimator="The paper's method, one shrinkage, or the rivals of its Table 1.",
    transform="The frame; the wavelet is undecimated.",
    iterations="Of the shrinkage. Default: 3, and more for faint noise.",
    penalty_scale="Multiplies the penalties; 1 is the paper's. Only the bpdn estimator uses it: shrink does not.",
)
