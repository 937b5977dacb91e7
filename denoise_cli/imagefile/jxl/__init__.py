"""JPEG XL. Layers are merged, and channels other than colour are copied."""

from denoise_cli.imagefile.jxl.reader import read
from denoise_cli.imagefile.jxl.writer import write

__all__ = ["read", "write"]
