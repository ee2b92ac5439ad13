"""URDF, against poses and sizes worked out from its specification."""

import json

import numpy as np
import pytest

import frusta as fr
from frusta.cli.main import main
from support import mesh_files as files

BOX = '<box size="1 2 3"/>'


def link(name, shape=BOX, more=""):
    return f'<link name="{name}"><visual><geometry>{shape}</geometry>{more}</visual></link>'


def joint(name, kind, parent, child, more=""):
    return f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>{more}</joint>'


def robot(*parts):
    return f'<?xml version="1.0"?>\n<!-- <xacro:x a="${{b}}"/> -->\n<robot name="Gerät">{"".join(parts)}</robot>'


def mesh(reference, scale="1 1 1"):
    return f'<mesh filename="{reference}" scale="{scale}"/>'


def write(folder, members):
    for name, content in members.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(members))


ARM = robot(
    joint(
        "elbow", "revolute", "base", "arm", f'<origin xyz="0 0 1" rpy="{np.pi / 2} 0 {np.pi / 2}"/><limit upper="2"/>'
    ),
    joint("grip", "prismatic", "arm", "hand", '<axis xyz="0 0 1"/><mimic joint="elbow" multiplier="2" offset="1"/>'),
    link("hand", more='<material name="red"/>'),
    link("arm", more='<material name="red"><color rgba="1 0.5 0 0.5"/></material>'),
    link("base"),
)


def test_links_joints_and_materials():
    model = files.load(ARM)
    assert (model.name, model.source_format, model.unit, model.skipped) == ("Gerät", "urdf", 1, [])
    assert len(model.meshes) == 1
    plain, red = model.materials
    assert (plain.alpha_mode, red.alpha_mode) == ("opaque", "blend")
    assert np.allclose(red.base_color, (1, 0.214, 0, 0.5), atol=1e-3)
    placed = fr.Scene().add_model(model)
    assert placed.joints.definitions["elbow"].limits == (0, 2)
    # Roll and yaw take the arm's X to the base's Y, which is the world's -Z, and its Z to the base's X.
    assert np.allclose(placed.find("hand").world_position, (1, 1, 0))
    placed.joints["elbow"] = np.pi / 2
    assert np.allclose(placed.find("hand").world_position, (0, -np.pi, 0))


@pytest.mark.parametrize(
    ("shape", "corner", "volume"),
    [
        (BOX, (0.5, 1.5, 1), 6),
        ('<sphere radius="2"/>', (2, 2, 2), 32 * np.pi / 3),
        ('<cylinder radius="1" length="4"/>', (1, 2, 1), 4 * np.pi),
        ('<capsule radius="1" length="4"/>', (1, 3, 1), 16 * np.pi / 3),
    ],
)
def test_primitives(shape, corner, volume):
    model = files.load(robot(link("a", shape)))
    assert np.allclose(model.bounds(), [np.negative(corner), corner])
    assert np.linalg.det(files.world_corners(model).reshape(-1, 3, 3)).sum() / 6 == pytest.approx(volume, rel=0.01)
    assert ((model.meshes[0].normals * model.meshes[0].positions).sum(axis=1) > 0).all()


@pytest.mark.parametrize(
    "reference",
    [
        "package://arm/meshes/a.stl",
        "package://renamed/meshes/A.STL",
        "package://hand/b.stl",
        "package://far/c.stl",
        "../meshes/a.stl",
        "meshes\\a.stl",
        "file://../meshes/a.stl",
        "file://{}/ws/arm/meshes/a.stl",
    ],
)
def test_meshes_are_found_shared_and_confined(reference, tmp_path, monkeypatch):
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "opt"))
    shape = mesh(reference.format(tmp_path.as_posix()), "2 1 1")
    meshes = dict.fromkeys(("ws/arm/meshes/a.stl", "ws/hand/b.stl", "opt/share/far/c.stl"), files.stl())
    path = write(tmp_path, {"ws/arm/urdf/r.urdf": robot(link("a", shape), link("b", shape)), **meshes})
    model = fr.load(path)
    assert (len(model.meshes), sum(map(len, model.parts))) == (1, 2)
    assert np.allclose(model.bounds(), [(0, 0, -2), (6, 0, 0)])
    with pytest.raises(fr.LoadError, match=r"confine|was not found"):
        fr.load(path, confine=True)


