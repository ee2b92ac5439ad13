"""A frame's cost in Python follows what changed, not what there is."""

import gc
from collections import Counter

import numpy as np
import pytest
from wgpu.backends.wgpu_native import _api

import frusta as fr
from support.clutter import bare_scene, quad, rotations, unlit

CAMERA = fr.Camera.look_at((0, 0, 0), (0, 0, -1))


@pytest.fixture
def calls(monkeypatch):
    """Counts every call into the native library, by name."""
    counter, capture = Counter(), _api.error_handler.capture

    def counting(name):
        # Another thread polls, and releases follow the garbage collector.
        if not name.endswith(("Poll", "Release")):
            counter[name] += 1
        capture(name)

    monkeypatch.setattr(_api.error_handler, "capture", counting)
    return counter


def crowd(count):
    scene, rng = bare_scene(), np.random.default_rng(0)
    scene.add(quad(200), position=(0, 0, -5))
    root = scene.add()
    positions = rng.uniform((-40, -40, -200), (40, 40, -100), (count, 3))
    return scene, root, scene.add_instances(fr.Mesh.sphere(0.5, 8), None, positions, parent=root)


def warm(renderer, scene):
    return [renderer.render(scene, CAMERA).stats for _ in range(3)][-1]


def test_a_steady_frame_is_the_same_calls_at_any_size(device, calls):
    counts = []
    for count in (1_000, 100_000):
        scene, renderer = crowd(count)[0], fr.Renderer((64, 48), device, lod_error=0)
        warm(renderer, scene)
        calls.clear()
        stats = renderer.render(scene, CAMERA).stats
        assert (stats.instances, stats.bundles_recorded, stats.uploaded_bytes) == (count + 1, 0, 0)
        counts.append(calls.copy())
    assert counts[0] == counts[1]
    assert counts[0]["wgpuComputePassEncoderDispatchWorkgroupsIndirect"] >= 2
    assert counts[0]["wgpuRenderPassEncoderExecuteBundles"] >= 2
    assert not counts[0]["wgpuRenderBundleEncoderFinish"]


def test_culled_frames_draw_indirectly_and_the_reference_does_not(device, calls):
    scene = crowd(100)[0]
    scene.add(fr.Mesh(np.eye(3), normals="flat"))
    for culling, expected in (
        ("occlusion", {"DrawIndexedIndirect", "DrawIndirect"}),
        ("none", {"DrawIndexed", "Draw"}),
    ):
        calls.clear()
        fr.Renderer((32, 32), device, antialias="none", culling=culling).render(scene, CAMERA)
        prefix = "wgpuRenderBundleEncoder"
        assert {name.removeprefix(prefix) for name in calls if name.startswith(f"{prefix}Draw")} == expected
        assert bool(calls["wgpuComputePassEncoderDispatchWorkgroupsIndirect"]) == (culling != "none")


def test_only_what_changed_is_uploaded(device):
    scene, root, group = crowd(50_000)
    for _ in range(300):
        scene.add(parent=scene.add(parent=root))
    renderer = fr.Renderer((32, 32), device, antialias="none", lod_error=0)
    warm(renderer, scene)
    root.position = (1, 2, 3)
    assert renderer.render(scene, CAMERA).stats.uploaded_bytes < 300
    rows = np.arange(0, 50_000, 500)
    group.update(index=rows, positions=np.zeros((100, 3)))
    stats = renderer.render(scene, CAMERA).stats
    assert 2_400 <= stats.uploaded_bytes < 4_000
    assert stats.bundles_recorded == 0


def test_spawning_known_meshes_records_no_bundle_and_takes_no_more_memory(device):
    scene, rng = crowd(1000)[0], np.random.default_rng(1)
    meshes, paint = [fr.Mesh.box(), fr.Mesh.sphere(0.5, 6), quad()], unlit(1, 0, 0, 1)
    renderer, alive, history = fr.Renderer((32, 32), device, antialias="none", lod_error=0), [], []
    for frame in range(60):
        for node in alive:
            node.remove()
        # Each mesh leaves the scene altogether between its turns.
        alive = [scene.add(meshes[frame % 3], paint, position=(*rng.uniform(-1, 1, 2), -4)) for _ in range(100)]
        result = renderer.render(scene, CAMERA)
        assert tuple(result.color[16, 16]) == (255, 0, 0, 255)
        history.append(result.stats)
    assert not any(stats.bundles_recorded for stats in history[12:])
    assert history[-1].gpu_bytes == history[24].gpu_bytes


