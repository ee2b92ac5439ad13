"""The scenes of `support/pictures.py` look as they do in `pictures/`.

To store a new picture, or a change that is meant, run the test with FRUSTA_STORE_PICTURES=1 and `-k NAME`. Look at the
file before you commit it.
"""

import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support.pictures import PICTURES

STORED = Path(__file__).parent / "pictures"
FAILURES = Path(__file__).parent.parent / "build" / "pictures"
# Drivers round differently everywhere, and decide a few pixels on edges differently.
ROUNDING = 4  # of 255
MOST_WRONG_PIXELS = 20
FEATURES = [(name, feature) for name, draw in PICTURES.items() for feature in draw.__kwdefaults__ or ()]


def difference(name, drawn):
    stored = np.asarray(Image.open(STORED / f"{name}.png"))
    return stored, np.abs(drawn.astype(int) - stored).max(axis=-1)


@pytest.mark.parametrize("name", PICTURES)
def test_a_scene_looks_as_stored(device, name):
    drawn = PICTURES[name](device)
    if os.environ.get("FRUSTA_STORE_PICTURES") == "1":
        Image.fromarray(drawn).save(STORED / f"{name}.png", optimize=True)
        pytest.skip(f"stored {name}.png")
    stored, error = difference(name, drawn)
    if (wrong := np.count_nonzero(error > ROUNDING)) > MOST_WRONG_PIXELS:
        marked = np.where((error > ROUNDING)[..., None], (255, 0, 0, 255), stored // (4, 4, 4, 1)).astype(np.uint8)
        FAILURES.mkdir(parents=True, exist_ok=True)
        Image.fromarray(np.hstack([stored, drawn, marked])).save(path := FAILURES / f"{name}.png")
        pytest.fail(f"{wrong} pixels differ, by up to {error.max()}; {path} shows stored, drawn and the difference")


@pytest.mark.parametrize(("name", "feature"), FEATURES)
def test_the_loss_of_a_feature_would_be_noticed(device, name, feature):
    _, error = difference(name, PICTURES[name](device, **{feature: False}))
    assert np.count_nonzero(error > ROUNDING) > 2 * MOST_WRONG_PIXELS


def test_every_stored_picture_has_a_scene():
    assert {path.stem for path in STORED.iterdir()} == set(PICTURES)
