"""Picture formats that we cannot read, so that they can be named."""

import re

# Their extensions, and their signature if it is a telling one.
_FOREIGN = {
    "Leica's LOF": (".lof .xlef .xlif", None),
    "Olympus": (".oib .oif .oir", None),
    "Imaris": (".ims", None),
    "gzipped MRC": (".mrc.gz .map.gz", None),
    "DigitalMicrograph": (".dm3 .dm4", None),
    "NIfTI or Analyze in two files": ("", rb"(\x5c\x01\0\0|\0\0\x01\x5c).{340}(ni1\0|\0{4})|....ni2\0"),
    "NRRD": (".nrrd", rb"NRRD000"),
    "XISF": (".xisf", rb"XISF0100"),
    "SER": (".ser", rb"LUCAM-RECORDER"),
    "gzipped FITS": (".fits.gz .fit.gz .fts.gz", None),
    "PSD": (".psd .psb", rb"8BPS\0[\1\2]"),
    "XCF": (".xcf", rb"gimp xcf "),
    "JPEG 2000": (".jp2 .j2k .jpf .jpx", rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51"),
    "JPEG XR": (".jxr .wdp", rb"II\xbc\x01"),
    "DPX": (".dpx .cin", rb"SDPX|XPDS"),
    "DDS": (".dds", None),
    "TGA": (".tga", None),
    "PCX": (".pcx", None),
    "PAM": (".pam", rb"P7\nWIDTH"),
    "QOI": (".qoi", rb"qoif"),
}


def foreign_format(head: bytes, name: str) -> str | None:
    """For a file that is in none of our formats: the name of the picture format that it is in, if any."""
    for kind, (extensions, signature) in _FOREIGN.items():
        if name.lower().endswith(tuple(extensions.split())) or (signature and re.match(signature, head, re.DOTALL)):
            return kind
    return None
