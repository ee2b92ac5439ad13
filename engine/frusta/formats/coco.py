"""COCO's boxes, areas and run-length masks from an image of ids."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def segments(instance: NDArray[np.uint32]) -> list[dict[str, Any]]:
    """One entry for each id above 0, in rising order. The cost follows the pixels, not pixels times objects."""
    height, width = instance.shape
    flat = instance.T.ravel()  # COCO runs down the columns
    starts = np.flatnonzero(np.concatenate([[True], flat[1:] != flat[:-1]]))
    ends = np.append(starts[1:], flat.size)
    order = np.argsort(flat[starts], kind="stable")
    order = order[flat[starts[order]] != 0]
    if not order.size:
        return []
    starts, ends = starts[order], ends[order]
    ids, firsts = np.unique(flat[starts], return_index=True)

    (left, top), (right, bottom) = np.divmod(starts, height), np.divmod(ends - 1, height)
    wraps = left != right
    x, y = (np.minimum.reduceat(side, firsts) for side in (left, np.where(wraps, 0, top)))
    x_end, y_end = (np.maximum.reduceat(side, firsts) + 1 for side in (right, np.where(wraps, height - 1, bottom)))
    boxes = np.column_stack([x, y, x_end - x, y_end - y]).tolist()
    areas = np.add.reduceat(ends - starts, firsts).tolist()

    edges = np.split(np.column_stack([starts, ends]).ravel(), 2 * firsts[1:])
    counts = _compress([_run_lengths(edge, flat.size) for edge in edges])
    return [
        {"instance_id": id_, "bbox": box, "area": area, "segmentation": {"size": [height, width], "counts": text}}
        for id_, box, area, text in zip(ids.tolist(), boxes, areas, counts, strict=True)
    ]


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
