"""Finding the files that a model refers to, however its author's system spelled their names."""

import os
import re
import unicodedata
from collections.abc import Collection, Iterator
from pathlib import Path
from urllib.parse import unquote

from frusta.errors import LoadError

IMAGE_SUFFIXES = frozenset({".png", ".jpg", ".jpeg", ".webp", ".ktx2", ".bmp", ".tga", ".tif", ".tiff", ".gif", ".dds"})

_ADDRESS = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")
_DRIVE = re.compile(r"/?[A-Za-z]:/")


class UnavailableFileError(LoadError):
    """A file that the model refers to is missing or is not read. A reader may go on without it."""


class Sidecars:
    """Resolves references against a model's folder. Only regular, local files are found.

    `model` is the model's file name. Download caches keep a model and its files as links into one store of blobs
    without endings, so unless confined, the folder that the model itself links to counts as inside.
    """

    #: Whether the files came out of an archive, whose size has been counted as input already.
    is_unpacked = False

    def __init__(self, folder: Path | None, confine: bool = False, model: str = "") -> None:
        self.folder = None if folder is None else Path(os.path.realpath(folder))
        self.confine = confine
        self._root = self.folder  # of the tree that counts as inside
        self._store = Path(os.path.realpath(folder / model)).parent if folder and model else None
        self._listings: dict[Path, dict[str, str]] = {}

    def find(self, reference: str, *, outside: Collection[str] = IMAGE_SUFFIXES, uri: bool = False) -> Path:
        """Return the file that `reference` names.

        Parameters
        ----------
        outside
            The endings, in lower case, of the files that may lie outside the folder's tree.
        uri
            Whether the percent-decoded spelling is tried before the literal one.

        Raises
        ------
        UnavailableFileError
            If there is no such file, or it is of a kind that is not read.
        LoadError
            If the reference leaves the folder and `confine` is set, whether or not the file exists.
        """
        shown = repr(reference[:300])
        if _ADDRESS.match(reference) and not reference.lower().startswith("file:"):
            raise UnavailableFileError(f"{shown} is a network address, and loading never uses the network")
        if self.folder is None:
            raise UnavailableFileError(f"{shown} is a separate file, which a model given as bytes cannot reach")

        spellings = [unquote(reference), reference] if uri else [reference, unquote(reference)]
        paths = [_with_slashes(text) for text in dict.fromkeys(spellings) if "\0" not in text and len(text) < 4096]
        left = False
        for candidate in self._candidates(self.folder, paths):
            if not self._may_read(candidate, outside):
                left = True
            elif (found := self._match_case(self.folder, candidate)) is not None:
                if self._may_read(found, outside):
                    return found
                left = True
        if left and self.confine:
            raise LoadError(f"{shown} is outside the model's folder, which confine forbids")
        if left:
            raise UnavailableFileError(f"{shown} is outside the model's folder, where only images and data are read")
        raise UnavailableFileError(f"{shown} was not found")

    def holds(self, path: str, outside: Collection[str]) -> bool:
        """Whether a file that may be read is at that very path from the folder, letter case aside."""
        if self.folder is None or "\0" in path or len(path) >= 4096 or path.startswith("//"):
            return False
        candidate = Path(os.path.normpath(self.folder / path))
        return self._may_read(candidate, outside) and self._match_case(self.folder, candidate) is not None

    def beside(self, path: Path) -> "Sidecars":
        """For the references in a file that `find` gave. What is inside for this model is so for that file too."""
        sidecars = Sidecars(path.parent, self.confine, path.name)
        if self._root and sidecars.folder and (self.confine or sidecars.folder.is_relative_to(self._root)):
            sidecars._root = self._root
        return sidecars

    def _candidates(self, folder: Path, paths: list[str]) -> Iterator[Path]:
        for path in paths:
            # Merely looking at //host/share makes Windows connect to the host.
            if not path.startswith("//") and (os.name == "nt" or not _DRIVE.match(path)):
                yield Path(os.path.normpath(folder / path))
        # Exporters write the paths of the author's machine; the files then travel beside the model.
        for path in paths:
            parts = [part for part in path.split("/") if part not in ("", ".", "..") and ":" not in part]
            if parts:
                yield from (folder.joinpath(*parts[-2:]), folder / parts[-1], folder / "textures" / parts[-1])

    def _may_read(self, path: Path, outside: Collection[str]) -> bool:
        assert self._root is not None
        try:
            real = Path(os.path.realpath(path))
        except (OSError, ValueError):
            return False
        if real.is_relative_to(self._root):
            return True
        return not self.confine and (real.suffix.lower() in outside or (path != real and real.parent == self._store))

    def _match_case(self, folder: Path, path: Path) -> Path | None:
        if os.path.isfile(path):
            return path
        current = folder if path.is_relative_to(folder) else Path(path.anchor)
        for part in path.relative_to(current).parts:
            if not os.path.lexists(current / part):
                part = self._listing(current).get(folded(part), "")
                if not part:
                    return None
            current /= part
        return current if os.path.isfile(current) else None

    def _listing(self, folder: Path) -> dict[str, str]:
        if folder not in self._listings:
            try:
                names = sorted(os.listdir(folder))
            except OSError:
                names = []
            self._listings[folder] = {folded(name): name for name in names}
        return self._listings[folder]


def _with_slashes(reference: str) -> str:
    path = reference.strip().replace("\\", "/")
    if path.lower().startswith("file:"):
        path = re.sub(r"^//(localhost)?(?=/)|^//(?=[A-Za-z]:|\.)", "", path[5:])
    return path[1:] if path.startswith("/") and _DRIVE.match(path) else path


def folded(name: str) -> str:
    """One spelling for a name, whatever its letter case and Unicode form."""
    return unicodedata.normalize("NFC", name).casefold()
