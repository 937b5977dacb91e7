"""The recipe runs, learns and resumes. These tests need PyTorch."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

torch = pytest.importorskip("torch")

from tests.pictures import SAMPLES  # noqa: E402
from training import batches, command  # noqa: E402
from training.loop import score  # noqa: E402
from training.loss import decibels, loss, removed_noise  # noqa: E402
from training.models.denoiser import Denoiser  # noqa: E402
from training.models.matching import Matching  # noqa: E402
from training.optimiser import Optimiser  # noqa: E402
from training.progress import Progress  # noqa: E402
from training.recipe import RECIPE  # noqa: E402
from training.simulation import kinds, linear  # noqa: E402
from training.simulation.mixture import KINDS  # noqa: E402
from training.simulation.pictures import Pictures  # noqa: E402


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(batches, "SIDES", {48: 1})
    monkeypatch.setattr(batches, "PIXELS", 3 * 48**2)


@pytest.fixture
def run(training_data, tmp_path, monkeypatch):
    """The command, with a recipe of two steps a stage."""
    short = {"rates": {0: 0.002, 2: 0.001}, "checkpoint_steps": 1}
    stages = [replace(stage, **short) for stage in RECIPE]
    monkeypatch.setattr(command, "RECIPE", stages)
    monkeypatch.setattr(command, "STAGES", {stage.name: stage for stage in stages})
    monkeypatch.setattr(command, "RECORD", tmp_path / "record")
    monkeypatch.setattr("training.loop.validation_batches", lambda *_, **__: {"any": batch_of(training_data)})

    def invoke(*arguments, into="run", data=training_data, code=0):
        options = ["--checkpoints", tmp_path / into] * (arguments[0] != "prepare")
        options += ["--data", data] * (arguments[0] == "run")
        result = CliRunner().invoke(command.main, list(map(str, [*arguments, *options])), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.output

    return invoke


def batch_of(data, told=None):
    return batches.training_batch(Pictures(data, validation=False), np.random.default_rng(0), told or {"white": 0.5})


@pytest.mark.parametrize("stage", RECIPE, ids=lambda stage: stage.name)
def test_a_few_steps_lower_the_loss(stage, training_data):
    torch.manual_seed(0)
    model, batch = Denoiser(stage.size), batch_of(training_data, stage.told)
    optimiser, losses = Optimiser(model), []
    for _ in range(10):
        losses.append(loss(model, batch))
        optimiser.step(losses[-1], 0.02)
    assert losses[-1] < losses[0] - 0.1


@pytest.mark.parametrize("kind", [linear.linear_speckle, kinds.developed_raw], ids=lambda kind: kind.__name__)
def test_the_loss_undoes_the_curve(kind, training_data):
    example = batches.draw(kind, KINDS[kind], Pictures(training_data, validation=False), np.random.default_rng(1), 48)
    scale = batches.fitted_scale(example.noisy, 3, example.noisy.mean() / 4)
    batch = batches._stacked([batches._fields(example, scale)], 1)
    shown = batches.opponent(scale.shown(example.noisy) - scale.shown(example.noisy - example.noise))
    removed, _ = removed_noise(lambda *_: (torch.from_numpy(shown)[None], None), batch)
    assert torch.allclose(removed, batch.noise, rtol=1e-3, atol=1e-2)
    assert decibels(-batch.noise, batch).item() == pytest.approx(0, abs=0.03)


def test_the_model_makes_no_tensor_on_another_device(training_data, monkeypatch):
    batch = batches.Batch(*(part.to("meta") for part in batch_of(training_data)))
    monkeypatch.setattr(torch, "autocast", lambda *_, **__: torch.no_grad())  # This device has no mixed precision.
    monkeypatch.setattr(torch, "is_autocast_enabled", lambda *_: False)
    assert loss(Denoiser(RECIPE[0].size).to("meta"), batch).device.type == "meta"


def test_a_checkpoint_with_one_bad_kind_loses_to_an_even_one():
    even = {str(kind): -5.0 for kind in range(20)}
    assert score(even) < score(dict.fromkeys(even, -5.3) | {"0": 0.0})


def test_the_recipe_goes_on_from_the_release_and_keeps_the_finished_meter(run, tmp_path):
    assert run("run").count("is finished") == len(RECIPE)
    full, distilled = (Progress.find(tmp_path / "run", stage).best for stage in ("full", "distilled"))
    assert torch.allclose(full["filter.last.weight"], command._released()["filter.last.weight"], atol=1e-3)
    assert all(torch.equal(distilled[name], full[name]) for name in ("meter.mix.weight", "hints.weight"))


def interrupted(run, monkeypatch, into):
    def save_and_stop(self, *arguments, save=Progress.save):
        save(self, *arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Progress, "save", save_and_stop)
        run("run", "narrow", into=into, code=1)


def test_a_resumed_run_with_workers_equals_an_unbroken_one(run, tmp_path, monkeypatch):
    run("run", "narrow", into="whole")
    interrupted(run, monkeypatch, "broken")
    assert Progress.find(tmp_path / "broken", "narrow").step == 1
    run("run", "narrow", "--workers", 1, into="broken")
    whole, broken = (Progress.find(tmp_path / name, "narrow").average for name in ("whole", "broken"))
    assert all(torch.equal(whole[name], broken[name]) for name in whole)


def test_a_run_goes_on_from_its_record(run, tmp_path, monkeypatch):
    interrupted(run, monkeypatch, "first")
    run("record", into="first")
    assert "step=1," not in run("run", "narrow", "--from-record", into="second")
    first, second = (Progress.find(tmp_path / name, "narrow") for name in ("first", "second"))
    assert second.log[:-1] == first.log
    assert torch.allclose(second.weights["filter.gate.weight"], first.weights["filter.gate.weight"], atol=1e-3)


def test_a_run_refuses_other_files_an_unfinished_start_and_a_missing_device(run, training_data, tmp_path):
    assert "needs narrow, which is not finished" in run("run", "distilled", code=2)
    other = shutil.copytree(training_data, tmp_path / "other")
    shutil.copy(other / "photos/coffee.webp", other / "comics/astronaut.webp")
    assert "such as comics/astronaut.webp" in run("run", "narrow", data=other, code=2)
    assert "must hold two or more WebP files" in run("run", data=tmp_path, code=2)
    assert "cannot use the device abacus" in run("run", "--device", "abacus", code=2)


def test_any_folder_of_photographs_can_be_trained_on(run, tmp_path):
    folder = shutil.copytree(SAMPLES, tmp_path / "mine")
    (folder / "notes.txt").write_text("no picture")
    assert "notes.txt: left out" in run("prepare", folder, tmp_path / "data", "--reduce", 1)
    assert "narrow is finished" in run("run", "narrow", data=tmp_path / "data")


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
