"""A dataset's file names and index files. The index is streamed from the frames' records, to keep memory flat."""

import itertools
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from frusta.errors import FrustaError
from frusta.formats.atomic import atomic_file
from frusta.formats.cameras import transforms_header
from frusta.offline.folder import OutputFolder
from frusta.offline.job_spec import EncodedFrame, JobSpec

_INDEX_VERSION = 1  # of coco.json and ids.json


class Dataset:
    """The layout of a job's folder: a subfolder for each output, and the index files beside them."""

    def __init__(self, folder: OutputFolder, spec: JobSpec, stems: Sequence[str]) -> None:
        self._folder = folder
        self._spec = spec
        self._stems = stems

    def files(self) -> Iterator[str]:
        """Yield the path of every file of the finished dataset."""
        yield "transforms.json"
        if "instance" in self._spec.formats:
            yield from ("coco.json", "ids.json")
        for number in range(len(self._stems)):
            yield from self._paths(number).values()

    def missing(self) -> list[int]:
        """Return the numbers of the frames still to draw."""
        return [number for number, stem in enumerate(self._stems) if self._folder.record(stem) is None]

    def store(self, encoded: EncodedFrame) -> None:
        """Write one frame."""
        paths = self._paths(encoded.number)
        files = {paths[folder]: data for folder, data in encoded.files.items()}
        self._folder.store(self._stems[encoded.number], files, encoded.record)

    def write_index(self, categories: Mapping[int, str]) -> None:
        """Write the index files. transforms.json comes last, so its presence means that all the rest is there."""
        if "instance" in self._spec.formats:
            self._write_objects(categories)
        depth_unit = {None: None, ".png": 1 / self._spec.depth_scale}.get(self._spec.formats.get("depth"), 1.0)
        header = transforms_header((record["camera"] for _, record in self._records()), depth_unit)
        _write_json(self._folder.path / "transforms.json", {**header, "frames": self._frames()})

    def _paths(self, number: int) -> dict[str, str]:
        return {name: f"{name}/{self._stems[number]}{suffix}" for name, suffix in self._spec.folders.items()}

    def _picture(self, number: int) -> str:
        paths = self._paths(number)
        return paths.get("color") or paths.get("hdr") or next(iter(paths.values()))

    def _records(self) -> Iterator[tuple[int, dict[str, Any]]]:
        for number, stem in enumerate(self._stems):
            if (record := self._folder.record(stem)) is None:
                raise FrustaError(f"files of frame {stem} left {self._folder.path} during the job; run it again")
            yield number, record

    def _frames(self) -> Iterator[dict[str, Any]]:
        for number, record in self._records():
            paths = {f"{name}_file_path": path for name, path in self._paths(number).items() if name != "color"}
            yield {"file_path": self._picture(number), **paths, **record["camera"]}

    def _write_objects(self, categories: Mapping[int, str]) -> None:
        names: dict[int, str] = {}
        renamed: dict[str, dict[int, str]] = {}
        labels = set(categories)
        images = []
        for number, record in self._records():
            camera = record["camera"]
            images.append((number, camera["w"], camera["h"]))
            for entry in record["objects"]:
                labels.add(entry["category_id"])
                if names.setdefault(entry["instance_id"], entry["name"]) != entry["name"]:
                    renamed.setdefault(self._stems[number], {})[entry["instance_id"]] = entry["name"]
        table = {"frusta_format": _INDEX_VERSION, "names": dict(sorted(names.items())), "names_by_frame": renamed}
        _write_json(self._folder.path / "ids.json", table)

        serial = itertools.count(1)
        coco = {
            "info": {"description": "Rendered by frusta", "frusta_format": _INDEX_VERSION},
            "licenses": [],
            "categories": [
                {"id": label, "name": categories.get(label, f"label {label}" if label else "object")}
                for label in sorted(labels)
            ],
            "images": ({"id": n, "file_name": self._picture(n), "width": w, "height": h} for n, w, h in images),
            "annotations": (
                {"id": next(serial), "image_id": number, "iscrowd": 0, **entry}
                for number, record in self._records()
                for entry in record["objects"]
            ),
        }
        _write_json(self._folder.path / "coco.json", coco)


def _write_json(path: Path, document: Mapping[str, Any]) -> None:
    with atomic_file(path) as file:
        file.writelines(piece.encode() for piece in _json_chunks(document))


def _json_chunks(document: Mapping[str, Any]) -> Iterable[str]:
    """Yield the text of a JSON document, in which an iterator becomes a list with one item a line."""
    for index, (key, value) in enumerate(document.items()):
        yield f"{',' if index else '{'}\n{json.dumps(key)}: "
        if isinstance(value, Iterator):
            yield "["
            yield from (f"{',' if row else ''}\n  {json.dumps(item)}" for row, item in enumerate(value))
            yield "\n]"
        else:
            yield json.dumps(value)
    yield "\n}\n"
