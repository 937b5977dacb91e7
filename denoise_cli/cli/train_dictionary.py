import math
from typing import Any

import click

from denoise_cli.batch.dictionaries import atoms_picture, save_dictionary, training_patches
from denoise_cli.batch.job import FileOptions, Job, Workspace
from denoise_cli.batch.plan import Request, plan
from denoise_cli.cli import console, options
from denoise_cli.cli.options import FileEnding, option
from denoise_cli.cli.session import show, with_pipes
from denoise_cli.imagefile.formats import EXTENSIONS
from denoise_cli.imagefile.picture import ImageFileError
from denoise_cli.methods import dictionary
from denoise_cli.report.text import printable
from denoise_cli.runtime.blas import one_blas_thread
from denoise_cli.runtime.errors import ExitCode, UsageError
from denoise_cli.runtime.parallel import execution
from denoise_cli.sparse.codes import energy
from denoise_cli.sparse.ksvd import ksvd


@click.command(
    "train-dictionary",
    params=[
        options.INPUTS,
        option("-o", "--output", type=FileEnding(".npy"), required=True, help="The dictionary to write."),
        option("--picture", type=FileEnding(*EXTENSIONS), help="Also draw the atoms in this image."),
        option(
            "-s",
            "--sigma",
            type=options.Number(1e-3),
            default=10.0,
            help="Code the patches as for noise of this level, on the 0..255 scale.",
        ),
        option(
            "--patch-size",
            type=click.IntRange(2, dictionary.LARGEST_PATCH),
            default=dictionary.PATCH_SIZE,
            help="Side of a patch.",
        ),
        option(
            "--atoms", type=click.IntRange(4, dictionary.MOST_ATOMS), default=dictionary.ATOMS, help="A square number."
        ),
        option("--patches", type=click.IntRange(1), default=100_000, help="How many to train on."),
        option("--iterations", type=click.IntRange(1), default=20, help="Rounds of K-SVD."),
        options.SEED,
        *options.READING,
    ],
)
def command(**flags: Any) -> int:
    """Learn a dictionary for ksvd-omp and sl0.

    K-SVD runs on random patches of clean images.

    \b
    Example:
      denoise train-dictionary clean/ -o atoms.npy --picture atoms.png
    """
    size, count, drawing = flags["patch_size"], flags["atoms"], flags["picture"]
    if math.isqrt(count) ** 2 != count:
        raise UsageError(f"--atoms must be a square number, not {count}")
    jobs = plan(Request(flags["inputs"], flags["recursive"], writes=tuple(filter(None, (flags["output"], drawing)))))
    file_options, failures = FileOptions(max_pixels=flags["max_pixels"]), []

    def failed(job: Job, cause: str) -> None:
        failures.append(job)
        console.error(f"{job.input}: {cause}")

    bound = dictionary.error_bound(size * size, min(flags["sigma"], 1e6))
    with console.progress_bar(1, flags["quiet"]) as progress, execution(flags["jobs"], progress), one_blas_thread:
        patches = training_patches(
            list(map(with_pipes, jobs)), file_options, size, flags["patches"], flags["seed"], failed
        )
        if not len(patches):
            return ExitCode.FILE_FAILED
        if not (energy(patches) > bound).any():
            raise UsageError("the images have no detail above --sigma to learn from; lower it, or choose others")
        atoms = ksvd(dictionary.dct_dictionary(size, count), patches, bound, flags["iterations"])
    try:
        save_dictionary(atoms, flags["output"])
        if drawing:
            Workspace(jobs[0], file_options).write(atoms_picture(atoms), str(drawing))
    except ImageFileError as error:
        console.error(str(error))
        return ExitCode.FILE_FAILED
    images = len(jobs) - len(failures)
    summary = f"{count} atoms of {size}x{size}, from {len(patches):,} patches of {images} image" + "s" * (images != 1)
    code = ExitCode.DONE if flags["quiet"] else show(printable(f"{flags['output']}: {summary}") + "\n")
    return ExitCode.FILE_FAILED if failures else code
