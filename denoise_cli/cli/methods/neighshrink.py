from denoise_cli.cli.method_command import MethodCommand
from denoise_cli.methods.neighshrink import neighshrink

command = MethodCommand(
    neighshrink,
    """Wavelet shrinkage by neighbourhood.

    Om and Biswas's adaptive rule, and the rules that they compare it with.

    \b
    Examples:
      denoise neighshrink scan.png
      denoise neighshrink scan.png --rule sure --undecimated --wavelet sym4
    """,
    rule="adaptive is fitted to the paper's tables; iawdmbnc and iidmwt are inferred from them; sure is the best.",
    wavelet="An orthogonal wavelet of PyWavelets.",
    levels="Of the decomposition.",
    window="Side of the neighbourhood, an odd number. sure picks its own.",
    threshold_scale="Multiplies the squared threshold.",
    undecimated="Use every shift of the transform.",
)
