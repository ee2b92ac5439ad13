"""Renaming a file over another, on Windows too."""

import os
import sys
import time
from pathlib import Path

_OPEN_FILES_STAY = sys.platform == "win32"
_PAUSES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)


def replace_file(source: str | Path, target: Path) -> None:
    """Rename `source` over `target`. Windows refuses while a reader or a virus scanner has either open, so retry."""
    for pause_s in _PAUSES_S if _OPEN_FILES_STAY else ():
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(pause_s)
    return os.replace(source, target)
