"""`python -m training`: each step from a folder of photographs to trained weights is a command."""

from pathlib import Path

import click
import torch
from threadpoolctl import threadpool_limits

from denoise_cli.runtime.atomic import write_file
from training.export import write_networks
from training.loop import train
from training.manifest import differences, manifest
from training.models.denoiser import Denoiser
from training.models.filter import DESCRIPTION
from training.prepare import prepare
from training.progress import Progress, State, read_archive
from training.recipe import RECIPE, RELEASED, Stage
from training.simulation.pictures import PAIRS, files_in

RECORD = START = Path(__file__).with_name("record")
MANIFEST = "files.sha256"
STAGES = {stage.name: stage for stage in RECIPE}

checkpoints_option = click.option(
    "--checkpoints", type=Path, default="checkpoints", show_default=True, help="Where a run keeps its checkpoints."
)


@click.group()
def main() -> None:
    """Make the weights of `denoise auto`."""


@main.command("prepare")
@click.argument("photographs", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("data", type=click.Path(file_okay=False, path_type=Path))
@click.option("--reduce", type=click.IntRange(1), default=3, show_default=True, help="Shrink at least this much.")
def prepare_command(photographs: Path, data: Path, reduce: int) -> None:
    """Add the clean PHOTOGRAPHS of a folder, in any format that denoise reads, to the training DATA."""
    for line in prepare(photographs, data, reduce):
        click.echo(line)


@main.command()
@click.argument("stages", nargs=-1, type=click.Choice(list(STAGES)))
@click.option("--data", type=Path, required=True, help="The folder of training pictures.")
@checkpoints_option
@click.option("--from-record", is_flag=True, help="Also go on from the run in training/record, if that is further.")
@click.option("--device", default="cpu", show_default=True, help="PyTorch's name for it, such as cuda.")
@click.option("--workers", type=click.IntRange(0), default=0, help="Processes that draw the examples.")
@click.option("--threads", type=click.IntRange(1), default=1, show_default=True, help="PyTorch's, on the CPU.")
def run(
    stages: tuple[str, ...], data: Path, checkpoints: Path, from_record: bool, device: str, workers: int, threads: int
) -> None:
    """Run STAGES, or all of them. A stage that has begun is resumed, and a finished one is passed over."""
    try:
        hardware = torch.empty(0, device=device).device
    except (RuntimeError, AssertionError) as error:
        raise click.UsageError(f"PyTorch cannot use the device {device}: {str(error).splitlines()[0]}") from None
    folders = [checkpoints, RECORD] if from_record else [checkpoints]
    _check_data(data, folders)
    torch.set_flush_denormal(True)
    with threadpool_limits(1, "blas"):
        torch.set_num_threads(threads)
        for stage in (stage for stage in RECIPE if stage.name in stages or not stages):
            progress = _found(stage.name, folders) or _new(stage, folders)
            if progress.step < stage.steps:
                taught = _finished(stage.teacher, folders, stage.name) if stage.teacher else None
                for entry in train(stage, progress, taught, data, hardware, workers):
                    progress.save(checkpoints, stage.name)
                    click.echo(f"{stage.name}, of {stage.steps} steps: {entry}")
            click.echo(f"{stage.name} is finished")


@main.command()
@checkpoints_option
def record(checkpoints: Path) -> None:
    """Write the checkpoints' logs and weights to training/record."""
    begun = [(stage, progress) for stage in RECIPE if (progress := Progress.find(checkpoints, stage.name))]
    if not begun:
        raise click.UsageError(f"there is no checkpoint in {checkpoints}")
    write_file(RECORD / MANIFEST, (checkpoints / MANIFEST).read_bytes())
    for stage, progress in begun:
        progress.record(RECORD, stage.name, finished=progress.step >= stage.steps)
        click.echo(f"recorded {stage.name} at step {progress.step} of {stage.steps}")


@main.command()
@checkpoints_option
def export(checkpoints: Path) -> None:
    """Write the finished stages' weights into the package, and PyTorch's outputs for one picture into its tests."""
    stages = {stage: _finished(stage, [checkpoints, RECORD], "the export") for stage in ("full", "distilled")}
    write_networks(stages | {RELEASED: stages["full"] | _released()})


def _check_data(data: Path, folders: list[Path]) -> None:
    """Make sure that the data's files are those that the run began with."""
    for needed in ("photos", *PAIRS):
        if len(files_in(data, needed)) < 2:
            raise click.UsageError(f"{data / needed} must hold two or more WebP files; `prepare` makes them")
    ours = manifest(data)
    for earlier in (folder / MANIFEST for folder in folders):
        if earlier.exists() and (names := differences(ours, earlier.read_text())):
            raise click.UsageError(f"{len(names)} files differ from {earlier}, such as {names[0]}; begin a new run")
    write_file(folders[0] / MANIFEST, ours.encode())


def _found(stage: str, folders: list[Path]) -> Progress | None:
    """Return the progress that has come furthest."""
    found = filter(None, (Progress.find(folder, stage) for folder in folders))
    return max(found, key=lambda progress: progress.step, default=None)


def _new(stage: Stage, folders: list[Path]) -> Progress:
    torch.manual_seed(stage.seed)
    weights = Denoiser(stage.size).state_dict()
    for part, name in stage.starts.items():
        earlier = _released() if name == RELEASED else _finished(name, folders, stage.name)
        weights |= {key: values for key, values in earlier.items() if key.startswith(f"{part}.")}
    return Progress(weights, weights, weights)


def _released() -> State:
    """Return the released filter for white noise, and the meter. That filter was told only whether there is colour."""
    white, meter = (read_archive(START / f"{RELEASED}-{name}.npz") for name in ("white", "meter"))
    white["hints.weight"] = torch.nn.functional.pad(white["hints.weight"][:, :1], (0, DESCRIPTION - 1))
    del meter["hints.weight"]
    return {f"{part}.{name}": own[name] for part, own in (("filter", white), ("meter", meter)) for name in own}


def _finished(stage: str, folders: list[Path], user: str) -> State:
    """Return a stage's best weights, if it has run to its end."""
    progress = _found(stage, folders)
    if not progress or progress.step < STAGES[stage].steps:
        raise click.UsageError(f"{user} needs {stage}, which is not finished; run that first")
    return progress.best
