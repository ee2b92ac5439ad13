"""The Renderer's contract: arguments, stats, picking, precision and the debug views."""

import subprocess
import sys

import numpy as np
import pytest

import frusta as fr
from frusta.render import layouts
from frusta.render.debug import SHADINGS
from frusta.scene.storage import rows
from support.clutter import Clutter, bare_scene, quad, unlit
from support.devices import open_plain_device

CAMERA = fr.Camera.look_at((0, 0, 5), (0, 0, 0))


@pytest.fixture
def renderer(device):
    return fr.Renderer((48, 36), device, antialias="none")


@pytest.mark.parametrize("antialias", ["msaa", "none", "fxaa", "ssaa"])
@pytest.mark.parametrize("background", ["#336699", (1, 1, 1, 0)])
def test_an_empty_scene_is_its_background(each_back_end, antialias, background):
    frame = fr.Renderer((5, 3), each_back_end, antialias=antialias).render(
        fr.Scene(background=background), outputs=("color", "depth", "instance", "triangle")
    )
    assert (frame.color == ((0x33, 0x66, 0x99, 255) if isinstance(background, str) else (255, 255, 255, 0))).all()
    assert not frame.depth.any()
    assert not frame.instance.any()
    assert (frame.triangle == -1).all()
    assert frame.stats.drawn == 0


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"size": (0, 5)}, ValueError, "size"),
        ({"size": (5.5, 5)}, ValueError, "size"),
        ({"size": (100_000, 100_000)}, fr.LimitError, "100000x100000"),
        ({"antialias": "smaa"}, ValueError, "antialias"),
        ({"culling": "some"}, ValueError, "culling"),
        ({"lod_error": float("nan")}, ValueError, "lod_error"),
        ({"adapter": "no such card"}, fr.DeviceError, "no such card"),
        ({"device": "gpu"}, TypeError, "device"),
    ],
)
def test_bad_settings_are_named(settings, error, words):
    with pytest.raises(error, match=words):
        fr.Renderer(**settings)


def test_a_closed_renderer_says_so_and_its_frames_live_on(device):
    scene = bare_scene()
    node = scene.add(quad(99), unlit(1, 0, 0, 1))
    with fr.Renderer((8, 8), device) as renderer:
        first = renderer.render(scene, CAMERA)
        with pytest.raises(ValueError, match="unknown output 'colour'"):
            renderer.render(scene, CAMERA, ["colour"])
        node.visible = False
        pending = renderer.submit(scene, CAMERA)
    with pytest.raises(ValueError, match="closed"):
        renderer.render(scene, CAMERA)
    assert (first.color == (255, 0, 0, 255)).all()
    assert (pending.result().color == (0, 0, 0, 255)).all()


def test_too_much_for_the_device_is_a_limit_error_with_figures_and_loses_nothing():
    renderer = fr.Renderer((8, 8), open_plain_device(max_storage_buffer_binding_size=1 << 18), antialias="none")
    scene = bare_scene()
    scene.add(quad(99), unlit(1, 0, 0, 1))
    crowd = scene.add()
    for _ in range(2100):
        scene.add(parent=crowd)
    with pytest.raises(fr.LimitError, match=r"nodes.*262,144"):
        renderer.render(scene, CAMERA)
    crowd.remove()
    assert (renderer.render(scene, CAMERA).color == (255, 0, 0, 255)).all()


def test_passes_are_timed_where_the_device_can(renderer):
    stats = renderer.render(Clutter(1).scene, CAMERA).stats
    assert {"sync", "cull early", "occluders", "pyramid", "cull", "opaque"} == set(stats.gpu_ms)
    assert 0 < sum(stats.gpu_ms.values()) < 60_000
    assert stats.cpu_ms > 0


def test_the_shaders_read_the_scenes_own_rows():
    for ours, theirs in (
        (layouts.NODE, rows.NODE),
        (layouts.SHAPE, rows.SHAPE),
        (layouts.APPEARANCE, rows.APPEARANCE),
        (layouts.JOINT, rows.JOINT),
    ):
        assert ours.size == theirs.itemsize
        assert {n: f[1] for n, f in ours.dtype.fields.items()} == {n: f[1] for n, f in theirs.fields.items()}


def test_far_children_of_a_turned_parent_land_within_a_millimetre(each_back_end):
    far, turn = np.array([500_000.123, 5_000_000.456, 0.789]), (0.2, 0.4, 0.4, 0.8)
    renderer, depths = fr.Renderer((64, 64), each_back_end, antialias="none"), []
    for offset in (np.zeros(3), far):
        scene, box = bare_scene(), fr.Mesh.box()
        parent = scene.add(rotation=turn, parent=scene.add(scale=1.1))
        node = scene.add(box, position=offset, parent=parent)
        scene.add_instances(box, None, [offset + np.array((1.5, 0, 0))], parent=parent)
        scene.add(fr.Mesh(box.positions + offset + (0, 1.5, 0), box.indices), parent=parent)
        centre = node.world_matrix[:3, 3]
        depths.append(renderer.render(scene, fr.Camera.look_at(centre + np.array((1, 2, 6)), centre), ["depth"]).depth)
    assert (depths[0] > 0).sum() > 400
    assert (np.abs(depths[0] - depths[1]) > 1e-3).sum() <= 2


