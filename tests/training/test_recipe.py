"""The recipe runs, learns and resumes. These tests need PyTorch."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

torch = pytest.importorskip("torch")

from training import command  # noqa: E402
from training.loop import prefer_last_if_better  # noqa: E402
from training.models.matching import Matching  # noqa: E402
from training.optimiser import Optimiser  # noqa: E402
from training.progress import Entry, Progress  # noqa: E402
from training.recipe import RECIPE  # noqa: E402
from training.simulation.pictures import Pictures  # noqa: E402


def small(objective):
    """The objective on two small crops a step."""

    def cropped(part):
        side = 48 if part.shape[-1] > 48 else 6  # Pixels, or cells.
        return part[:2, :, :side, :side] if part.ndim == 4 else part[:2]

    def batch(pictures, rng):
        return list(map(cropped, objective.batch(pictures, rng)))

    return replace(objective, batch=batch)


@pytest.fixture
def run(training_data, tmp_path, monkeypatch):
    """The command, with a recipe of two steps a stage."""
    short = {"steps": 2, "checkpoint_steps": 1, "validation_batches": 1}
    stages = [
        replace(stage, objective=small(stage.objective), deciding_batches=min(stage.deciding_batches, 2), **short)
        for stage in RECIPE
    ]
    monkeypatch.setattr(command, "RECIPE", stages)
    monkeypatch.setattr(command, "STAGES", {stage.name: stage for stage in stages})
    monkeypatch.setattr(command, "RECORD", tmp_path / "record")

    def invoke(*arguments, into="run", data=training_data, code=0):
        options = ["--data", str(data), "--checkpoints", str(tmp_path / into)]
        result = CliRunner().invoke(command.main, [*arguments, *options], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.output

    return invoke


@pytest.mark.parametrize("stage", RECIPE[:3], ids=lambda stage: stage.name)
def test_a_few_steps_lower_the_loss(stage, training_data):
    torch.manual_seed(0)
    model, objective = stage.objective.model(), small(stage.objective)
    batch = objective.batch(Pictures(training_data, validation=False), np.random.default_rng(0))
    optimiser, losses = Optimiser(model), []
    for _ in range(10):
        losses.append(objective.loss(model, *batch))
        optimiser.step(losses[-1], 0.02)
    assert losses[-1] < losses[0] - 0.1


@pytest.mark.parametrize(("last", "chosen"), [(1.0, 1.0), (3.0, 2.0)])
def test_the_last_weights_are_chosen_only_if_their_loss_is_lower(last, chosen):
    objective = replace(RECIPE[0].objective, model=torch.nn.PReLU, loss=lambda model, _: model.weight.sum())
    progress = Progress(*({"weight": torch.tensor([each])} for each in (last, 2.0)), log=[Entry(1, 0, 0, 0)])
    prefer_last_if_better(objective, progress, [[None]])
    assert progress.best["weight"] == chosen


def test_the_recipe_runs_from_nothing(run, tmp_path):
    assert run().count("is finished") == len(RECIPE)
    white, joint = (Progress.find(tmp_path / "run", stage).best for stage in ("white", "joint"))
    assert torch.allclose(joint["filter.last.weight"], white["last.weight"], atol=1e-3)


def interrupted(run, monkeypatch, into):
    def save_and_stop(self, *arguments, save=Progress.save):
        save(self, *arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Progress, "save", save_and_stop)
        run("meter", into=into, code=1)


def test_a_resumed_run_equals_an_unbroken_one(run, tmp_path, monkeypatch):
    run("meter", into="whole")
    interrupted(run, monkeypatch, "broken")
    assert Progress.find(tmp_path / "broken", "meter").step == 1
    run("meter", into="broken")
    whole, broken = (Progress.find(tmp_path / name, "meter").weights for name in ("whole", "broken"))
    assert all(torch.equal(whole[name], broken[name]) for name in whole)


def test_a_run_goes_on_from_its_record(run, tmp_path, monkeypatch):
    interrupted(run, monkeypatch, "first")
    run("--record", into="first")
    assert "step=1," not in run("meter", "--from-record", into="second")
    first, second = (Progress.find(tmp_path / name, "meter") for name in ("first", "second"))
    assert second.log[:-1] == first.log
    assert torch.allclose(second.weights["mix.weight"], first.weights["mix.weight"], atol=1e-3)


def test_a_run_refuses_other_files_and_an_unfinished_start(run, training_data, tmp_path):
    assert "needs white, which is not finished" in run("joint", code=2)
    other = shutil.copytree(training_data, tmp_path / "other")
    shutil.copy(other / "photos/coffee.webp", other / "comics/astronaut.webp")
    assert "such as comics/astronaut.webp" in run("meter", data=other, code=2)
    assert "must hold WebP files" in run(data=tmp_path, code=2)


@pytest.mark.parametrize("shifted", [False, True])
@torch.no_grad()
def test_matching_agrees_with_its_slow_twin(shifted):
    torch.manual_seed(0)
    layer, features = Matching(48, 4, shifted), torch.randn(1, 48, 8, 12) + 3 * torch.randn(1, 48, 1, 1)
    layer.trust.normal_(), layer.sharpness.fill_(0.1)
    keys, values = (torch.nn.functional.pad(part(features)[0], (0, 1, 0, 1)) for part in (layer.keys, layer.values))
    gates, gated = layer.gate(features)[0], torch.zeros(16, 8, 12)

    def patch(described, row, column):
        return described[:, row : row + 2, column : column + 2]

    def window(place):
        return [(coordinate + 2 * shifted) // 4 for coordinate in place]

    def direction(place):
        return patch(keys, *place) / (patch(keys, *place).square().sum() + 1e-3).sqrt()

    for here in ((2 * row, 2 * column) for row, column in np.ndindex(4, 6)):
        others = [place for place in np.ndindex(8, 12) if window(place) == window(here)]
        weights = [(16 * np.exp(0.2) * ((direction(here) * direction(place)).sum() - 1)).exp() for place in others]
        mean = sum(weight * patch(values, *place) for weight, place in zip(weights, others, strict=True)) / sum(weights)
        gate = patch(gates, *here) + 0.5 + layer.trust[:, None, None] * sum(weights).log() / 3
        patch(gated, *here)[...] = (mean - patch(values, *here)) * gate.clamp(-1, 1)
    assert torch.allclose(layer(features), features + layer.back(gated[None]), atol=1e-4)
