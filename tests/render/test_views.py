"""A view is known by what it draws into."""

import numpy as np
import pytest

import frusta as fr
from support.clutter import bare_scene
from support.targets import make_target

SIZE = (400, 400)


@pytest.fixture(scope="module")
def scene():
    """On either side, a wall of bricks too small to be guessed as occluders, and balls behind it."""
    scene = bare_scene()
    bricks = np.stack(np.meshgrid(np.arange(-20, 21), np.arange(-20, 21), [0]), axis=-1).reshape(-1, 3)
    for z in (-40, 40):
        scene.add_instances(fr.Mesh.box(1.1), None, bricks + np.array((0, 0, z)))
        scene.add_instances(
            fr.Mesh.sphere(), None, np.random.default_rng(0).uniform(-4, 4, (100, 3)) + np.array((0, 0, 1.3 * z))
        )
        # A block that hides one ball from the first frame on keeps occlusion culling from resting.
        scene.add(fr.Mesh.box(2), position=(3, 0, z / 4))
        scene.add(fr.Mesh.sphere(), position=(9, 0, z * 0.75))
    return scene


def hidden(renderer, scene, z, target, viewport=None):
    renderer.draw(scene, fr.Camera.look_at((0, 0, 0), (0, 0, z)), target, viewport=viewport)
    while renderer.busy:
        renderer.device.queue.on_submitted_work_done_sync()
    return renderer.stats.in_frustum - renderer.stats.drawn


def test_targets_and_viewports_each_keep_their_own_history(device, scene):
    left, right, both = make_target(device, SIZE), make_target(device, SIZE), make_target(device, (800, 400))
    views = [(-1, left), (1, right), (-1, both, (0, 0, *SIZE)), (1, both, (400, 0, *SIZE))]
    for pair in (views[:2], views[2:]):
        renderer = fr.Renderer(SIZE, device, antialias="none", lod_error=0)
        first = [hidden(renderer, scene, *view) for view in pair]
        assert [hidden(renderer, scene, *view) for view in pair * 2] == [count + 100 for count in first] * 2


def test_a_swap_chains_new_texture_carries_on_from_the_last(device, scene):
    renderer = fr.Renderer(SIZE, device, antialias="none", lod_error=0)
    first, second = (hidden(renderer, scene, -1, make_target(device, SIZE)) for _ in range(2))
    assert second == first + 100
