"""frusta's own layout, with a folder for each output, and what other layouts can change of it."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from frusta.formats.atomic import atomic_file
from frusta.offline.annotations.annotation import Annotation
from frusta.offline.annotations.annotator import Annotator
from frusta.render.readback.frame import Frame

if TYPE_CHECKING:
    from frusta.offline.job_spec import JobSpec

Record = dict[str, Any]
Records = Callable[[], Iterator[tuple[int, Record]]]


class Layout:
    """The paths of a dataset's files, and the files that it has besides the outputs and frusta's index."""

    #: Whether its readers want pictures without alpha.
    opaque = False

    def __init__(self, spec: "JobSpec") -> None:
        self._spec = spec

    @staticmethod
    def complete(
        formats: dict[str, str], given: Mapping[str, str], annotator: Annotator | None, polygons: bool
    ) -> tuple[dict[str, str], Annotator | None]:
        """Return a job's file types and annotator with what the layout needs, or raise if they cannot have it."""
        return formats, annotator

    def path(self, number: int, stem: str, kind: str, suffix: str) -> str:
        """Return where a frame's output goes, or one of the files that `encode` gives, whose suffix is empty."""
        return f"{kind}/{stem}{suffix}"

    def planned(self, stems: Iterable[str]) -> Iterator[str]:
        """Yield the paths of its further files."""
        yield from ()

    def encode(self, frame: Frame, annotations: list[Annotation]) -> tuple[dict[str, bytes], Record]:
        """Return a frame's further files by kind, and what `write_index` needs in its record. Safe in any thread."""
        return {}, {}

    def check(self, number: int, record: Record) -> None:
        """Raise if a frame does not go with the others."""

    def write_index(self, folder: Path, records: Records, categories: Mapping[int, str]) -> None:
        """Write its index files. `categories` names every label in use."""


def write_json(path: Path, document: Mapping[Any, Any]) -> None:
    """Write a document with an entry a line. An iterator in it becomes a list, with an item a line."""
    with atomic_file(path) as file:
        file.writelines(piece.encode() for piece in _json_chunks(document))


def _json_chunks(document: Mapping[Any, Any]) -> Iterable[str]:
    yield "{"
    for index, (key, value) in enumerate(document.items()):
        yield f"{',' if index else ''}\n{json.dumps(str(key))}: "
        if isinstance(value, Iterator):
            yield "["
            yield from (f"{',' if row else ''}\n  {json.dumps(item)}" for row, item in enumerate(value))
            yield "\n]"
        else:
            yield json.dumps(value)
    yield "\n}\n"


def with_color(formats: dict[str, str], layout: str) -> dict[str, str]:
    """Return the file types with a picture among them."""
    if formats.get("color", ".png") not in (".png", ".jpg"):
        raise ValueError(f"the {layout} layout keeps colour as png or jpg, not {formats['color']!r}")
    return {"color": ".png"} | formats
