"""TIFF, page by page with each page's own tags, which keeps ImageJ's and OME's axes and GeoTIFF's place."""

from dataclasses import replace

from denoise_cli.imagefile.formats.interface import ANY_TYPE, CALIBRATED, PHOTO, Format, deferred

TIFF = Format(
    "TIFF",
    (".tif", ".tiff", ".btf"),
    rb"II[*+]\0|MM\0[*+]",
    (
        *PHOTO,
        *CALIBRATED,
        "iptc",
        "text",
        "alpha",
        "premultiplied",
        "frames",
        "unlike frames",
        "nodata",
        "mosaic",
        "pieces",
    ),
    replace(ANY_TYPE, any_white=False),
    ("grey", "inverse-grey", "rgb", "cmyk", "lab", "ycbcr", "bands"),
)
FORMATS = [TIFF]
read, write = deferred(__name__, "reader", "read"), deferred(__name__, "writer", "write")
