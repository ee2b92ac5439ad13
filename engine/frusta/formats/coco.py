"""COCO's boxes, areas and run-length masks from an image of ids."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Runs(NamedTuple):
    """An image of ids as runs of equal pixels, down the columns as in COCO."""

    shape: tuple[int, ...]
    starts: NDArray[np.intp]
    values: NDArray[Any]

    @classmethod
    def of(cls, image: NDArray[np.uint32]) -> "Runs":
        """Return an image's runs."""
        flat = image.T.ravel()
        starts = _changes(flat)
        return cls(image.shape, starts, flat[starts])

    def renumbered(self, numbers: Mapping[int, int]) -> "Runs":
        """Return the runs with other ids, of which several may become one. Those that are not listed become 0."""
        ids, which = np.unique(self.values, return_inverse=True)
        values = np.array([numbers.get(id_, 0) for id_ in ids.tolist()])[which]
        kept = _changes(values)
        return Runs(self.shape, self.starts[kept], values[kept])

    def segments(self) -> list[dict[str, Any]]:
        """One entry for each id above 0, in rising order. The cost follows the runs, not pixels times objects."""
        height, width = self.shape
        order = np.argsort(self.values, kind="stable")
        order = order[self.values[order] != 0]
        if not order.size:
            return []
        starts, ends = self.starts[order], np.append(self.starts[1:], height * width)[order]
        ids, firsts = np.unique(self.values[order], return_index=True)

        (left, top), (right, bottom) = np.divmod(starts, height), np.divmod(ends - 1, height)
        wraps = left != right
        x, y = (np.minimum.reduceat(side, firsts) for side in (left, np.where(wraps, 0, top)))
        x_end, y_end = (np.maximum.reduceat(side, firsts) + 1 for side in (right, np.where(wraps, height - 1, bottom)))
        boxes = np.column_stack([x, y, x_end - x, y_end - y]).tolist()
        areas = np.add.reduceat(ends - starts, firsts).tolist()

        edges = np.split(np.column_stack([starts, ends]).ravel(), 2 * firsts[1:])
        counts = _compress([_run_lengths(edge, height * width) for edge in edges])
        return [
            {"instance_id": id_, "bbox": box, "area": area, "segmentation": {"size": [height, width], "counts": text}}
            for id_, box, area, text in zip(ids.tolist(), boxes, areas, counts, strict=True)
        ]


def segments(instance: NDArray[np.uint32]) -> list[dict[str, Any]]:
    """Return the box, area and mask of each id in an image."""
    return Runs.of(instance).segments()


def decode_mask(segmentation: Mapping[str, Any]) -> NDArray[np.bool_]:
    """Return the (H, W) mask of a "segmentation" from `segments`."""
    letters = np.frombuffer(segmentation["counts"].encode(), np.uint8).astype(np.int64) - 48
    lasts = np.flatnonzero(letters < 32)
    lengths = np.diff(lasts, prepend=-1)
    firsts = lasts + 1 - lengths
    runs = np.add.reduceat((letters & 31) << 5 * (np.arange(len(letters)) - np.repeat(firsts, lengths)), firsts)
    runs -= (letters[lasts] >> 4) << 5 * lengths
    runs[1::2], runs[2::2] = np.cumsum(runs[1::2]), np.cumsum(runs[2::2])
    return np.ascontiguousarray(np.repeat(np.arange(len(runs)) % 2 == 1, runs).reshape(segmentation["size"][::-1]).T)


def _changes(values: NDArray[Any]) -> NDArray[np.intp]:
    return np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))


def _run_lengths(edges: NDArray[np.intp], pixels: int) -> NDArray[np.intp]:
    """Alternating runs of 0 and 1. From the fourth on, each is stored less the one two before it."""
    runs = np.diff(np.concatenate([[0], edges, [pixels]]))
    runs = runs if runs[-1] else runs[:-1]
    return np.concatenate([runs[:3], runs[3:] - runs[1:-2]])


def _compress(masks: list[NDArray[np.intp]]) -> list[str]:
    """COCO's text form: two's complement in groups of five bits, low first, with bit 5 meaning that more follow."""
    values = np.concatenate(masks).astype(np.int64)
    bits = np.frexp(np.where(values < 0, ~values, values))[1] + 1
    lengths = (bits + 4) // 5
    places = np.arange(lengths.max())
    letters = 48 + ((values[:, None] >> 5 * places) & 31) + 32 * (places < lengths[:, None] - 1)
    text = letters[places < lengths[:, None]].astype(np.uint8).tobytes().decode()
    stops = np.cumsum(lengths)[np.cumsum([len(mask) for mask in masks]) - 1].tolist()
    return [text[start:stop] for start, stop in zip([0, *stops], stops, strict=False)]
