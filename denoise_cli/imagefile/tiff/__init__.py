"""TIFF, page by page with each page's own tags, which keeps ImageJ's and OME's axes and GeoTIFF's place."""

from denoise_cli.imagefile.tiff.reader import read
from denoise_cli.imagefile.tiff.writer import write

__all__ = ["read", "write"]
