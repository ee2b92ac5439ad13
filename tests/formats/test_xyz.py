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
    assert load("x;y;z\n1 000,5;2.000,5;3", "xyz").meshes[0].positions.tolist() == [[1000.5, 2000.5, 3]]
    with pytest.raises(fr.LoadError, match="thousands separators"):
        load("x,y,z\n1,000.5,2,3", "xyz")


POINTS = [[1.5, 2.5, 3.5], [4.5, 5.5, 6.5]]


@pytest.mark.parametrize(
    "text",
    [
        ",x,y,z\n0,1.5,2.5,3.5\n1,4.5,5.5,6.5",
        ",0,1,2\n0,1.5,2.5,3.5\n1,4.5,5.5,6.5",
        "0,1,2\n1.5,2.5,3.5\n4.5,5.5,6.5",
        '"x" "y" "z"\n"1" 1.5 2.5 3.5\n"2" 4.5 5.5 6.5',
        'name,note,x,y,z\nA 1,"kerb, north",1.5,2.5,3.5\nB#2,"two\nlines",4.5,5.5,6.5',
        "Point\tCode\tNorthing (m)\tEasting (m)\tElevation (m)\r\nP 1\t\t2,5\t1,5\t3,5\r\n7\toak tree\t5,5\t4,5\t6,5",
        "Point ID X [m] Y [m] Z [m] Description\n1 1.5 2.5 3.5 old oak\n2 4.5 5.5 6.5",
        '"time","Points:0","Points:1","Points:2"\n2024-05-01 10:00,1.5,2.5,3.5\n2024-05-01 10:01,4.5,5.5,6.5',
        "pos_x|pos_y|pos_z|row|column|echo\n1.5|2.5|3.5|200|100|50\n4.5|5.5|6.5|201|100|50",
        "a,b,c,d,e,f\n1.5,2.5,3.5,200,100,50\n4.5,5.5,6.5,201,100,50",
        "x,y,z\n1.5,2.5,3.5\nx,y,z\n4.5,5.5,6.5",
        "sep=;\nSurvey 3\nX;Y;Z;\n1,5;2,5;3,5;\n;;;\n4,5;5,5;6,5;",
        "101,1.5,2.5,3.5,TREE\n102,4.5,5.5,6.5,IRON PIN",
        "name,x,y,z\na,1.5,2.5,3.5\nb,4.5,5.5,6.5\nTotal,6,8,10\n",
        "A1 1.5 2.5 3.5\nA2 4.5 5.5 6.5",
        "1.5 2.5 3.5 1200 1 2\n4.5 5.5 6.5 900 2 6",
        "1\n1.5 2.5 3.5\n1\n4.5 5.5 6.5",
    ],
)
@pytest.mark.parametrize("ending", ["csv", "txt"])
def test_other_columns_are_neither_position_nor_colour(tmp_path, text, ending):
    (path := tmp_path / f"points.{ending}").write_bytes(text.encode())
    (mesh,) = load(path).meshes
    assert (mesh.positions.tolist(), mesh.colors) == (POINTS, None)


def test_intensity_class_and_unit_are_kept():
    model = load("//X (mm),Y (mm),Z (mm),Classification,Scalar_Intensity\n1,2,3,2,0.5\n4,5,6,6,", "asc")
    assert (model.meshes[0].intensities.tolist(), model.meshes[0].classes.tolist()) == ([0.5, 0], [2, 6])
    assert model.unit == 0.001
    assert load("1\n1 2 3 -1200 255 0 0", "pts").meshes[0].intensities.tolist() == [-1200]


def test_degrees_are_laid_out_in_metres():
    model = load("lat,lon,alt\n60,10,5\n60.001,10.001,7", "csv")
    assert np.allclose(np.ptp(model.bounds(), axis=0), (55.8, 111.4, 2), atol=0.05)


@pytest.mark.parametrize(
    ("text", "ending", "cause"),
    [
        ("3\n1 2 3\n4 5 6\n", "pts", "cut short"),
        ("x,y,z\n1,2,3\n4,5", "csv", "line 3 has too few"),
        ("x,y,z\n1,2,3\n4,five,6", "csv", "'five' on line 3"),
        ("x,y,value\n1,2,3", "csv", "does not name x, y and z"),
        ("x,y,z\n", "csv", "no line holds"),
        ("ncols 3\nnrows 1\n1 2 3", "asc", "Esri grid"),
    ],
)
def test_what_is_no_table_of_points(text, ending, cause):
    with pytest.raises(fr.LoadError, match=cause):
        load(text, ending)


def test_a_table_of_many_blocks_keeps_its_order_and_line_numbers(monkeypatch):
    monkeypatch.setattr("frusta.formats.parsing.numbers._BLOCK_BYTES", 8)
    text = "title\nof the\nsurvey here\nx y z\n" + "".join(f"{n} 0 0\n" for n in range(30))
    assert load(text, "txt").meshes[0].positions[:, 0].tolist() == list(range(30))
    with pytest.raises(fr.LoadError, match="line 35"):
        load(text + "1 2", "txt")
