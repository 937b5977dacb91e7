"""`make train`: train one network on one core, or export a checkpoint's weights to the package."""

from pathlib import Path

import click
import torch
from threadpoolctl import threadpool_limits

from training import export, filter_lessons, meter_lessons
from training.loop import Course, train
from training.models import Filter, Meter

COURSES = {"filter": (Filter, filter_lessons), "meter": (Meter, meter_lessons)}


@click.command()
@click.argument("network", type=click.Choice(list(COURSES)))
@click.option("--data", type=Path, help="The folder that holds photos/ and phones/.")
@click.option("--checkpoint", type=Path, help="Resumed if it exists.  [default: checkpoints/NETWORK.pt]")
@click.option("--start", type=click.Path(exists=True, path_type=Path), help="Exported weights to go on from.")
@click.option("--steps", type=click.IntRange(1), default=20_000, show_default=True)
@click.option("--rate", default=0.012, show_default=True, help="At the start; it falls to 0.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@click.option("--export", "exporting", is_flag=True, help="Do not train: put the checkpoint's weights in the package.")
def main(
    network: str,
    data: Path | None,
    checkpoint: Path | None,
    start: Path | None,
    steps: int,
    rate: float,
    seed: int,
    exporting: bool,
) -> None:
    """Train NETWORK, and log its loss on held-out pictures."""
    torch.set_num_threads(1)
    threadpool_limits(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    make, lessons = COURSES[network]
    model, checkpoint = make(), checkpoint or Path("checkpoints", f"{network}.pt")
    if exporting:
        if not checkpoint.is_file():
            raise click.UsageError(f"there is no checkpoint at {checkpoint}")
        model.load_state_dict(torch.load(checkpoint)["model"])
        click.echo(export.export(network, model))
        return
    if not (data and (data / "photos").is_dir() and (data / "phones").is_dir()):
        raise click.UsageError("--data (DATA in make) must name the folder that holds photos/ and phones/")
    if start:
        export.load(model, start)
    checkpoint.parent.mkdir(parents=True, exist_ok=True)
    train(Course(model, lessons.batch, lessons.loss), data, checkpoint, steps, rate, seed)


main()
