"""The files of Zeiss's, Nikon's and Leica's microscopes. They are read plane by plane, and give OME-TIFFs."""

import re
from dataclasses import replace

from denoise_cli.imagefile.formats.interface import Format, Source, deferred
from denoise_cli.imagefile.formats.tiff import TIFF
from denoise_cli.imagefile.picture import Picture

RESULTS = replace(TIFF, extensions=(".ome.tif",))
CZI = Format("CZI", (".czi",), rb"ZISRAWFILE", extra=("microscopy", "czifile"), results=RESULTS)
ND2 = Format("ND2", (".nd2",), rb"\xda\xce\xbe\x0a", extra=("microscopy", "nd2"), results=RESULTS)
LIF = Format("LIF", (".lif",), rb"p\0\0\0....\*....<\0L\0M\0S\0", extra=("microscopy", "liffile"), results=RESULTS)
FORMATS = [CZI, ND2, LIF]


def read(source: Source) -> Picture:
    format = next(format for format in FORMATS if re.match(format.signature, source.head, re.DOTALL))
    picture: Picture = deferred(__name__, format.name.lower(), "read")(source)
    return picture


write = deferred("denoise_cli.imagefile.formats.tiff", "writer", "write")
