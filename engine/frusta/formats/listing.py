"""Which of a folder's files `load` reads, judged without loading them."""

import gzip
import os
import re
import tarfile
import zipfile
import zlib
from pathlib import Path, PurePath

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.sidecars import IMAGE_SUFFIXES
from frusta.formats.sniff import detect_format
from frusta.formats.table import COMPANION_SUFFIXES, FORMAT_OF_SUFFIX, GENERIC_SUFFIXES

_NEVER = {*IMAGE_SUFFIXES, *COMPANION_SUFFIXES, ".py", ".md", ".hdr", ".exr", ".npy", ".mp4"}
_HEAD_BYTES = 1 << 14


def is_model_file(path: str | os.PathLike[str]) -> bool:
    """Whether a file has a model's ending, or else a model's content. A README.txt or a ZIP of photos has neither."""
    suffix = PurePath(path).suffix.lower()
    if _has_model_suffix(PurePath(path).name):
        return True
    if suffix in _NEVER or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD_BYTES)
        if head.startswith(b"PK\3\4"):
            with zipfile.ZipFile(path) as archive:
                return any(_member_is_model(archive, info) for info in archive.infolist())
        if head.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                head = packed.read(_HEAD_BYTES)
            if head[257:262] == b"ustar":
                with tarfile.open(path) as tar:
                    return any(_has_model_suffix(info.name) for info, _ in zip(tar, range(1000), strict=False))
            return _has_model_suffix(Path(path).stem) or _begins_as_model(head, Path(Path(path).stem).suffix)
        triangles = int.from_bytes(head[80:84], "little")
        return (triangles > 0 and os.path.getsize(path) == 84 + 50 * triangles) or _begins_as_model(head, suffix)
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, tarfile.TarError, zlib.error):
        return False


def _has_model_suffix(name: str) -> bool:
    suffix = PurePath(name).suffix.lower()
    return suffix in FORMAT_OF_SUFFIX and suffix not in GENERIC_SUFFIXES


def _member_is_model(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> bool:
    name = PurePath(info.filename.lower().removesuffix(".gz"))
    if _has_model_suffix(name.name) or name.suffix in (".model", ".zip"):
        return True
    if name.suffix not in GENERIC_SUFFIXES or info.compress_type > zipfile.ZIP_DEFLATED:
        return False
    with archive.open(info) as member:
        return _begins_as_model(member.read(_HEAD_BYTES), name.suffix)


def _begins_as_model(head: bytes, suffix: str) -> bool:
    try:
        name = detect_format(head, suffix).name
        if name == "xyz":  # any text may have that ending, or a line of numbers
            from frusta.formats.points.tables import read_table

            whole = head if len(head) < _HEAD_BYTES else head[: max(head.rfind(b"\n"), head.rfind(b"\r")) & ~1]
            read_table(whole, context := LoadContext())
            return not any("heading does not name" in message for message in context.skipped)
    except LoadError:
        return False
    return name not in ("zip", "gz") and (name != "gltf" or bool(re.search(rb'"(asset|accessors)"\s*:', head)))
