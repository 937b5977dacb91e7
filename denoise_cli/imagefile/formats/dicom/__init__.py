"""DICOM, through pydicom. A result is a new, derived series beside its source."""

from denoise_cli.imagefile.formats.interface import Format, Samples, deferred

DICOM = Format(
    "DICOM",
    (".dcm", ".dicom", ".ima"),
    # Old files have no preamble, and begin with one of the first elements.
    rb".{128}DICM|(\x08\0[\0-\x18]\0|\x02\0[\0\x01]\0|\0\x08\0[\0-\x18])([A-Z]{2}|[\0-\x7f]\0\0\0)",
    ("frames", "nodata", "pixel size", "time step", "pose"),
    Samples(range(1, 65), (32, 64), signed=True, any_white=True),
    ("grey", "inverse-grey", "rgb"),
    longest_side=65535,
    rgb_samples=Samples(range(1, 33), any_white=True),
    extra=("medical", "pydicom"),
)
FORMATS = [DICOM]
read, write = deferred(__name__, "reader", "read"), deferred(__name__, "writer", "write")
