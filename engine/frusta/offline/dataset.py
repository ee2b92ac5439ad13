"""A dataset's file names and index files. The index is streamed from the frames' records, to keep memory flat."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from frusta.errors import FrustaError
from frusta.formats.cameras import transforms_header
from frusta.offline.annotations.annotator import Annotator, warn_unmatched
from frusta.offline.folder import OutputFolder
from frusta.offline.job_spec import EncodedFrame, JobSpec
from frusta.offline.layouts.layout import write_json

_INDEX_VERSION = 1  # of coco.json and ids.json


class Dataset:
    """The files of a job's folder: each frame's, where its layout puts them, and the index files."""

    def __init__(self, folder: OutputFolder, spec: JobSpec, stems: Sequence[str]) -> None:
        self._folder = folder
        self._spec = spec
        self._stems = stems
        self._layout = spec.open_layout()

    def files(self) -> Iterator[str]:
        """Yield the path of every file of the finished dataset."""
        yield "transforms.json"
        if self._spec.annotator_in_use:
            yield "coco.json"
        if "instance" in self._spec.formats:
            yield "ids.json"
        yield from self._layout.planned(self._stems)
        for number in range(len(self._stems)):
            yield from self._paths(number).values()

    def missing(self) -> list[int]:
        """Return the numbers of the frames still to draw."""
        return [number for number, stem in enumerate(self._stems) if self._folder.record(stem) is None]

    def store(self, encoded: EncodedFrame) -> None:
        """Write one frame."""
        number, stem, suffixes = encoded.number, self._stems[encoded.number], self._spec.folders
        if "lost object fields" in encoded.record:
            raise ValueError(f"frame {number} has object_fields, which go with annotations; add an annotator")
        self._layout.check(number, encoded.record)
        files = {
            self._layout.path(number, stem, kind, suffixes.get(kind, "")): data for kind, data in encoded.files.items()
        }
        self._folder.store(stem, files, encoded.record)

    def write_index(self, categories: Mapping[int, str]) -> None:
        """Write the index files. transforms.json comes last, so its presence means that all the rest is there."""
        if "instance" in self._spec.formats:
            self._write_ids()
        if annotator := self._spec.annotator_in_use:
            self._write_objects(annotator, categories)
        depth_unit = {None: None, ".png": 1 / self._spec.depth_scale}.get(self._spec.formats.get("depth"), 1.0)
        header = transforms_header((record["camera"] for _, record in self._records()), depth_unit)
        write_json(self._folder.path / "transforms.json", {**header, "frames": self._frames()})

    def _paths(self, number: int) -> dict[str, str]:
        stem = self._stems[number]
        return {name: self._layout.path(number, stem, name, suffix) for name, suffix in self._spec.folders.items()}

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
            yield {"file_path": self._picture(number), **paths, **record["camera"], **_fields(record)}

    def _write_ids(self) -> None:
        names: dict[int, str] = {}
        renamed: dict[str, dict[int, str]] = {}
        for number, record in self._records():
            # Older records have an entry for each id instead.
            own = record.get("names") or {entry["instance_id"]: entry["name"] for entry in record["objects"]}
            for id_, name in own.items():
                if names.setdefault(int(id_), name) != name:
                    renamed.setdefault(self._stems[number], {})[int(id_)] = name
        table = {"frusta_format": _INDEX_VERSION, "names": dict(sorted(names.items())), "names_by_frame": renamed}
        write_json(self._folder.path / "ids.json", table)

    def _write_objects(self, annotator: Annotator, given: Mapping[int, str]) -> None:
        labels, images = set(given), []
        unmatched: set[str] | None = None
        for number, record in self._records():
            size = {"width": record["camera"]["w"], "height": record["camera"]["h"]}
            images.append({"id": number, "file_name": self._picture(number), **size, **_fields(record)})
            labels.update(entry["category_id"] for entry in record["objects"])
            unmatched = (
                set(record.get("unmatched", ())) if unmatched is None else unmatched & {*record.get("unmatched", ())}
            )
        warn_unmatched(sorted(unmatched or ()))
        categories = {label: given.get(label, f"label {label}" if label else "object") for label in sorted(labels)}
        keypoints = {
            label: {"keypoints": list(points), "skeleton": []} for label, points in (annotator.keypoints or {}).items()
        }

        serial = itertools.count(1)
        coco = {
            "info": {"description": "Rendered by frusta", "frusta_format": _INDEX_VERSION},
            "licenses": [],
            "categories": [
                {"id": label, "name": name, **keypoints.get(label, {})} for label, name in categories.items()
            ],
            "images": iter(images),
            "annotations": (
                {"id": next(serial), "image_id": number, "iscrowd": 0, **entry}
                for number, record in self._records()
                for entry in record["objects"]
            ),
        }
        write_json(self._folder.path / "coco.json", coco)
        self._layout.write_index(self._folder.path, self._records, categories)


def _fields(record: Mapping[str, Any]) -> dict[str, Any]:
    return {"fields": record["fields"]} if "fields" in record else {}
