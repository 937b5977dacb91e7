from denoise_cli.cli.dictionary_command import DictionaryCommand
from denoise_cli.methods.sl0 import sl0

command = DictionaryCommand(
    sl0,
    """A K-SVD dictionary and smoothed-l0 coding.

    Valiollahzadeh, Firouzi, Babaie-Zadeh and Jutten (2009): the smoothed l0 norm picks the atoms of each patch.

    \b
    Examples:
      denoise sl0 scan.png
      cat scan.png | denoise sl0 - --dictionary dct -o - > result.png
    """,
    refit="Use the paper's codes as they are, without a least-squares refit. Worse, and far slower.",
)
