"""Telling a model's format from its first bytes and its name."""

import re
import struct

from frusta.errors import LoadError
from frusta.formats.parsing.text import marked_encoding

FORMATS = ("gltf", "glb", "obj", "ply", "stl", "off", "3mf", "dae", "zae", "xyz")

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# Marks that are trusted over the file's name.
_SURE = (
    ("gltf", r'\{\s*"'),
    ("ply", r"ply\s+(format|comment)"),
    ("dae", r"<(?s:.*?)<COLLADA|<COLLADA"),
)
_LIKELY = (
    ("stl", r"(?i)solid(?s:.*?)facet\s+normal"),
    ("off", r"(ST)?C?N?OFF"),
    ("obj", rf"(?s:.*?)(?m:^)[ \t]*(v[ \t]+{_NUMBER}[ \t]|mtllib[ \t])"),
    ("xyz", rf"({_NUMBER}[ \t,;]+){{2}}{_NUMBER}"),
)


def detect_format(data: bytes, suffix: str, given: str | None = None) -> str:
    """One of `FORMATS`. The usual things that arrive in a model's place get their own error."""
    head = data[:8192].decode(marked_encoding(data) or "latin-1", "replace").lstrip("\ufeff \t\r\n")
    head = head.replace("\r", "\n")
    if not head and len(data) <= 8192:
        raise LoadError("the file is empty")
    if head.startswith("version https://git-lfs"):
        raise LoadError("it is a Git LFS pointer, not the model; fetch the model with 'git lfs pull'")
    if re.match(r"(?i)<!doctype html|<html", head):
        raise LoadError("it is a web page, not a model; download the raw file")
    if given is not None:
        return given
    if len(data) > 84 and len(data) == 84 + 50 * struct.unpack_from("<I", data, 80)[0]:
        return "stl"
    if data.startswith(b"glTF"):
        return "glb"
    for name, pattern in _SURE:
        if re.match(pattern, head):
            return name
    if (ending := suffix.lower().lstrip(".")) in FORMATS:
        return ending
    if data.startswith(b"PK\3\4"):
        if b".model" in data[-65536:]:
            return "3mf"
        if b".dae" in data[-65536:].lower():
            return "zae"
        raise LoadError("it is a ZIP archive; unpack it and name the model inside")
    if "\0" not in head:
        for name, pattern in _LIKELY:
            if re.match(pattern, re.sub(r"(?m)^[ \t]*(#|//).*", "", head).lstrip()):
                return name
    found = f"the ending {suffix!r} is not a supported format" if suffix else "its format is not recognised"
    raise LoadError(f"{found}; frusta reads {', '.join(FORMATS)}")
