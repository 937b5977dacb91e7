"""MRC and CCP4 maps, stacks and micrographs. mrcfile does the header, and the planes go one by one."""

from dataclasses import replace

from denoise_cli.imagefile.formats.interface import ANY_TYPE, Format, deferred

MRC = Format(
    "MRC",
    (".mrc", ".mrcs", ".ccp4"),
    rb".{208}MAP[ \0]",
    ("frames", "pieces", "pixel size", "origin"),
    replace(ANY_TYPE, floats=(16, 32)),
    ("grey",),
    extra=("microscopy", "mrcfile"),
)
FORMATS = [MRC]
read, write = deferred(__name__, "codec", "read"), deferred(__name__, "codec", "write")
