"""Zarr stores on the local disk: OME-Zarr 0.4 to 0.6, with plates, and plain arrays."""

from denoise_cli.imagefile.formats.interface import ANY_TYPE, CALIBRATED, Format, deferred

ZARR = Format(
    "Zarr",
    (".zarr",),
    rb"(?!)",  # No file is one.
    (*CALIBRATED, "alpha", "frames", "unlike frames", "nodata", "pieces"),
    ANY_TYPE,
    ("grey", "rgb", "bands"),
    extra=("zarr", "zarr"),
    markers=("zarr.json", ".zarray", ".zgroup"),
)
FORMATS = [ZARR]
read, write = deferred(__name__, "reader", "read"), deferred(__name__, "writer", "write")
check_target = deferred(__name__, "writer", "check_target")
