from denoise_cli.cli.dictionary_command import DictionaryCommand
from denoise_cli.methods.ksvd_omp import ksvd_omp

command = DictionaryCommand(
    ksvd_omp,
    """A K-SVD dictionary and matching pursuit.

    Elad and Aharon (2006): every patch is coded to the noise level, in a dictionary learned from the image.

    \b
    Examples:
      denoise ksvd-omp scan.png --save-dictionary atoms.npy
      denoise ksvd-omp scans/ --dictionary atoms.npy
    """,
)
