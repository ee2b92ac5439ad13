"""What the readers of camera files share: finding and reading files, and naming the place of a fault."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from frusta.errors import LoadError
from frusta.formats.parsing.text import decode_text
from frusta.formats.sidecars import Sidecars, UnavailableFileError


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Turn whatever bad content raises into a LoadError that names the place."""
    try:
        yield
    except KeyError as error:
        raise LoadError(f"{place}: {error} is missing") from error
    except (LoadError, ValueError, TypeError, ArithmeticError, RecursionError, OSError) as error:
        raise LoadError(f"{place}: {error}") from error


def find(folder: Path, *references: str) -> Path | None:
    """Return the first file that exists, however its name is spelled."""
    sidecars = Sidecars(folder)
    for reference in references:
        try:
            return sidecars.find(reference, outside={Path(reference).suffix.lower()})
        except UnavailableFileError:
            continue
    return None


def read_text(path: Path) -> str:
    """Return a file's text in whatever encoding it has, with plain line ends."""
    return decode_text(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")
