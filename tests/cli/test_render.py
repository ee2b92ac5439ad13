import json
import os
import signal
import subprocess
import sys
import time

import av
import numpy as np
import pytest
from PIL import Image

import frusta as fr
from frusta.cli.main import main
from frusta.formats.cameras import describe_camera
from support.datasets import contents
from support.gltf import Gltf

SCRIPT = """
import frusta as fr

def drift(scene, dt):
    scene.find("box").position = (scene.time, 0, 0)

def build():
    scene = fr.Scene(environment=None)
    scene.add(fr.Mesh.box(), fr.Material(base_color="#ff8000", unlit=True), name="box", label=4)
    scene.on_advance.append(drift)
    scene.cameras.append(fr.Camera.look_at((0, 0, 7), (0, 0, 0), name="far"))
    scene.cameras.append(fr.Camera.look_at((0, 0, 3), (0, 0, 0), name="near"))
    return scene
"""
FRONT = "--eye 0,0,5 --target 0,0,0 --ortho-height 4 --size 40x40"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, device):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("frusta.render.renderer_base.open_device", lambda adapter=None: device)  # shares its pipelines
    (tmp_path / "box.py").write_text(SCRIPT, "utf-8")
    return tmp_path


def render(line):
    return main(["render", *line.split()])


def sliding_model():
    """A unit square that slides one unit to the right in half a second."""
    file = Gltf()
    file.draw(POSITION=np.float32([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]), indices=np.uint16([0, 1, 2, 0, 2, 3]))
    sampler = {"input": file.accessor([0, 0.5]), "output": file.accessor([[0, 0, 0], [1, 0, 0]])}
    channel = {"sampler": 0, "target": {"node": 0, "path": "translation"}}
    file.add("animations", name="slide", samplers=[sampler], channels=[channel])
    return file.glb()


def left_edge(path):
    return np.nonzero(np.asarray(Image.open(path))[..., 3])[1].min()


def test_a_picture_with_its_data_beside_it(capsys):
    assert render(f"box.py -o a.png {FRONT} --background navy --outputs color,depth,label --previews --stats") == 0
    color, depth = np.asarray(Image.open("a.png")), np.load("a.depth.npy")
    assert color[20, 20].tolist() == [255, 128, 0, 255] and color[0, 0].tolist() == [0, 0, 128, 255]
    assert np.allclose(depth[15:25, 15:25], 4.5) and (depth > 0).sum() == (np.load("a.label.npy") == 4).sum() == 100
    assert Image.open("a.depth_preview.png").size == (40, 40)
    printed = capsys.readouterr()
    assert ["triangles", "12"] in [line.split() for line in printed.out.splitlines()] and not printed.err


def test_a_small_picture_is_the_same_without_waiting_for_culling(monkeypatch):
    assert render(f"box.py -o culled.png {FRONT} --stats") == 0
    monkeypatch.delattr("frusta.render.culling.kernels.CullKernels.encode")
    assert render(f"box.py -o plain.png {FRONT}") == 0
    assert np.array_equal(Image.open("plain.png"), Image.open("culled.png"))


def test_a_large_file_gives_the_same_picture_and_errors_while_the_device_opens(folder, monkeypatch, capsys):
    assert render("box.py -o small.png") == 0
    monkeypatch.setattr("frusta.cli.render._SLOW_FILE_BYTES", 0)
    assert render("box.py -o large.png") == 0
    assert (folder / "small.png").read_bytes() == (folder / "large.png").read_bytes()
    assert render("box.py -o large.png --adapter nonesuch") == 1
    assert "no adapter matches" in capsys.readouterr().err


def test_one_data_output_goes_into_the_named_file(capsys):
    assert render(f"box.py -o d.png {FRONT} --outputs depth --depth-scale 100") == 0
    assert np.asarray(Image.open("d.png"))[20, 20] == 450
    assert render(f"box.py -o n.png {FRONT} --outputs normal") == 0
    assert "n.normal.npy" in capsys.readouterr().err and np.allclose(np.load("n.normal.npy")[20, 20], (0, 0, 1))
    assert render(f"box.py -o h.exr {FRONT}") == 0 and os.path.getsize("h.exr")


def test_cameras_by_name_index_and_framing():
    depths = []
    for flags in ("--camera far", "--camera 1", "--eye 0,0,-4", ""):
        assert render(f"box.py -o d.npy --outputs depth --size 21x41 {flags}") == 0
        depths.append(np.load("d.npy"))
    assert np.allclose([depth[20, 10] for depth in depths[:3]], (6.5, 2.5, 3.5))
    assert depths[3].any() and not depths[3][:, [0, -1]].any()


def test_time_moves_clips_and_scripts(folder):
    (folder / "m.glb").write_bytes(sliding_model())
    assert render(f"m.glb -o a.png {FRONT} --time 0.25") == render(f"box.py -o b.png {FRONT} --time 1") == 0
    assert (left_edge("a.png"), left_edge("b.png")) == (25, 25)
    assert render(f"m.glb -o clip/ {FRONT} --clip slide --fps 10") == 0
    assert [left_edge(path) for path in sorted(folder.glob("clip/color/*"))] == [20, 22, 24, 26, 28]
    assert render(f"box.py -o drift {FRONT} --frames 2 --fps 2 --time 0.5") == 0
    assert [left_edge(path) for path in sorted(folder.glob("drift/color/*"))] == [20, 25]


