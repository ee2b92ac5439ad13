import numpy as np
import pytest

import frusta as fr
from support.mesh_files import SRGB_128, load


@pytest.mark.parametrize(
    "row",
    [
        "1.5 2 -3 255 128 0",
        "1.5,2,-3,255,128,0",
        "1.5, 2, -3, 255, 128, 0,",
        "1,5;2;-3;255;128;0",
        '"1,5",2,-3,255,128,0',
        "1.5 2 -3 1 0.50196 0",
        "1.5 2 -3 255 128 0 kerb",
        "x,y,z,i,r,g,b\n1.5,2,-3,,255,128,0\n,,,,,,",
        "1.5 2 -3 255 128 0 255",
        "1\n1.5 2 -3 12 255 128 0",
        "1.5 2 -3 -1200 255 128 0",
        "1.5 2 -3 0 1 0 255 128 0",
        "Scan of 12 May\n\n//X,Y,Z,R,G,B\n1.5,2,-3,255,128,0 // first",
        "id;Blue;Green;Red;Z (m);Y (m);X (m)\n7;0;128;255;-3;2;1.5",
    ],
)
def test_layouts_of_a_coloured_point(row):
    model = load(row, "xyz")
    assert model.meshes[0].positions.tolist() == [[1.5, 2, -3]]
    assert np.allclose(model.meshes[0].colors, [(1, SRGB_128, 0, 1)], atol=1e-4)
    assert model.skipped == []


@pytest.mark.parametrize("row", ["1 2 3 0.6 0.8 0", "1 2 3 0 -1 0", "1 2 3 77", "x y z nx ny nz\n1 2 3 0 2 0"])
def test_normals_and_intensities_are_no_colours(row):
    assert load(row, "xyz").meshes[0].colors is None


def test_a_guess_between_two_layouts_is_reported():
    assert "intensity" in load("0 0 0 1 2 3 4\n1 1 1 5 6 7 8", "xyz").skipped[0]


def test_a_damaged_first_point_is_not_taken_for_a_heading():
    assert "line 2" in load("x,y,z\n#DIV/0!,2,3\n4,5,6", "xyz").skipped[0]


def test_thousands_separators_are_read_or_refused():
    assert load('"1,000.5",2,3', "xyz").meshes[0].positions.tolist() == [[1000.5, 2, 3]]
    with pytest.raises(fr.LoadError, match="thousands separators"):
        load("x;y;z\n1 000,5;2;3", "xyz")
