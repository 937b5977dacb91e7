"""Lone pixels that are far from all their neighbours: hot and dead pixels, fireflies, sparse salt and pepper.

Whether a picture has any is decided for the picture as a whole, since one faint star looks just like one hot pixel.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.auto.defects.impulses import CLUMP, Impulses, cells_of, dense_impulses
from denoise_cli.auto.defects.neighbours import Places, Scatter, fill, in_batches
from denoise_cli.auto.defects.points import WIDE, Points, suspects
from denoise_cli.auto.defects.splashes import DENSE, find_splashes
from denoise_cli.auto.defects.strokes import clump_sizes, on_dotted_lines
from denoise_cli.planes.arrays import Array, finite_range, float_type, strips
from denoise_cli.planes.sampling import mosaic

SMALLEST_SIDE = 5
FEWEST = 3
BLATANT_SHARE = 1 / 3
ALIKE = 0.15  # Of a speck's height. Neighbours within this of its value may belong to one stroke with it.
THIN_PRINT = 3  # Among this many times more ends of thin strokes, lone pixels are full stops.
UNTOLD = 0.02  # Real points that spill less than this cannot be told from hot pixels by their neighbours.
OUTNUMBER = 8  # Of such points, four in five of the bright ones fall between pixels, and show it.
ABSENT = 0.1  # Of a point's height: the most that another channel may show of one that is in a single channel.
CLUSTERED = 2.5  # The variance of the cells' counts over their mean. Chance gives 1.


@dataclass(frozen=True)
class Specks:
    """The rule that finds a picture's specks, in the picture or in any part of it.

    Lone pixels count if they are sharper than real points, which `spill` this share onto the next pixels; if it is
    None, none do. With `in_one_channel`, so do those that the other channels lack. With `insist`, all do that are
    not clearly real, and `splashes` of several pixels too if they are dense. `fixed` is a (C, H, W) mask of those
    that are in every frame of a stack.
    """

    scatter: Scatter
    impulses: tuple[Impulses, ...] = ()
    spill: float | None = None
    in_one_channel: bool = False
    insist: bool = False
    splashes: bool = False
    fixed: Array | None = None

    @property
    def finds_any(self) -> bool:
        return bool(self.impulses) or self.spill is not None or self.in_one_channel or self.fixed is not None

    @np.errstate(all="ignore")  # Holes, and the ends of float64.
    def remove(self, planes: Array, origin: tuple[int, int] = (0, 0)) -> Array:
        """Fill the specks of (C, H, W) float planes in place, and return where they were."""
        found = np.zeros(planes.shape, bool)
        for plane, own in zip(planes, found, strict=True):
            for impulses in self.impulses:
                own |= impulses.find(plane, self.scatter)
            fill(plane, own, self.scatter)
            if self.splashes:
                spoiled, background = find_splashes(plane, self.scatter)
                np.copyto(plane, background, where=spoiled)
                own |= spoiled
        lone = self.lone_specks(planes)
        if self.fixed is not None:
            (top, left), (_, height, width) = origin, planes.shape
            lone |= self.fixed[:, top : top + height, left : left + width] & np.isfinite(planes)
        for plane, own in zip(planes, lone, strict=True):
            fill(plane, own, self.scatter)
        return np.asarray(found | lone)

    def lone_specks(self, planes: Array) -> Array:
        found = np.zeros(planes.shape, bool)
        if self.spill is not None or self.in_one_channel:
            for channel, places, points in _lone_points(planes, self.scatter):
                found[channel][places] = self._are_specks(points, planes, channel, places)
            for own in found:
                places = np.nonzero(own)
                own[places] = ~on_dotted_lines(own, places)
        return found

    def _are_specks(self, points: Points, planes: Array, channel: int, places: Places) -> Array:
        if self.insist:
            chosen = ~points.is_lifted | (points.lift < max(self.spill or 0, 2 * UNTOLD) / 2 * points.height)
        else:
            chosen = points.are_sharper_than(self.spill) if self.spill else np.zeros(len(points.height), bool)
            if self.in_one_channel:
                chosen |= _in_one_channel(points, planes, channel, places, self.scatter)
            chosen &= ~points.is_lifted & ~(points.is_optical & (self.spill == UNTOLD))
        return chosen & ~_end_strokes(points, planes[channel], places)


def _lone_points(planes: Array, scatter: Scatter) -> Iterator[tuple[int, Places, Points]]:
    for channel, plane in enumerate(planes):
        for places in in_batches(suspects(plane, scatter)):
            lone = Points.at(plane, places, scatter).is_lone
            places = tuple(place[lone] for place in places)
            yield channel, places, Points.at(plane, places, scatter)


def _end_strokes(points: Points, plane: Array, places: Places) -> Array:
    """Return which of the points are the end of a thin stroke, which is longer than specks that touch by chance."""
    touching = (np.abs(points.ring - points.height) <= ALIKE * points.height).any(axis=0)
    sizes = clump_sizes(plane, tuple(place[touching] for place in places), ALIKE * points.height[touching])
    touching[touching] = sizes > CLUMP
    return np.asarray(touching)


def _in_one_channel(points: Points, planes: Array, channel: int, places: Places, scatter: Scatter) -> Array:
    others = [Points.at(plane, places, scatter).height for index, plane in enumerate(planes) if index != channel]
    return np.asarray(np.max(others, axis=0) < ABSENT * points.height)


@np.errstate(all="ignore")
def find_specks(frames: Sequence[Array], *, insist: bool) -> tuple[Specks | None, bool]:
    """Return the rule for these (C, H, W) frames, if they have specks, and whether any that might be were kept."""
    sample = mosaic(frames).astype(float_type(frames[0].dtype))
    if min(sample.shape[1:]) < SMALLEST_SIDE:
        return None, False
    ends, impulses = finite_range(sample), dense_impulses(sample)
    if impulses:
        known = np.where(np.isin(sample, [each.value for each in impulses]), np.nan, sample)
        Specks(Scatter.of(known), impulses).remove(sample)
    specks, kept = _judged(sample, ends, impulses, insist=insist)
    if insist:
        specks = replace(specks, splashes=bool(find_splashes(sample[0], specks.scatter)[0].mean() > DENSE))
    elif len(frames) > 1 and (kept or specks.spill or specks.in_one_channel):
        # A hot pixel stays where it is. What shows in one frame only may be a spark.
        still = _typical_frame(frames)
        lasting, _ = _judged(mosaic([still]), ends, (), insist=False)
        fixed = lasting.lone_specks(still)
        specks = Specks(specks.scatter, specks.impulses, fixed=fixed if fixed.any() else None)
        kept = not specks.finds_any
    return specks if specks.finds_any else None, kept


def _typical_frame(frames: Sequence[Array]) -> Array:
    """Return each pixel's median over the frames."""
    still = np.empty(frames[0].shape, float_type(frames[0].dtype))
    for rows in strips(still.shape[1:]):
        still[:, rows] = np.sort([frame[:, rows] for frame in frames], axis=0)[(len(frames) - 1) // 2]
    return still


def _judged(
    planes: Array, ends: tuple[float, float], impulses: tuple[Impulses, ...], *, insist: bool
) -> tuple[Specks, bool]:
    """Return the rule for a sample that is rid of its dense `impulses`, and whether doubtful specks were kept."""
    scatter = Scatter.of(planes)
    none = Specks(scatter, impulses)
    places = [suspects(plane, scatter) for plane in planes]
    points = [Points.at(plane, own, scatter) for plane, own in zip(planes, places, strict=True)]
    every = Points.joined(points)
    bare = every.is_lone & ~every.is_lifted
    if not insist and not _are_conspicuous(every, bare, planes, places, points):
        return none, False
    spill = every.spill()
    told = insist or spill > UNTOLD or _outnumber_real_points(every, bare)
    specks = replace(none, spill=max(spill, UNTOLD) if told else None, insist=insist)
    if len(planes) > 1:
        single = np.concatenate([_in_one_channel(points[i], planes, i, places[i], scatter) for i in range(len(planes))])
        specks = replace(specks, in_one_channel=spill == WIDE or bool(single[every.is_optical].mean() < 0.5))
    found = specks.lone_specks(planes)
    count = np.count_nonzero(found)
    stuck = {end: np.count_nonzero(planes[found] == end) for end in set(ends) - {each.value for each in impulses}}
    sparse = tuple(
        Impulses(end, number / found.size) for end, number in stuck.items() if number > max(FEWEST, count / 6)
    )
    if not insist:
        if not scatter.is_noisy and not sparse:  # In a drawing, the dots are the picture.
            return none, False
        if count < FEWEST or _are_clustered(found):
            return none, True
    return replace(specks, impulses=impulses + sparse), False


def _are_conspicuous(every: Points, bare: Array, planes: Array, places: list[Places], points: list[Points]) -> bool:
    """Return whether enough of the `bare` points tower over all else. Texture, print and noise have lone pixels too."""
    if np.count_nonzero(bare & every.is_blatant) < FEWEST:
        return False
    dots = bare & ~np.concatenate([_end_strokes(*each) for each in zip(points, planes, places, strict=True)])
    return bool(bare.sum() < THIN_PRINT * dots.sum() and (dots & every.is_blatant).sum() >= BLATANT_SHARE * dots.sum())


def _outnumber_real_points(every: Points, bare: Array) -> bool:
    """Return whether too few of the bright points share their light for all to be real, however sharp the lens."""
    bright = UNTOLD * every.height > 2 * every.unrest
    return bool((bright & bare & ~every.is_optical).sum() > OUTNUMBER * (bright & every.is_optical).sum())


def _are_clustered(found: Array) -> bool:
    """Return whether the points crowd in places, as single photons do where the light is. Defects lie anywhere."""
    counts = cells_of(found).sum(axis=(1, 2))
    return bool(counts.size and counts.var() > CLUSTERED * counts.mean())
