"""The layout that Ultralytics reads: ``images/``, ``labels/`` and ``data.yaml``."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from frusta.formats.atomic import write_atomically
from frusta.formats.outlines import joined
from frusta.offline.annotations.annotation import Annotation
from frusta.offline.annotations.annotator import Annotator
from frusta.offline.layouts.layout import Layout, Record, Records, with_color
from frusta.render.readback.frame import Frame

_HIGHEST_CLASS = 65535  # data.yaml must name every class below the highest


class YoloLayout(Layout):
    """An object's class is its label. Its line holds a box, a polygon, or a box and keypoints."""

    opaque = True

    @staticmethod
    def complete(
        formats: dict[str, str], given: Mapping[str, str], annotator: Annotator | None, polygons: bool
    ) -> tuple[dict[str, str], Annotator | None]:
        if polygons and annotator and annotator.keypoints:
            raise ValueError("a YOLO label holds a polygon or keypoints, not both; leave one of them out")
        return with_color(formats, "yolo"), annotator or Annotator()

    def path(self, number: int, stem: str, kind: str, suffix: str) -> str:
        return f"{'images' if kind == 'color' else kind}/{stem}{suffix or '.txt'}"

    def planned(self, stems: Iterable[str]) -> Iterator[str]:
        yield "data.yaml"
        yield from (f"labels/{stem}.txt" for stem in stems)

    def encode(self, frame: Frame, annotations: list[Annotation]) -> tuple[dict[str, bytes], Record]:
        return {"labels": "".join(self._line(each, np.array(frame.size)) for each in annotations).encode()}, {}

    def write_index(self, folder: Path, records: Records, categories: Mapping[int, str]) -> None:
        _check_class(highest := max(categories, default=0))
        lines = ["train: images", "val: images", "names:"]
        lines += [f"  {label}: {_quoted(categories.get(label, f'label {label}'))}" for label in range(highest + 1)]
        lines += [f"kpt_shape: [{self._keypoint_count}, 3]"] if self._keypoint_count else []
        write_atomically(folder / "data.yaml", "".join(f"{line}\n" for line in lines).encode())

    @property
    def _keypoint_count(self) -> int:
        assert self._spec.annotator is not None
        return max(map(len, (self._spec.annotator.keypoints or {}).values()), default=0)

    def _line(self, annotation: Annotation, size: np.ndarray) -> str:
        _check_class(annotation.label)
        corner, extent = np.reshape(annotation.bbox, (2, 2))
        points = joined(annotation.polygons()) + 0.5 if self._spec.polygons else np.array([corner + extent / 2, extent])
        keypoints = np.zeros((self._keypoint_count, 3))  # every class has as many
        if (own := annotation.keypoints) is not None:
            keypoints[: len(own)] = np.where(own[:, 2:], np.column_stack([(own[:, :2] + 0.5) / size, own[:, 2]]), 0)
        numbers = (np.format_float_positional(x, 7, trim="-") for x in (*(points / size).ravel(), *keypoints.ravel()))
        return f"{annotation.label} {' '.join(numbers)}\n"


def _check_class(label: int) -> None:
    if label > _HIGHEST_CLASS:
        raise ValueError(f"label {label} is too high for a YOLO class; number the labels from 0")


def _quoted(text: str) -> str:
    """Return text as a YAML string, in ASCII."""
    return '"' + "".join(c if " " <= c <= "~" and c not in '"\\' else f"\\U{ord(c):08x}" for c in text) + '"'
