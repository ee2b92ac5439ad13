import numpy as np
import pytest
from pycocotools import mask as coco_mask

from frusta.formats.coco import segments


@pytest.mark.parametrize("seed", range(12))
def test_segments_are_what_pycocotools_computes(seed):
    rng = np.random.default_rng(seed)
    blocks = rng.choice(np.array([0, 1, 2, 77, 4_000_000_000], np.uint32), rng.integers(1, 9, 2))
    image = np.kron(blocks, np.ones(rng.choice([1, 3, 90], 2), np.uint32))
    found = segments(image)
    assert [entry["instance_id"] for entry in found] == np.unique(image[image > 0]).tolist()
    for entry in found:
        mask = image == entry["instance_id"]
        theirs = coco_mask.encode(np.asfortranarray(mask, np.uint8))
        rows, columns = np.nonzero(mask)
        assert entry["segmentation"] == {"size": theirs["size"], "counts": theirs["counts"].decode()}
        assert entry["bbox"] == [columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1]
        assert entry["area"] == mask.sum()


def test_empty_and_full_images():
    assert segments(np.zeros((3, 4), np.uint32)) == []
    assert segments(np.ones((3, 4), np.uint32))[0]["bbox"] == [0, 0, 4, 3]
