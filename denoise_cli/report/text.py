"""File names as harmless text, and their order."""

import re

_SURROGATES = "\ud800-\udfff"
# Control characters, line separators, the marks that reverse the direction of text, and two that XML forbids.
_UNPRINTABLE = re.compile(f"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ufffe\uffff{_SURROGATES}]")
_NOT_UNICODE = re.compile(f"[{_SURROGATES}]")


def _escape(found: re.Match[str]) -> str:
    code = ord(found[0])
    return f"\\x{code & 0xFF:02x}" if 0xDC80 <= code <= 0xDCFF else ascii(found[0])[1:-1]


def valid_unicode(text: str) -> str:
    r"""With the bytes of a name that are not UTF-8 spelled `\xff`."""
    return _NOT_UNICODE.sub(_escape, text)


def printable(text: str) -> str:
    """On one line, with control characters spelled out."""
    return _UNPRINTABLE.sub(_escape, text)


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Return a key that sorts `t2` before `t10`."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if index % 2 else part.casefold() for index, part in enumerate(parts)], name
