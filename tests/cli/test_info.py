import json
import subprocess
import sys

from frusta.cli.main import main
from support.gltf import Gltf, everything, quad


def info(capsys, *words):
    assert main(["info", *map(str, words)]) == 0
    output = capsys.readouterr().out
    return json.loads(output) if "--json" in words else output


def test_a_model(tmp_path, capsys):
    file = everything()
    file.use("ACME_magic")
    path = file.save(tmp_path / "a.gltf")
    report = info(capsys, path, "--json")
    expected = {"nodes": 5, "instances": 5, "meshes": 2, "triangles": 4, "drawn_triangles": 10, "lights": 1}
    assert {name: report["counts"][name] for name in expected} == expected
    assert (report["format_version"], report["format"], report["variants"]) == (1, "gltf", ["shiny"])
    assert [material["name"] for material in report["materials"]] == ["paint", "gloss", ""]
    assert report["clips"] == [{"name": "walk", "duration": 2, "channels": 2}]
    assert report["cameras"][0]["eye"] == [0, 0, 5]
    text = info(capsys, path)
    for word in ("triangles", "bounds", "paint", "normal 2x2", "walk: 2 s", "front: 57.3 degrees", "ACME_magic"):
        assert word in text


def test_bounds_follow_the_up_axis(tmp_path, capsys):
    assert "(0, 0, -1) to (1, 0, 0)" in info(capsys, quad().save(tmp_path / "a.gltf"), "--up", "z")


def test_a_model_that_draws_nothing(tmp_path, capsys):
    path = Gltf().save(tmp_path / "a.gltf")
    assert info(capsys, path, "--json")["bounds"] is None
    assert "meshes           0" in info(capsys, path)


def test_a_script_that_prints(tmp_path, capsys):
    (tmp_path / "s.py").write_text(
        "import frusta as fr\n"
        "def build():\n"
        "    print('building')\n"
        "    scene = fr.Scene()\n"
        "    scene.add_instances(fr.Mesh.box(), fr.Material(), positions=[[0, 0, 0], [4, 0, 0]])\n"
        "    return scene\n",
        "utf-8",
    )
    report = info(capsys, tmp_path / "s.py", "--json")
    assert (report["counts"]["instances"], report["counts"]["drawn_triangles"]) == (2, 24)
    assert report["bounds"] == [[-0.5, -0.5, -0.5], [4.5, 0.5, 0.5]]


def test_names_cannot_drive_the_terminal(tmp_path, capsys):
    file = everything()
    file.json["materials"][0]["name"] = "❤\x1b[2J\nx"
    path = file.save(tmp_path / "a.gltf")
    assert "❤\\x1b[2J\\nx" in info(capsys, path)
    assert info(capsys, path, "--json")["materials"][0]["name"] == "❤\x1b[2J\nx"


def test_a_broken_file_is_one_line(tmp_path, capsys):
    (tmp_path / "a.glb").write_bytes(quad().glb()[:-9])
    assert main(["info", str(tmp_path / "a.glb")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "a.glb: it is cut short" in line


def test_it_never_imports_wgpu(tmp_path):
    code = "import sys; from frusta.cli.main import main; assert not main(sys.argv[1:]) and 'wgpu' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, "info", quad().save(tmp_path / "a.gltf")], check=True)
