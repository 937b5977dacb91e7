"""FITS, through astropy. An image HDU keeps its cards, and every other HDU its very bytes."""

from denoise_cli.imagefile.fits.reader import read
from denoise_cli.imagefile.fits.writer import write

__all__ = ["read", "write"]
