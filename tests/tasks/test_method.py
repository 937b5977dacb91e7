"""What a method is handed, and what becomes of its results."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from denoise_cli.cli.method_command import parse_method
from denoise_cli.imagefile.axes import Series
from denoise_cli.imagefile.picture import Frame, Picture
from denoise_cli.report.records import Row
from denoise_cli.tasks import frames
from denoise_cli.tasks.denoising import Denoise
from denoise_cli.tasks.job import FileOptions, Job, Workspace
from denoise_cli.tasks.method import Measured, Method


@dataclass(frozen=True)
class Averaging(Method):
    """Every frame becomes the mean of its stack."""

    stacks: list = field(default_factory=list)

    def measure(self, layer):
        return Measured(sigma=1, data_range=layer.data_range, kind="shot", warnings=("careful",) * layer.first)

    def remove(self, values, measured):
        raise NotImplementedError

    def denoise(self, stack, piece):
        self.stacks.append((len(stack), stack[0].named))
        for layer in stack:
            yield np.full(layer.values.shape, np.mean([each.values for each in stack])), self.measure(layer)

    def report(self, row, measured):
        return replace(super().report(row, measured), stack="together")


def denoised(method, picture):
    space, written = Workspace(Job("a", "a", "b"), FileOptions()), []
    space.write = lambda result, path, **_: written.append(result)
    return Denoise(method).run(space, picture, Row("a", "a")), written[0]


def test_a_method_gets_the_files_own_stacks_and_can_add_to_the_row():
    pages = tuple(Frame.of(np.full((2, 2), value, np.uint8)) for value in (10, 100, 30, 200, 7))
    picture = Picture(pages, "TIFF", series=(Series.of("TC", (2, 2)),))
    row, result = denoised(method := Averaging(), picture)
    assert method.stacks == [(2, True), (2, True), (1, False)]
    assert [frame.samples.item(0) for frame in result.frames] == [20, 150, 20, 150, 7]
    assert (row.noise_kind, row.stack, row.warnings) == ("shot", "together", ("careful",))


@pytest.mark.parametrize("shape", [(4, 6), (5, 3), (1, 1)])
def test_a_mosaics_colours_are_never_mixed(shape):
    mosaic = np.tile(np.array([[10, 80], [90, 200]], np.uint8), (3, 3))[: shape[0], : shape[1]]
    _, result = denoised(Averaging(), Picture((replace(Frame.of(mosaic), bayer="RGGB"),), "TIFF"))
    np.testing.assert_array_equal(result.frames[0].pixels(), mosaic)


class Developing(Averaging):
    def prepared(self, picture):
        return picture.developed()


@pytest.mark.parametrize(("method", "corner"), [(Averaging, [[500, 600], [900, 1000]]), (Developing, [[750] * 2] * 2)])
def test_raw_is_developed_after_denoising_unless_the_method_asks(method, corner):
    def develop(frame):
        return Frame.of(np.dstack([frame.samples] * 3))

    mosaic = replace(Frame.of(np.arange(0, 1600, 100, np.uint16).reshape(4, 4)), bayer="RGGB")
    _, result = denoised(method(), Picture((mosaic,), "camera raw", develop=develop))
    assert result.frames[0].samples[:2, :2, 2].tolist() == corner


def test_a_region_is_denoised_with_what_was_measured_on_the_whole():
    noisy = np.random.default_rng(0).normal(100, 10, (40, 40)).astype(np.float32)
    method, (layer,) = parse_method("ksvd-omp").method, frames.layers(Frame.of(noisy))
    measured = method.measure(layer)
    whole, region = (method.remove(values, measured) for values in (noisy, noisy[:24, :24]))
    np.testing.assert_allclose(region[:16, :16], whole[:16, :16], atol=0.01)
