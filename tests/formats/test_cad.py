"""STEP and IGES, on assemblies that Open CASCADE writes here."""

import re

import numpy as np
import pytest
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox, BRepPrimAPI_MakeCylinder
from OCP.gp import gp_Pnt, gp_Trsf, gp_Vec
from OCP.IGESCAFControl import IGESCAFControl_Writer
from OCP.IGESControl import IGESControl_Writer
from OCP.Quantity import Quantity_Color, Quantity_TOC_sRGB
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.STEPControl import STEPControl_AsIs
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_FACE
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_ColorSurf, XCAFDoc_DocumentTool

import frusta as fr
from support import mesh_files as files
from support.readers import in_process  # noqa: F401

pytestmark = pytest.mark.usefixtures("in_process")
BOUNDS = [(0, 0, -0.02), (0.11, 0.03, 0.005)]
RED, GREEN, BLUE, ORANGE = (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 0.214, 0)


def assembly():
    """In millimetres: an orange block with one green face, and two red pins, of which the second is painted blue."""
    document = TDocStd_Document(TCollection_ExtendedString("BinXCAF"))
    XCAFDoc_DocumentTool.SetLengthUnit_s(document, 0.001)
    shapes, colors = (
        XCAFDoc_DocumentTool.ShapeTool_s(document.Main()),
        XCAFDoc_DocumentTool.ColorTool_s(document.Main()),
    )

    def styled(label, name, color=None):
        TDataStd_Name.Set_s(label, TCollection_ExtendedString(name, True))
        if color:
            colors.SetColor(label, Quantity_Color(*color, Quantity_TOC_sRGB), XCAFDoc_ColorSurf)
        return label

    def at(x):
        (move := gp_Trsf()).SetTranslation(gp_Vec(x, 0, 0))
        return TopLoc_Location(move)

    top, box = styled(shapes.NewShape(), "Gerät"), BRepPrimAPI_MakeBox(10, 20, 30).Shape()
    block = styled(shapes.AddShape(box, False), "block", (1, 0.5, 0))
    styled(shapes.AddSubShape(block, TopExp_Explorer(box, TopAbs_FACE).Current()), "side", GREEN)
    pin = styled(shapes.AddShape(BRepPrimAPI_MakeCylinder(5, 10).Shape(), False), "pin", RED)
    shapes.AddComponent(top, block, at(0))
    styled(shapes.AddComponent(top, pin, at(50)), "first pin")
    styled(shapes.AddComponent(top, pin, at(105)), "second pin", BLUE)
    shapes.UpdateAssemblies()
    return document


def write(path, *options):
    writer, document = STEPCAFControl_Writer() if path.suffix == ".step" else IGESCAFControl_Writer(), assembly()
    writer.Transfer(document, *options)
    writer.Write(str(path))
    return path


def colors_of(parts):
    return {tuple(np.round(part.material.base_color[:3], 3).tolist()) for part in parts}


def test_step_keeps_names_colours_and_instances(tmp_path, monkeypatch):
    path = write(tmp_path / "a.step")
    monkeypatch.undo()  # this one in a child process
    model = fr.load(path)
    assert (model.names, model.parents.tolist()) == (
        ["Gerät", "block", "first pin", "second pin", "z-up"],
        [4, 0, 0, 0, -1],
    )
    assert np.allclose(model.bounds(), BOUNDS, atol=1e-4)
    assert [colors_of(parts) for parts in model.parts[1:4]] == [{ORANGE, GREEN}, {RED}, {BLUE}]
    pin = model.parts[2][0].mesh
    assert pin is model.parts[3][0].mesh
    corners = files.per_corner(pin, "positions").reshape(-1, 3, 3)
    assert np.linalg.det(corners).sum() / 6 == pytest.approx(np.pi * 0.005**2 * 0.01, rel=0.01)
    assert ((pin.normals * (pin.positions - (0, 0, 0.005))).sum(axis=1) > 0).all()


def test_iges_keeps_colours(tmp_path):
    model = fr.load(write(tmp_path / "a.igs").read_bytes().replace(b"\n", b"\r\n"))
    assert np.allclose(model.bounds(), BOUNDS, atol=1e-4)
    assert colors_of(model.distinct_parts()) >= {ORANGE, GREEN}


def iges(*entities, unit="1,2HIN"):
    """Entities are (type, parameters, whether it is part of another). Entity n is referred to as 2n - 1."""
    records = ["S".rjust(73) + "      1", f",,,,,,32,38,6,308,15,,1.,{unit},1,1.,,1E-6,0.;".ljust(72) + "G      1"]
    for n, (kind, _, dependent) in enumerate(entities, 1):
        records += [f"{kind:8}{n:8}{0:8}{0:8}{0:8}{0:8}{0:8}{0:8}00{dependent:02}0000D{2 * n - 1:7}"]
        records += [f"{kind:8}{0:8}{0:8}{1:8}{0:8}".ljust(72) + f"D{2 * n:7}"]
    records += [f"{kind},{text};".ljust(64) + f"{2 * n - 1:8}P{n:7}" for n, (kind, text, _) in enumerate(entities, 1)]
    return "\n".join([*records, f"S{1:7}G{1:7}D{2 * len(entities):7}P{len(entities):7}".ljust(72) + "T      1"])


