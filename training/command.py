"""`make train`: run the recipe's stages on one core, or record how far they have come."""

from pathlib import Path

import click
import torch
from threadpoolctl import threadpool_limits

from denoise_cli.network import weights
from denoise_cli.runtime.atomic import write_file
from training.export import export
from training.loop import train
from training.manifest import differences, manifest
from training.progress import Progress, State
from training.recipe import RECIPE, Stage
from training.simulation.pictures import FOLDERS, PAIRS, files_in

RECORD = Path(__file__).with_name("record")
MANIFEST = "files.sha256"
STAGES = {stage.name: stage for stage in RECIPE}


@click.command()
@click.argument("stages", nargs=-1, type=click.Choice(list(STAGES)))
@click.option("--data", type=Path, help="The folder of training pictures.")
@click.option("--checkpoints", type=Path, default="checkpoints", show_default=True, help="A run goes on from these.")
@click.option("--from-record", is_flag=True, help="Without a checkpoint, go on from the run in training/record.")
@click.option(
    "--record", is_flag=True, help="Do not train: write the checkpoints' logs and weights to training/record."
)
@click.option("--export", "exports", is_flag=True, help="Do not train: put the recorded weights in the package.")
def main(
    stages: tuple[str, ...], data: Path | None, checkpoints: Path, from_record: bool, record: bool, exports: bool
) -> None:
    """Run STAGES, or all of them. A stage that has begun is resumed, and a finished one is passed over."""
    chosen = [stage for stage in RECIPE if stage.name in stages or not stages]
    if record:
        _record(chosen, checkpoints)
    if exports:
        white, joint = (_finished(name, [RECORD], "--export") for name in ("white-annealed", "joint-final"))
        export(white, joint, weights.FOLDER)
    if record or exports:
        return
    folders = [checkpoints, RECORD] if from_record else [checkpoints]
    data = _checked(data, folders)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    with threadpool_limits(1):
        for stage in chosen:
            progress = _found(stage.name, folders) or _new(stage, folders)
            for entry in train(stage, progress, data) if progress.step < stage.steps else ():
                progress.save(checkpoints, stage.name)
                click.echo(f"{stage.name}, of {stage.steps} steps: {entry}")
            click.echo(f"{stage.name} is finished, with a validation loss of {progress.best_loss}")


def _checked(data: Path | None, folders: list[Path]) -> Path:
    """Return the data's folder, once its files are known to be those that the run began with."""
    if not data or any(len(files_in(data, folder)) < 2 for folder in (*FOLDERS, *PAIRS)):
        raise click.UsageError(f"--data (DATA in make) must hold WebP files in {', '.join([*FOLDERS, *PAIRS])}")
    ours = manifest(data)
    for earlier in (folder / MANIFEST for folder in folders):
        if earlier.exists() and (names := differences(ours, earlier.read_text())):
            raise click.UsageError(f"{len(names)} files differ from {earlier}, such as {names[0]}; begin a new run")
    write_file(folders[0] / MANIFEST, ours.encode())
    return data


def _found(stage: str, folders: list[Path]) -> Progress | None:
    """Return the progress that has come furthest."""
    found = filter(None, (Progress.find(folder, stage) for folder in folders))
    return max(found, key=lambda progress: progress.step, default=None)


def _new(stage: Stage, folders: list[Path]) -> Progress:
    torch.manual_seed(stage.seed)
    model = stage.objective.model()
    for part, name in stage.starts.items():
        earlier, module = _finished(name, folders, stage.name), model.get_submodule(part)
        module.load_state_dict({key: earlier[key] for key in module.state_dict()})
    return Progress(model.state_dict(), model.state_dict())


def _finished(stage: str, folders: list[Path], user: str) -> State:
    """Return a stage's best weights, if it has run to its end."""
    progress = _found(stage, folders)
    if not progress or progress.step < STAGES[stage].steps:
        raise click.UsageError(f"{user} needs {stage}, which is not finished; run that first")
    return progress.best


def _record(stages: list[Stage], checkpoints: Path) -> None:
    begun = [(stage, progress) for stage in stages if (progress := Progress.find(checkpoints, stage.name))]
    if not begun:
        raise click.UsageError(f"there is no checkpoint in {checkpoints}")
    write_file(RECORD / MANIFEST, (checkpoints / MANIFEST).read_bytes())
    for stage, progress in begun:
        progress.record(RECORD, stage.name, finished=progress.step >= stage.steps)
        click.echo(f"recorded {stage.name} at step {progress.step} of {stage.steps}")