def test_a_new_mesh_records_only_the_last_bundle(plain_device):
    scene = bare_scene()
    for index in range(300):
        scene.add(fr.Mesh.sphere(0.1, 20), position=(index, 0, -9))
    renderer = fr.Renderer((32, 32), plain_device, antialias="none", culling="frustum")
    assert renderer.render(scene, CAMERA).stats.bundles_recorded == 3
    scene.add(fr.Mesh.box())
    assert renderer.render(scene, CAMERA).stats.bundles_recorded == 1


def test_many_small_meshes_are_one_draw(device):
    scene, rng = bare_scene(), np.random.default_rng(2)
    for _ in range(200):
        scene.add(fr.Mesh.sphere(0.2, 8), unlit(*rng.uniform(size=3), 1), position=(*rng.uniform(-3, 3, 2), -9))
    merged, plain = (
        fr.Renderer((96, 96), device, antialias="none", culling=c).render(scene, CAMERA) for c in ("frustum", "none")
    )
    assert (merged.stats.draws, plain.stats.draws) == (1, 200)
    assert merged.stats.triangles == plain.stats.triangles
    np.testing.assert_array_equal(merged.color, plain.color)


def test_the_room_of_dropped_meshes_and_scenes_is_used_again(device):
    renderer, scene, sizes = fr.Renderer((32, 32), device, antialias="none", lod_error=0), bare_scene(), []
    for _ in range(30):
        node = scene.add(fr.Mesh.sphere(1, 100), unlit(0, 1, 0, 1), position=(0, 0, -4))
        frame = renderer.render(scene, CAMERA)
        assert tuple(frame.color[16, 16]) == (0, 255, 0, 255)
        sizes.append(frame.stats.gpu_bytes)
        node.remove()
    assert sizes[-1] <= sizes[5] + 20_000
    del scene, node
    gc.collect()
    assert renderer.gpu_bytes < sizes[0] / 4


def test_cells_are_sorted_again_when_their_members_scatter(device):
    rng, scene = np.random.default_rng(3), bare_scene()
    group = scene.add_instances(fr.Mesh.box(), None, rng.uniform(-100, 100, (8000, 3)), rotations(rng, 8000))
    renderer = fr.Renderer((16, 16), device, antialias="none", culling="frustum")
    narrow = fr.Camera.look_at((0, 0, 0), (0, 0, -1), fov_y=10)

    def kept_cells():
        renderer.render(scene, narrow)
        scratch = renderer._state.scenes[scene].cull_lists[0].scratch.buffer
        return device.queue.read_buffer(scratch, 0, 4).cast("I")[0]

    tight, shuffled = kept_cells(), rng.permutation(group.positions)
    history = []
    for _ in range(20):
        group.update(positions=shuffled)
        history.append(kept_cells())
    assert history[0] > 4 * tight
    assert history[-1] <= 1.5 * tight


def test_a_mesh_loses_its_levels_only_once_it_is_seen_to_change(device):
    scene, ball = bare_scene(), fr.Mesh.sphere(0.1)
    ball.update(colors=np.ones((len(ball.positions), 3)))
    scene.add_instances(ball, None, np.random.default_rng(0).uniform((-5, -5, -60), (5, 5, -40), (300, 3)))
    renderer = fr.Renderer((32, 32), device, antialias="none")
    assert renderer.render(scene, CAMERA).stats.triangles < 30 * ball.triangle_count
    ball.update(positions=ball.positions * 2)
    assert renderer.render(scene, CAMERA).stats.triangles == 300 * ball.triangle_count


def test_a_heavy_frame_is_the_same_picture_when_replayed_in_parts(device, plain_device):
    scene, rng = bare_scene(), np.random.default_rng(4)
    spots = rng.uniform((-9, -9, -40), (9, 9, -30), (9000, 3))
    scene.add_instances(fr.Mesh.box(0.2), unlit(1, 1, 1, 1), spots, colors=rng.uniform(size=(9000, 3)))
    for index in range(7):
        scene.add(fr.Mesh.sphere(0.5, 20), unlit(1, 0, 0, 1), position=(index - 3, 0, -20))
    expected = fr.Renderer((96, 96), plain_device, antialias="none").render(scene, CAMERA).color
    renderer = fr.Renderer((96, 96), device, antialias="none")
    for _ in range(2):
        frame = renderer.render(scene, CAMERA)
        assert frame.stats.triangles > 100_000
        np.testing.assert_array_equal(frame.color, expected)