def test_iges_subfigures_are_instances_and_loose_faces_one_mesh():
    square = [(110, "0.,0.,0.,1.,0.,0.", 1), (122, "1,0.,1.,0.", 1), (122, "1,0.,0.,1.", 1), (308, "0,4HTILE,2,3,5", 1)]
    model = fr.load(iges(*square, (408, "7,2.,0.,0.,1.", 0), (408, "7,4.,0.,0.,1.", 0)).encode())
    assert sum(map(len, model.parts)) == 2 * len(model.meshes)
    assert np.allclose(model.bounds() / 0.0254, [(2, 0, -1), (5, 1, 0)])
    loose = fr.load(iges(square[0], (122, "1,0.,1.,0.", 0), (122, "1,0.,0.,1.", 0)).encode(), file_unit="m")
    assert [mesh.triangle_count for mesh in loose.meshes] == [4]
    assert np.allclose(loose.bounds(), [(0, 0, -1), (1, 1, 0)])


def test_curves_are_drawn_only_where_there_is_nothing_else(tmp_path):
    writer, path = IGESControl_Writer(), tmp_path / "a.iges"
    writer.AddShape(BRepBuilderAPI_MakeEdge(gp_Pnt(0, 0, 0), gp_Pnt(0, 0, 1000)).Edge())
    writer.Write(str(path))
    model = fr.load(path)
    assert [mesh.topology for mesh in model.meshes] == ["lines"]
    assert np.allclose(model.bounds(), [(0, 0, 0), (0, 1, 0)])
    writer = IGESControl_Writer()
    writer.AddShape(BRepBuilderAPI_MakeEdge(gp_Pnt(0, 0, 0), gp_Pnt(0, 0, 1000)).Edge())
    writer.AddShape(BRepPrimAPI_MakeBox(1, 1, 1).Shape())
    writer.Write(str(path))
    assert files.load(path).skipped == ["its curves were left out"]


def test_a_declared_unit_is_applied_unless_the_caller_corrects_it(tmp_path):
    text = write(tmp_path / "a.step").read_text(encoding="utf-8").replace(".MILLI.", ".CENTI.")
    assert np.allclose(files.load(text).bounds() / 10, BOUNDS, atol=1e-4)
    assert np.allclose(files.load(text, file_unit="mm").bounds(), BOUNDS, atol=1e-4)


def test_components_in_other_files_are_read_under_our_rules(tmp_path):
    (tmp_path / "in").mkdir()
    path = write(tmp_path / "in" / "a.step", STEPControl_AsIs, "")
    model = fr.load(path, confine=True)
    assert np.allclose(model.bounds(), BOUNDS, atol=1e-4)
    assert (len(model.meshes), sum(map(len, model.parts)), model.skipped) == (3, 4, [])
    outside = (tmp_path / "in" / "pin.stp").rename(tmp_path / "pin.stp")
    assert files.load(path).skipped == ["the component 'pin' was left out: 'pin.stp' was not found"]
    path.write_text(path.read_text(encoding="utf-8").replace("'pin.stp'", f"'{outside.as_posix()}'"), encoding="utf-8")
    assert np.allclose(fr.load(path).bounds(), BOUNDS, atol=1e-4)
    with pytest.raises(fr.LoadError, match="confine"):
        fr.load(path, confine=True)
    with pytest.raises(fr.LoadError, match=r"nothing that can be drawn.*given as bytes"):
        fr.load(path.read_bytes())


@pytest.mark.parametrize("name", ["a.step", "a.igs"])
def test_refusals(name, tmp_path):
    data = write(tmp_path / name).read_bytes()
    for content, words in ((b"", "empty"), (data[: len(data) // 2], "cut short"), (b"words", "is not")):
        with pytest.raises(fr.LoadError, match=words):
            files.load(content, name)
    with pytest.raises(fr.LoadError, match="unpacked_bytes"):
        files.load(data, name, limits=fr.LoadLimits(unpacked_bytes=1000, expansion=0))


def test_a_damaged_face_is_reported(tmp_path, monkeypatch):
    text = write(tmp_path / "a.step").read_text(encoding="utf-8")
    monkeypatch.undo()
    assert "may be missing" in files.load(re.sub(r"= PLANE\(", "= PLAIN(", text, count=1)).skipped[0]


def test_an_assembly_of_several_files_opens_from_an_archive(tmp_path, monkeypatch):
    monkeypatch.setattr("frusta.formats.isolation.can_start_python", lambda: True)
    write(tmp_path / "top.step", STEPControl_AsIs, "")
    members = {f"pump/{path.name}": path.read_bytes() for path in tmp_path.iterdir()}
    assert len(members) == 3
    model = files.load(files.zipped(members), confine=True)
    assert np.allclose(model.bounds(), BOUNDS, atol=1e-4)
    assert (len(model.meshes), sum(map(len, model.parts))) == (3, 4)
    assert model.skipped == []