def test_a_mesh_keeps_its_unit_and_texture_but_not_its_up_axis(tmp_path):
    dae = files.dae(more='<asset><unit meter="0.01"/><up_axis>X_UP</up_axis></asset>')
    obj = "mtllib b.mtl\nusemtl m\nv 0 0 0\nv 0.01 0 0\nv 0 0.01 0\nvt 0 0\nf 1/1 2/1 3/1\n"
    red = '<material name="red"><color rgba="1 0 0 1"/></material>'
    members = {
        "r.urdf": robot(link("a", mesh("package://p/m/a.dae"), red), link("b", mesh("m/b.obj"), red)),
        "m/a.dae": dae,
        "m/b.obj": obj,
        "m/b.mtl": "newmtl m\nmap_Kd ../images/deep/t.png\n",
        "images/deep/t.png": files.png(np.full((2, 2, 3), 99, np.uint8)),
    }
    model = fr.load(write(tmp_path, members), confine=True)
    assert np.allclose(model.bounds(), [(0, 0, -0.02), (0.03, 0, 0)])
    assert [(item.name, len(item.textures)) for item in model.materials] == [("red", 0), ("m", 1)]


def test_what_is_missing_is_a_warning_and_meshes_count_against_the_limits(tmp_path):
    shapes = [mesh("a.stl"), mesh("package://p/gone.stl"), mesh("https://example.invalid/a.stl")]
    path = write(tmp_path, {"r.urdf": robot(*map(link, "abc", shapes)), "a.stl": files.stl() + b" " * 5000})
    missing, remote = files.load(path).skipped
    assert "'package://p/gone.stl' was not found" in missing
    assert "never uses the network" in remote
    with pytest.raises(fr.LoadError, match=r"link 'a': its mesh 'a\.stl'.*file_bytes"):
        fr.load(path, limits=fr.LoadLimits(file_bytes=2000))
    with pytest.raises(fr.LoadError, match="a robot, not a mesh"):
        fr.load(write(tmp_path, {"r.urdf": robot(link("a", mesh("r.urdf")))}))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        (ARM[:-20], "cut short"),
        (robot(), "no links"),
        (robot(link("a"), '<xacro:wheel side="left"/>'), "unexpanded xacro"),
        (robot(link("a", '<sphere radius="${r}"/>')), "unexpanded xacro"),
        (robot(link("a", '<box size="1 2"/>')), "link 'a': size in <box> must be 3 numbers"),
        (robot(link("a"), link("a")), "two links"),
        (robot(link("a"), joint("j", "fixed", "a", "b")), "joint 'j': its child, 'b', is not a link"),
        (robot(link("a"), link("b"), joint("j", "screw", "a", "b")), "screw"),
        (robot(link("a"), link("b"), joint("j", "fixed", "a", "b"), joint("k", "fixed", "b", "a")), "loop"),
    ],
    ids=range(10),
)
def test_refusals(text, words):
    with pytest.raises(fr.LoadError, match=words):
        files.load(text, "urdf")


def test_info_lists_the_joints(tmp_path, capsys):
    path = str(write(tmp_path, {"r.urdf": ARM}))
    main(["info", path])
    assert "elbow: revolute, 0 to 2" in capsys.readouterr().out
    main(["info", path, "--json"])
    assert [item["mimics"] for item in json.loads(capsys.readouterr().out)["joints"]] == [None, "elbow"]


def test_a_job_draws_the_joints_that_each_frame_sets_and_puts_them_back(tmp_path, device):
    scene = fr.Scene()
    slide = joint("lift", "prismatic", "base", "box", '<axis xyz="0 0 1"/>')
    joints = scene.add_model(files.load(robot('<link name="base"/>', link("box"), slide))).joints

    def shot(scene, number):
        joints["lift"] += number
        return fr.Camera.look_at((0, 10, 0), (0, 0, 0), up=(0, 0, 1))

    fr.Job(scene, shot, 3, size=(9, 9), outputs=("depth",), antialias="none").run(tmp_path, device=device)
    assert [np.load(path)[4, 4] for path in sorted(tmp_path.glob("depth/*.npy"))] == pytest.approx([8.5, 7.5, 6.5])
    assert joints["lift"] == 0


def test_a_package_opens_from_an_archive():
    obj = "mtllib b.mtl\nusemtl m\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1\n"
    members = {
        "arm/meshes/a.stl": files.stl(),
        "arm/urdf/r.urdf": robot(
            link("a", mesh("package://arm/meshes/a.stl")),
            link("b", mesh("package://hand/b.obj")),
            joint("wrist", "continuous", "a", "b"),
        ),
        "hand/b.obj": obj,
        "hand/b.mtl": "newmtl m\nmap_Kd maps/t.png\n",
        "hand/maps/t.png": files.png(np.full((2, 2, 3), 99, np.uint8)),
    }
    model = fr.load(files.zipped(members), confine=True)
    assert (model.source_format, len(model.meshes), len(model.textures), model.skipped) == ("urdf", 2, 1, [])
    assert np.allclose(model.bounds(), [(0, 0, -2), (3, 0, 0)])
    assert [each.name for each in model.joints] == ["wrist"]
