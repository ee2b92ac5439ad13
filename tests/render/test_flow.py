"""Flow must carry each pixel to where the same spot of the surface is in the other frame."""

import numpy as np
import pytest

import frusta as fr
from frusta.scene.assets.parts import Part, Skin

SIZE = (96, 72)
FIRST = fr.Camera.look_at((0.3, 4, 1), (0, 0, 0))
SECOND = fr.Camera.look_at((-0.3, 4.2, 0.8), (0.1, 0, 0), fov_y=48)
GRID = fr.Mesh.plane(2, 6)
# Every spot of the sheet has a colour of its own, which the albedo output shows.
COLORS = GRID.positions / 2 + 0.5
BUMP = np.column_stack([0.3 * np.sin(2 * GRID.positions[:, 2]), 0.4 * GRID.positions[:, 0] ** 2, np.zeros(49)])
TURN = (0, np.sin(0.15), 0, np.cos(0.15))


@pytest.fixture(scope="module")
def renderer(device):
    with fr.Renderer(SIZE, device, antialias="none") as renderer:
        yield renderer


def sheet(**more):
    return fr.Mesh(GRID.positions, GRID.indices, colors=COLORS, **more)


def camera_alone(scene):
    scene.add(sheet())
    return lambda: None


def parent_moved(scene):
    parent = scene.add()
    scene.add(sheet(), parent=parent, scale=(1, 0, 1))

    def move():
        parent.position, parent.rotation, parent.scale = (0.3, 0.2, 0), TURN, (0.8, 1, 1.1)

    return move


def instance_moved(scene):
    copies = scene.add_instances(sheet(), positions=[(50, 0, 0), (0, 0, 0)])
    return lambda: copies.update(positions=[(50, 0, 0), (0.4, 0, 0.1)], rotations=[TURN] * 2)


def mesh_updated(scene):
    scene.add(mesh := sheet())
    return lambda: mesh.update(positions=GRID.positions + BUMP)


def model(mesh, **more):
    rest = np.zeros((3, 3)), np.tile([0.0, 0, 0, 1], (3, 1)), np.ones((3, 3))
    return fr.Model(["skin", "a", "b"], np.full(3, -1), *rest, parts=[(Part(mesh, fr.Material()),), (), ()], **more)


def morphed(scene):
    scene.add_model(model(sheet(morphs=[fr.MorphTarget(BUMP)])))
    return lambda: setattr(scene.find("skin"), "morph_weights", [0.8])


def skinned(scene):
    weights = np.column_stack([COLORS[:, 0], 1 - COLORS[:, 0], np.zeros((49, 2))])
    mesh = sheet(joints=np.tile([0, 1, 0, 0], (49, 1)), weights=weights)
    scene.add_model(model(mesh, skins={0: Skin(np.array([1, 2]), np.tile(np.eye(4), (2, 1, 1)))}))
    return lambda: setattr(scene.find("b"), "position", (0.2, 0.3, 0.5))


@pytest.mark.parametrize("build", [camera_alone, parent_moved, instance_moved, mesh_updated, morphed, skinned])
def test_flow_warps_one_frame_onto_the_next(renderer, build):
    scene = fr.Scene(environment=None)
    change = build(scene)
    earlier, moment = renderer.render(scene, FIRST, ("albedo", "instance")), fr.Moment(scene, FIRST)
    change()
    frame = renderer.render(scene, SECOND, ("albedo", "instance", "flow"), flow_to=moment)

    rows, columns = np.nonzero(frame.instance)
    (x, y), (across, down) = np.divmod(frame.flow[rows, columns].T + np.array([columns, rows]), 1)
    taps = [
        (y.astype(int) + j, x.astype(int) + i, abs(1 - i - across) * abs(1 - j - down)) for i in (0, 1) for j in (0, 1)
    ]
    inside = np.all([earlier.instance[j, i] != 0 for j, i, _ in taps], axis=0)
    warped = sum(earlier.albedo[j, i] * weight[:, None] for j, i, weight in taps)
    assert inside.sum() > 1000 and inside.mean() > 0.9
    assert abs(warped - frame.albedo[rows, columns])[inside].max() < 0.002  # a tenth of a pixel
    assert np.hypot(*frame.flow[rows, columns].T).mean() > 2
    assert not frame.flow[frame.instance == 0].any()


def test_flow_leads_to_the_previous_frame_by_default(device):
    scene = fr.Scene(environment=None)
    node = scene.add(sheet(), position=(5e5, 0, 5e6))
    camera = fr.Camera.look_at((5e5, 3, 5e6), (5e5, 0, 5e6), ortho_height=7.2)
    with fr.Renderer(SIZE, device, antialias="none") as renderer:
        assert not renderer.render(scene, camera, ("flow",)).flow.any()
        node.position = (5e5 + 0.25, 0, 5e6 - 0.1)
        newcomer = scene.add(fr.Mesh.box(), position=(5e5 - 3, 0, 5e6))
        frame = renderer.render(scene, camera, ("flow", "instance"))
    assert np.allclose(np.unique(frame.flow[frame.instance == node.id].round(3), axis=0), [(-2.5, 1)])
    assert np.array_equal(np.unique(frame.flow[frame.instance == newcomer.id]), [0])


def test_what_goes_behind_the_other_camera_has_no_flow(renderer):
    scene = fr.Scene(environment=None)
    scene.add(sheet())
    frame = renderer.render(scene, FIRST, ("flow", "depth"), flow_to=fr.Camera.look_at((0, 1, 0), (0, 2, 0)))
    assert frame.depth.any() and np.array_equal(np.isnan(frame.flow).all(axis=-1), frame.depth > 0)
