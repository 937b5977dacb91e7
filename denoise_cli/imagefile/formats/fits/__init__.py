"""FITS, through astropy. An image HDU keeps its cards, and every other HDU its very bytes."""

from dataclasses import replace

from denoise_cli.imagefile.formats.interface import ANY_TYPE, Format, deferred

HOLDS = ("frames", "unlike frames", "nodata", "mosaic", "axes", "pixel size", "time step")
SAMPLES, EXTRA = replace(ANY_TYPE, floats=(32, 64)), ("fits", "astropy")
FITS = Format("FITS", (".fits", ".fit", ".fts"), rb"SIMPLE  = ", HOLDS, SAMPLES, ("grey", "rgb", "bands"), extra=EXTRA)
COMPRESSED_FITS = replace(FITS, name="compressed FITS", extensions=(".fz",))
FORMATS = [FITS, COMPRESSED_FITS]
read, write = deferred(__name__, "reader", "read"), deferred(__name__, "writer", "write")
