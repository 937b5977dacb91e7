"""What a store's metadata says of an array's axes and their calibration."""

from typing import Any

from denoise_cli.imagefile.axes import OTHER, UNKNOWN, Calibration, in_our_units
from denoise_cli.imagefile.picture import ImageFileError, damaged

Document = dict[str, Any]

BY_TYPE = {"time": "T", "channel": "C"}
NAMES = {
    "T": "t time frame frames",
    "Z": "z depth slice plane",
    "C": "c channel channels band bands",
    "Y": "y row rows lat latitude northing height",
    "X": "x col cols column columns lon longitude easting width",
}


def _letter(name: str | None) -> str:
    return next((own for own, names in NAMES.items() if name.lower() in names.split()), OTHER) if name else UNKNOWN


def _axes(multiscale: Document, count: int) -> list[Document]:
    """From version 0.6, they are those of the coordinate system that the levels are mapped to."""
    systems = {system.get("name"): system["axes"] for system in multiscale.get("coordinateSystems", ())}
    moves = multiscale["datasets"][0].get("coordinateTransformations") or [{}]
    output = moves[0].get("output")
    axes = systems.get(output.get("name") if isinstance(output, dict) else output) or next(iter(systems.values()), None)
    return [
        axis if isinstance(axis, dict) else {"name": axis} for axis in axes or multiscale.get("axes", "tczyx"[-count:])
    ]


def ome_letters(multiscale: Document, shapes: list[tuple[int, ...]]) -> str:
    axes = _axes(multiscale, len(shapes[0]))
    if len(axes) < 2 or any(len(shape) != len(axes) for shape in shapes):
        raise damaged("Zarr", "its axes do not fit its arrays")
    letters = [BY_TYPE.get(axis.get("type", "")) or _letter(axis["name"]) for axis in axes]
    if letters.count("Y") == letters.count("X") == 1:
        return "".join(letters)
    spatial = [index for index, axis in enumerate(axes) if axis.get("type") == "space"]
    if len(spatial) not in (2, 3):
        raise ImageFileError("its axes do not say which are the rows and the columns; name them y and x")
    named = dict(zip(spatial[::-1], "XYZ", strict=False))
    return "".join(named.get(index, letter) for index, letter in enumerate(letters))


def plain_letters(shape: list[int], names: list[str | None] | None) -> str | None:
    """Without names for Y and X, they are the last two axes that are named nothing else, before up to 4 channels."""
    if len(shape) < 2:
        return None
    letters = list(map(_letter, names or [None] * len(shape)))
    has_samples = len(shape) > 2 and shape[-1] <= 4 and letters[-1] in "C" + UNKNOWN + OTHER
    if letters.count("Y") != 1 or letters.count("X") != 1:
        candidates = sorted(
            range(len(shape) - has_samples), key=lambda axis: (letters[axis] not in "TC", letters[axis] != "Z")
        )
        plane = dict(zip(sorted(candidates[-2:]), "YX", strict=True))
        letters = [plane.get(axis, OTHER if letter in "YX" else letter) for axis, letter in enumerate(letters)]
    if has_samples and (shape[-1] == 3 or letters[-1] != "C" or not names):
        letters[-1] = "S"
    return "".join(letters)


def scale_and_shift(node: Document, count: int) -> tuple[list[float], list[float]]:
    """Return what a dataset's, or a whole pyramid's, transformations multiply each coordinate by and add to it."""
    scale, shift = [1.0] * count, [0.0] * count
    for outer in node.get("coordinateTransformations") or ():
        for move in outer.get("transformations", [outer]):
            if len(factors := move.get("scale", ())) == count:
                scale, shift = ([a * b for a, b in zip(each, factors, strict=True)] for each in (scale, shift))
            if len(offsets := move.get("translation", ())) == count:
                shift = [a + b for a, b in zip(shift, offsets, strict=True)]
    return scale, shift


def calibration_of(multiscale: Document, attributes: Document, letters: str) -> Calibration:
    own = multiscale["datasets"][0].get("coordinateTransformations") or []
    shared = [] if "coordinateSystems" in multiscale else multiscale.get("coordinateTransformations") or []
    units = [axis.get("unit") for axis in _axes(multiscale, len(letters))]
    steps, origin = (
        dict(zip(letters, map(in_our_units, letters, amounts, units), strict=True))
        for amounts in scale_and_shift({"coordinateTransformations": own + shared}, len(letters))
    )
    channels = (attributes.get("omero") or {}).get("channels") or ()
    return Calibration.of(steps, origin, [channel.get("label") for channel in channels])