def test_a_mirrored_instance_shows_its_outside(renderer):
    scene = bare_scene()
    node = scene.add(fr.Mesh.box())
    for node.scale in ((1, 1, 1), (-1, 1, 1), (1, 1, -1), (-1, -1, -1)):
        frame = renderer.render(scene, CAMERA, ("depth", "normal"))
        assert frame.depth[18, 24] == pytest.approx(4.5, rel=1e-5)
        np.testing.assert_allclose(frame.normal[18, 24], (0, 0, 1), atol=1e-4)


def test_a_camera_sees_only_its_layers(renderer):
    scene = bare_scene()
    near, far = scene.add(quad(99), layers=2), scene.add(quad(99), position=(0, 0, -1), layers=4)
    for renderer.culling in ("occlusion", "none"):
        seen = [renderer.render(scene, CAMERA.replace(layers=mask), ["instance"]).instance[0, 0] for mask in (6, 4, 1)]
        assert seen == [near.id, far.id, 0]


def test_a_billboard_faces_every_camera(renderer):
    scene = bare_scene()
    scene.add(quad(), unlit(1, 1, 1, 1, billboard=True), rotation=(0.6, 0, 0, 0.8), scale=(2, 1, 1))
    depths = [
        renderer.render(scene, fr.Camera.look_at(eye, (0, 0, 0)), ["depth"]).depth for eye in ((0, 0, 5), (-3, 4, 0))
    ]
    np.testing.assert_allclose(depths[0], depths[1], rtol=1e-5)
    assert ((depths[0] > 0).any(axis=0).sum(), (depths[0] > 0).any(axis=1).sum()) == (18, 8)


@pytest.mark.parametrize("height", [None, 20.0])
def test_pick_agrees_with_the_data_outputs(each_back_end, height):
    scene, renderer = Clutter(2).scene, fr.Renderer((60, 40), each_back_end)
    with pytest.raises(ValueError, match="nothing to pick"):
        renderer.pick(0, 0)
    camera = fr.Camera.look_at((9, 9, 40), (0, 0, 0), ortho_height=height)
    frame = renderer.render(scene, camera, ("instance", "triangle", "position", "normal"))
    pixels = np.random.default_rng(0).integers((60, 40), size=(16, 2)).tolist()
    hits = [pending.result() for pending in [renderer.pick_async(x, y) for x, y in pixels]]
    assert any(hits)
    for (x, y), hit in zip(pixels, hits, strict=True):
        assert (hit.id if hit else 0) == frame.instance[y, x]
        if hit:
            assert hit.id == (hit.object.id if hit.index is None else hit.object.ids[hit.index])
            assert hit.triangle == frame.triangle[y, x]
            np.testing.assert_allclose(hit.position, frame.position[y, x], atol=0.02)
            np.testing.assert_allclose(hit.normal, frame.normal[y, x], atol=0.02)
    assert renderer.pick(-1, 0) is None


def test_debug_shadings_show_the_materials_channels(renderer):
    scene = bare_scene()
    scene.add(
        quad(99), fr.Material((1, 0, 0, 0.2), metallic=0.6, roughness=0.4, alpha_mode="blend", emissive=(0, 0, 1))
    )
    expected = {"base_color": (255, 0, 0), "metallic": (153,) * 3, "roughness": (102,) * 3, "alpha": (51,) * 3}
    expected |= {"normal": (127.5, 127.5, 255), "emissive": (0, 0, 255), "occlusion": (255,) * 3}
    assert set(expected) < set(SHADINGS)
    for renderer.debug.shading, color in expected.items():
        assert np.abs(renderer.render(scene, CAMERA).color[9, 9, :3] - np.array(color)).max() <= 1


def test_a_frozen_culling_camera_shows_what_it_kept_and_their_boxes(renderer):
    scene = bare_scene()
    kept, _, _ = (
        scene.add(fr.Mesh.box(), position=at, scale=s) for at, s in (((0, 0, 0), 3), ((0, 0, -6), 1), ((8, 0, 0), 1))
    )
    above = fr.Camera.look_at((0, 30, 1), (0, 0, 0))
    assert len(np.unique(renderer.render(scene, above, ["instance"]).instance)) == 4
    renderer.debug.culling_camera, renderer.debug.bounds = CAMERA, True
    frame = renderer.render(scene, above, ("color", "instance"))
    assert np.unique(frame.instance).tolist() == [0, kept.id]
    rows, columns = np.nonzero(frame.color[..., 1] > 200)
    assert len(rows) > 8
    assert np.abs(np.c_[rows - 17.5, columns - 23.5]).max() < 4


def test_the_selection_is_outlined_outside_its_edge(renderer):
    scene = bare_scene()
    chosen = scene.add(quad(), unlit(0, 0, 1, 1), position=(-1, 0, 0))
    scene.add(quad(), unlit(0, 0, 1, 1), position=(1, 0, 0))
    renderer.debug.selection = [chosen.id]
    frame = renderer.render(scene, CAMERA, ("color", "instance"))
    orange = frame.color[..., 0] == 255
    assert orange[:, :24].sum() > 50
    assert not orange[:, 24:].any()
    assert not (orange & (frame.instance > 0)).any()


@pytest.mark.skipif(sys.platform == "win32", reason="there is no fork")
def test_use_after_a_fork_names_spawn():
    program = """
import os, frusta as fr
renderer = fr.Renderer((4, 4))
if os.fork() == 0:
    for call in (lambda: renderer.render(fr.Scene()), fr.Renderer):
        try:
            call()
        except fr.DeviceError as error:
            print(error, flush=True)
    os._exit(0)
os.wait()
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.count("'spawn'") == 2