def test_a_turntable_video_decodes_to_its_count_and_size():
    assert render("box.py -o turn.mp4 --turntable 7 --size 64x48") == 0
    with av.open("turn.mp4") as container:
        frames = np.array([frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)], int)
    assert frames.shape == (7, 48, 64, 3) and abs(frames[:, 24, 32] - (255, 128, 0)).max() < 8
    assert abs(frames[0] - frames[1]).max() > 100
    assert render("box.py -o fly.gif --path 4 --size 32x32") == 0
    assert Image.open("fly.gif").n_frames == 4


def test_a_dataset_from_a_camera_file(folder, capsys):
    views = fr.sphere_views([[-1] * 3, [1] * 3], 4)
    frames = [{**describe_camera(view, (32, 24)), "file_path": f"../train/r_{i}"} for i, view in enumerate(views)]
    (folder / "transforms.json").write_text(json.dumps({"frames": frames}), "utf-8")
    line = "box.py --cameras transforms.json --outputs color,depth,instance --format depth=png --animate"
    assert render(f"{line} -o one") == 0 and not capsys.readouterr().err
    assert Image.open("one/depth/r_3.png").size == (32, 24)
    assert render(f"{line} -o one --background red") == 1
    assert "--overwrite" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "lens"),
    [
        ("--lens fisheye --fov 220", {"lens": "fisheye", "fov_y": 220}),
        ("--lens equirectangular", {"lens": "equirectangular"}),
        ("--distortion -0.3,0.1", {"distortion": (-0.3, 0.1)}),
    ],
)
def test_a_lens_from_flags_and_from_the_file_that_they_wrote(flags, lens):
    camera = fr.Camera.look_at((1, 0.7, 1.5), (0, 0, 0), **lens)
    assert render(f"box.py -o one/ --eye 1,0.7,1.5 --target 0,0,0 --size 48x32 --outputs depth {flags}") == 0
    assert render("box.py -o again.npy --cameras one --outputs depth") == 0
    for depth in (np.load("one/depth/000000.npy"), np.load("again.npy")):
        rows, columns = np.nonzero(depth)
        points = camera.unproject(np.column_stack([columns, rows, depth[rows, columns]]), (48, 32))
        assert np.median(abs(abs(points).max(axis=1) - 0.5)) < 1e-4


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("how", "flags", "outcome"), [("SIGKILL", "", (-9, "")), ("SIGINT", "--workers 2", (130, "frusta: interrupted\n"))]
)
def test_the_same_command_carries_on_after_a_signal(folder, how, flags, outcome):
    line = "box.py --views 24 --size 32x24 --outputs color,instance"
    command = [sys.executable, "-m", "frusta", "render", *f"{line} -o cut {flags}".split()]
    options = {"start_new_session": True, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as process:
        while process.poll() is None and len(list(folder.glob("cut/.frusta/done/*.json"))) < 2:
            time.sleep(0.002)
        os.killpg(process.pid, getattr(signal, how))  # as a terminal does
        errors = process.communicate(timeout=60)[1]
    assert (process.returncode, errors) == outcome
    early = {path: path.stat().st_ino for path in folder.glob("cut/.frusta/done/*.json")}
    assert render(f"{line} -o cut") == render(f"{line} -o whole") == 0
    assert contents(folder / "cut") == contents(folder / "whole")
    assert early and all(path.stat().st_ino == inode for path, inode in early.items())


def test_thumbnails_skip_a_bad_model_and_redo_only_what_changed(folder, capsys):
    (folder / "models" / "sub").mkdir(parents=True)
    for name, data in {"a.glb": sliding_model(), "bad.glb": b"glTF?", "sub/c.glb": sliding_model()}.items():
        (folder / "models" / name).write_bytes(data)
    (folder / "models" / "sub" / "c.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "utf-8")
    assert render("models -o thumbs --size 32x32") == 1
    assert "bad.glb" in capsys.readouterr().err
    pictures = {name for name in contents(folder / "thumbs") if not name.startswith(".")}
    assert pictures == {"a.png", "sub/c.glb.png", "sub/c.obj.png"}
    assert all(np.asarray(Image.open(f"thumbs/{name}"))[..., 3].mean() > 30 for name in pictures)
    (folder / "models" / "bad.glb").write_bytes(sliding_model())
    assert render("models -o thumbs --size 32x32 --stats") == 0
    assert "1 thumbnails drawn, 3 kept" in capsys.readouterr().out


def test_a_model_file_is_object_1_of_a_bop_dataset(folder):
    (folder / "a.glb").write_bytes(sliding_model())
    assert render("a.glb -o bop/ --size 32x32 --layout bop --polygons") == 0
    (pose,) = json.loads((folder / "bop/train_pbr/000000/scene_gt.json").read_bytes())["0"]
    (entry,) = json.loads((folder / "bop/coco.json").read_bytes())["annotations"]
    assert pose["obj_id"] == 1 and (folder / "bop/models/obj_000001.ply").exists()
    assert isinstance(entry["segmentation"], list) and entry["visible_fraction"] == 1


def test_workers_draw_the_thumbnails_of_one_process(folder, capsys):
    (folder / "models").mkdir()
    for name, data in {"a.glb": sliding_model(), "bad.glb": b"glTF?", "c.glb": sliding_model()}.items():
        (folder / "models" / name).write_bytes(data)
    assert render("models -o here --size 32x32") == 1
    complaint = capsys.readouterr().err
    assert render("models -o there --size 32x32 --workers 2") == 1
    assert capsys.readouterr().err == complaint
    assert contents(folder / "there") == contents(folder / "here") and (folder / "there/c.png").exists()


@pytest.mark.parametrize(
    "flags",
    [
        "-o a.png --size 0x4",
        "-o a.png --eye 1,2",
        "-o a.png --eye nan,0,0",
        "-o a.png --fov 180",
        "-o a.png --background nope",
        "-o a.png --outputs colour",
        "-o a.png --turntable 3",
        "-o a.png --format depth=png",
        "-o a.png --eye 1,2,3 --camera 0",
        "-o a.tiff",
        "-o a.mp4",
        "-o a.mp4 --turntable 3 --outputs color,depth",
        "-o out --workers 2 --scheduler x",
    ],
)
def test_wrong_usage_exits_with_2(folder, flags):
    with pytest.raises(SystemExit) as raised:
        render(f"box.py {flags}")
    assert raised.value.code == 2 and not contents(folder).keys() - {"box.py"}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--camera side", "'far'"),
        ("--clip walk", "no clip 'walk'"),
        ("--variant red", "no variant 'red'"),
        ("--cameras none.json", "none.json"),
        ("--size 8x8 --outputs color,depth --format depth=png --depth-scale 1e6", "overflows"),
    ],
)
def test_a_failure_is_one_line_and_leaves_no_file(folder, capsys, flags, cause):
    assert render(f"box.py -o a.png {flags}") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and contents(folder).keys() == {"box.py"}


