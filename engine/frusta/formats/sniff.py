"""Detecting a model's format from its content and its name."""

import re
from contextlib import suppress
from pathlib import Path

from frusta.errors import LoadError
from frusta.formats.parsing.text import marked_encoding
from frusta.formats.table import FORMAT_LIST, FORMAT_OF_SUFFIX, FORMATS, GENERIC_SUFFIXES, FileFormat, FileSample

_HEAD_BYTES = 8192


def detect_contents(contents: bytes | Path, suffix: str, given: FileFormat | None) -> tuple[bytes | Path, FileFormat]:
    """The format, and the file's bytes. A path stays one if the format's reader takes paths."""
    if isinstance(contents, Path):
        with open(contents, "rb") as file, suppress(LoadError):
            if (format := detect_format(file.read(_HEAD_BYTES), "", given)).by_path:
                return contents, format
        contents = contents.read_bytes()
    return contents, detect_format(contents, suffix, given)


def detect_format(data: bytes, suffix: str, given: FileFormat | None = None) -> FileFormat:
    """The format `given`, else the one told by a signature, by the file's `suffix` or by a hint, in that order.

    What a failed download leaves in a model's place gets an error of its own.
    """
    head = data[:_HEAD_BYTES].decode(marked_encoding(data) or "latin-1", "replace").lstrip("\ufeff \t\r\n")
    head = head.replace("\r", "\n")
    if not head and len(data) <= _HEAD_BYTES:
        raise LoadError("the file is empty")
    if head.startswith("version https://git-lfs"):
        raise LoadError("it is a Git LFS pointer, not the model; fetch the model with 'git lfs pull'")
    if re.match(r"(?i)<!doctype html|<html", head):
        raise LoadError("it is a web page, not a model; download the raw file")
    sample = FileSample(data, head, "" if "\0" in head else re.sub(r"(?m)^[ \t]*(#|//).*", "", head).lstrip())
    named = FORMAT_OF_SUFFIX.get(suffix.lower())
    if found := (
        given
        or next((row for row in FORMATS if row.signature and row.signature(sample)), None)
        or (None if named and suffix.lower() in GENERIC_SUFFIXES and not named.container else named)
        or next((row for row in FORMATS if row.hint and row.hint(sample)), named)
    ):
        return found
    cause = f"the ending {suffix!r} is not a supported format" if suffix else "its format is not recognised"
    raise LoadError(f"{cause}; frusta reads {FORMAT_LIST}")
