import numpy as np
import pytest
from pycocotools import mask as coco_mask

from frusta.formats.coco import decode_mask, segments
from frusta.formats.outlines import joined, outlines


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


def noise(seed):
    rng = np.random.default_rng(seed)
    mask = rng.random(rng.integers(1, 14, 2)) < rng.choice([0.3, 0.6, 0.85])
    mask.flat[rng.integers(mask.size)] = True
    return np.kron(mask, np.ones(rng.choice([1, 1, 40], 2), bool))


@pytest.mark.parametrize("seed", range(12))
def test_decoding_undoes_pycocotools_encoding(seed):
    theirs = coco_mask.encode(np.asfortranarray(mask := noise(seed), np.uint8))
    assert np.array_equal(decode_mask(theirs | {"counts": theirs["counts"].decode()}), mask)


@pytest.mark.parametrize("seed", range(40))
def test_pycocotools_fills_the_outlines_to_exactly_the_mask(seed):
    polygons = outlines(mask := noise(seed))
    wanted = coco_mask.encode(np.asfortranarray(mask, np.uint8))
    for pieces in (polygons, [joined(polygons)]):
        assert coco_mask.merge(coco_mask.frPyObjects([p.ravel().tolist() for p in pieces], *mask.shape)) == wanted


def test_a_rectangle_has_four_corners():
    (polygon,) = outlines(np.pad(np.ones((2, 3), bool), 1))
    assert polygon.tolist() == [[1, 1], [4, 1], [4, 3], [1, 3]]
