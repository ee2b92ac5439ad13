"""A model states its file's unit, and is converted only on request."""

import json

import numpy as np
import pytest

import frusta as fr
from frusta.cli.main import main
from frusta.formats.units import convert_unit
from support import mesh_files as files

TRIANGLE = b"v 0 0 0\nv 10 0 0\nv 0 20 0\nf 1 2 3\n"


def three_mf(unit):
    corners = '<vertex x="0" y="0" z="0"/><vertex x="10" y="0" z="0"/><vertex x="0" y="0" z="20"/>'
    mesh = f'<mesh><vertices>{corners}</vertices><triangles><triangle v1="0" v2="1" v3="2"/></triangles></mesh>'
    return files.zipped(
        {"3D/3dmodel.model": f'<model {unit}><resources><object id="1">{mesh}</object></resources></model>'}
    )


@pytest.mark.parametrize(("declared", "metres"), [("", 0.001), ('unit="inch"', 0.0254), ('unit="micron"', 1e-6)])
def test_3mf_stays_as_written_until_it_is_converted(declared, metres):
    written, converted = fr.load(three_mf(declared)), fr.load(three_mf(declared), unit="m")
    assert (written.unit, converted.unit) == (metres, 1)
    assert np.allclose(written.bounds()[1], (10, 20, 0))
    assert np.allclose(converted.bounds()[1] / metres, (10, 20, 0))


@pytest.mark.parametrize(
    ("asset", "metres"), [("", 1), ('<unit meter="0,01"/>', 0.01), ('<unit name="feet" meter="0"/>', 0.3048)]
)
def test_colladas_unit(asset, metres):
    scene = "<library_visual_scenes><visual_scene><node/></visual_scene></library_visual_scenes>"
    assert files.load(f"<COLLADA><asset>{asset}</asset>{scene}</COLLADA>", "dae").unit == metres


def test_a_file_without_a_unit_needs_to_be_given_one():
    assert fr.load(TRIANGLE).unit is None
    with pytest.warns(fr.FrustaWarning, match="declares no unit"):
        assert fr.load(TRIANGLE, unit="m").bounds()[1].tolist() == [10, 20, 0]
    assert np.allclose(fr.load(TRIANGLE, file_unit="cm").bounds()[1], (0.1, 0.2, 0))
    assert np.allclose(fr.load(TRIANGLE, file_unit="Inches", unit=0.001).bounds()[1], (254, 508, 0))


@pytest.mark.parametrize("unit", ["cubit", 0, -1, float("nan"), True, [1]])
def test_a_wrong_unit_is_refused(unit):
    with pytest.raises((ValueError, TypeError), match="unit must be"):
        fr.load(TRIANGLE, unit=unit)


def test_cameras_and_lights_keep_their_picture():
    light, camera = fr.PointLight(intensity=2, range=3), fr.Camera.from_pose(np.eye(4), ortho_height=4, near=1, far=5)
    model = convert_unit(fr.Model(["a"], [-1], cameras=[(0, camera)], lights=[(0, light)], unit=1), 0.1)
    (_, camera), (_, scaled) = *model.cameras, *model.lights
    assert (camera.ortho_height, camera.near, camera.far, scaled.intensity, scaled.range) == (40, 10, 50, 200, 30)
    assert light.intensity == 2


def test_the_command_line_shows_and_converts(tmp_path, capsys):
    (path := tmp_path / "part.3mf").write_bytes(three_mf(""))
    main(["info", str(path)])
    assert "unit             mm" in capsys.readouterr().out
    main(["info", str(path), "--json", "--unit", "cm"])
    report = json.loads(capsys.readouterr().out)
    assert (report["format_version"], report["unit"]) == (1, 0.01)
    assert np.allclose(report["bounds"][1], (1, 2, 0))
