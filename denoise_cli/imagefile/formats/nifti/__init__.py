"""NIfTI-1 and NIfTI-2 in one file, plain or gzipped. nibabel does the header, and the planes go one by one."""

from dataclasses import replace

from denoise_cli.imagefile.formats.interface import ANY_TYPE, Format, Samples, deferred

NIFTI = Format(
    "NIfTI",
    (".nii",),
    rb"(\x5c\x01\0\0|\0\0\x01\x5c).{340}n\+1\0|(\x1c\x02\0\0|\0\0\x02\x1c)n\+2\0",
    ("alpha", "frames", "pieces", "axes", "pixel size", "time step", "origin", "pose"),
    replace(ANY_TYPE, floats=(32, 64)),
    rgb_samples=Samples(),
    extra=("medical", "nibabel"),
)
GZIPPED = replace(NIFTI, name="gzipped NIfTI", extensions=(".nii.gz",))
FORMATS = [NIFTI, GZIPPED]
read, write = deferred(__name__, "reader", "read"), deferred(__name__, "writer", "write")