def test_samples_turn_occlusion_on_show_a_bar_and_belong_to_a_job(folder, capsys):
    line = "materials --size 32x24 --samples 2"
    assert render(f"{line} -o best.png --progress") == 0
    assert "samples" in capsys.readouterr().err
    render(f"{line} -o both.png --ambient-occlusion --environment-shadows")
    render(f"{line} -o neither.png --no-ambient-occlusion --no-environment-shadows")
    best, both, neither = ((folder / f"{name}.png").read_bytes() for name in ("best", "both", "neither"))
    assert best == both != neither

    job = f"box.py {FRONT} --frames 1 -o set/ --antialias none --no-ambient-occlusion --no-environment-shadows"
    assert render(f"{job} --samples 4 --time 0.05") == 0
    assert (
        128 in np.asarray(Image.open(folder / "set/color/000000.png"))[..., 3]
    )  # the edge is half way through a pixel
    assert render(f"{job} --samples 2 --time 0.05") != 0
    assert "samples" in capsys.readouterr().err


def test_an_effect_is_read_from_a_file_and_belongs_to_a_job(folder, capsys):
    source = "fn effect(pixel: vec2i, params: Params) -> vec4f { return vec4f(f32(label_at(pixel)) / 5.0); }"
    (folder / "mine.wgsl").write_text(source, "utf-8")
    job = f"box.py {FRONT} --frames 1 -o set/ --effect mine.wgsl"
    assert render(job) == 0
    assert set(np.asarray(Image.open(folder / "set/color/000000.png")).flat) == {0, 204}
    (folder / "mine.wgsl").write_text(source.replace("5.0", "6.0"), "utf-8")
    assert render(job) != 0
    assert "scene" in capsys.readouterr().err
    assert render(f"box.py {FRONT} -o box.png --effect absent.wgsl") != 0
    assert "absent.wgsl" in capsys.readouterr().err


def test_a_background_image(folder):
    Image.new("RGB", (3, 2), (10, 200, 90)).save(folder / "photo.png")
    assert render(f"box.py {FRONT} --frames 1 -o set/ --background-image photo.png") == 0
    assert Image.open(folder / "set/color/000000.png").getpixel((0, 0)) == (10, 200, 90, 255)


def test_a_shadow_catcher_leaves_the_framing_alone(folder, capsys):
    line = "box.py --size 48x48 --environment sky --antialias none"
    for flags in ("", "--environment-shadows", "--environment none --ambient-occlusion"):  # "sky" has no sun
        assert render(f"{line} -o none.png --shadow-catcher {flags}") != 0
        assert "nothing to catch" in capsys.readouterr().err
    render(f"{line} -o plain.png")
    render(f"{line} -o caught.png --shadow-catcher --ambient-occlusion")
    plain, caught = (np.asarray(Image.open(folder / f"{name}.png")) for name in ("plain", "caught"))
    np.testing.assert_array_equal(caught[..., 0], plain[..., 0])
    assert (caught[..., 3] > plain[..., 3]).sum() > 20
