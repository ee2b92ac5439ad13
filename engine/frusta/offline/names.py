"""File names for frames, made from their cameras' names."""

import re
import unicodedata
from collections.abc import Sequence

_IMAGE_SUFFIX = re.compile(r"\.(png|jpe?g|webp|exr|tiff?|bmp|npy)$", re.IGNORECASE)
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_LONGEST_BYTES = 120


def frame_stems(names: Sequence[str]) -> list[str]:
    """Return one plain, distinct file name for each camera name, valid on any system.

    It is the name's last part where those differ, else its parts joined, else that after the frame's number.
    """
    parts = [re.split(r"[/\\]", _IMAGE_SUFFIX.sub("", name)) for name in names]
    last = [_plain(part[-1]) for part in parts]
    joined = [_plain("_".join(piece for piece in part if piece.strip("."))) for part in parts]
    for stems in (last, joined):
        if all(stems) and len({stem.casefold() for stem in stems}) == len(stems):
            return stems
    return [f"{index:06}_{stem}" if stem else f"{index:06}" for index, stem in enumerate(last)]


def _plain(text: str) -> str:
    text = re.sub(r"[^\w.+=@-]", "_", unicodedata.normalize("NFC", text))
    text = text.encode()[-_LONGEST_BYTES:].decode(errors="ignore").strip(".").lstrip("-")
    return f"_{text}" if _WINDOWS_DEVICE.match(text) or text.startswith(".") else text
