import re

import pytest

from frusta.offline.names import frame_stems


@pytest.mark.parametrize(
    ("names", "stems"),
    [
        (["./train/r_0", "images\\frame.1.JPG", "größe"], ["r_0", "frame.1", "größe"]),
        (["left/0.png", "right/0.png"], ["left_0", "right_0"]),
        (["a.png", "A.jpg", ""], ["000000_a", "000001_A", "000002"]),
    ],
)
def test_names_are_kept_as_far_as_they_differ(names, stems):
    assert frame_stems(names) == stems


@pytest.mark.parametrize(
    "name", ["../../up", "/abs/x", "C:\\x:y", "..", "a/..", "-.x", "nul.png", "a\0\n\ud800", "é" * 999]
)
def test_any_name_becomes_one_plain_file_name(name):
    (stem,) = frame_stems([name])
    assert re.fullmatch(r"\w[\w.]*", stem) and len(stem.encode()) < 200 and stem != "nul"
