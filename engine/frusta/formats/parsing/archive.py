"""ZIP containers (3MF and ZAE), read member by member within the limits. Nothing is written to disk."""

import io
import posixpath
import unicodedata
import zipfile
import zlib
from urllib.parse import unquote

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.sidecars import UnavailableFileError

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OverflowError, NotImplementedError, OSError)


class Archive:
    """Members are found whatever their letter case, slashes or percent-encoding."""

    def __init__(self, data: bytes, context: LoadContext) -> None:
        self._context = context
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE as error:
            cause = "is cut short or damaged" if data.startswith(b"PK") else "is not a ZIP archive, as it should be"
            raise LoadError(f"it {cause} ({error})") from error
        self._members = {member_key(info.filename): info for info in self._zip.infolist() if info.file_size}
        self._by_file_name = {posixpath.basename(key): key for key in self._members}
        self.names = [key for key in self._members if not key.startswith("__macosx/")]

    def __contains__(self, name: str) -> bool:
        return member_key(name) in self._members

    def read(self, name: str) -> bytes:
        """The member at that path, or else one of that file name."""
        key = member_key(name)
        info = self._members.get(key) or self._members.get(self._by_file_name.get(posixpath.basename(key), ""))
        if info is None:
            raise UnavailableFileError(f"{name!r} is not in the archive")
        if info.flag_bits & 1:
            raise LoadError(f"{name!r} in the archive is encrypted")
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # zipfile cannot bound the others
            raise LoadError(f"{name!r} in the archive is not compressed with Deflate")
        self._context.reserve(info.file_size, f"{name!r} in the archive")
        try:
            with self._zip.open(info) as member:
                # Given a size, zipfile inflates no more than that, whatever the stream holds.
                return member.read(info.file_size)
        except _DAMAGE as error:
            raise LoadError(f"{name!r} in the archive is damaged ({error})") from error


def member_key(name: str) -> str:
    """One spelling for all the ways of writing a member's path."""
    path = posixpath.normpath("/" + unquote(name.strip()).replace("\\", "/")).lstrip("/")
    return unicodedata.normalize("NFC", path).casefold()
