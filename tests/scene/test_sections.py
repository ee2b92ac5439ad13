"""Section planes on the CPU: their values, which shells get caps, and the queries."""

import pickle

import numpy as np
import pytest

import frusta as fr
from frusta.offline.fingerprint import fingerprint
from support.clutter import bending_bar, terrain
from support.sections import Boxes, hollow_box, joined, random_planes

DOWN = (0, -1, 0)


def cut(*meshes, plane=None):
    scene = fr.Scene(section_planes=[plane or fr.SectionPlane()])
    return scene, [scene.add(mesh) for mesh in meshes]


def cap_area(scene, side=2.0, height=0.0):
    """By rays that come straight down on a level plane."""
    x, z = (np.mgrid[:100, :100] + 0.5) * side / 100 - side / 2
    hits = scene.raycast(np.dstack([x, 0 * x + 9, z]), DOWN)
    on_cap = (hits.id != 0) & (hits.triangle == -1)
    np.testing.assert_allclose(hits.position[on_cap, 1], height, atol=1e-7)
    return on_cap.mean() * side**2


@pytest.mark.parametrize("seed", range(12))
def test_rays_meet_what_intervals_along_them_say(seed):
    rng, centre = np.random.default_rng(seed), (5e5, 40, -4e6) if seed % 2 else (0, 0, 0)
    boxes = Boxes(rng, centre)
    for _ in range(2):
        boxes.scene.section_planes = random_planes(rng, centre)
        outward = rng.normal(size=(1500, 3))
        origins = 9 * outward / np.linalg.norm(outward, axis=1, keepdims=True)
        directions = rng.uniform(-2, 2, (1500, 3)) - origins
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        distances, normals, capped, allowed = boxes.cast(origins + centre, directions)
        hits, hit = boxes.scene.raycast(origins + centre, directions), np.isfinite(distances)
        assert capped.sum() > 20
        np.testing.assert_allclose(hits.distance, distances, atol=1e-4)
        np.testing.assert_allclose(hits.normal[hit], normals[hit], atol=1e-5)
        np.testing.assert_array_equal(hits.triangle[hit] == -1, capped[hit])
        assert (allowed & (boxes.ids == hits.id[:, None])).any(axis=1)[hit].all()


def test_only_closed_shells_get_caps():
    box, ball = fr.Mesh.box(), fr.Mesh.sphere()
    faces = box.indices.reshape(-1, 3)
    tube = faces[np.ptp(box.positions[faces, 1], axis=1) > 0]
    hill = terrain(30, 4.0, 1.0)
    both_sides = joined((hill.positions, hill.indices), (hill.positions, hill.indices.reshape(-1, 3)[:, ::-1]))
    room = fr.Mesh(box.positions, faces[:, ::-1])
    for mesh in (
        fr.Mesh(box.positions, tube),
        hill,
        both_sides,
        room,
        fr.Mesh(ball.positions, ball.indices.ravel()[:-600]),
    ):
        assert cap_area(cut(mesh, plane=fr.SectionPlane((0, 0.2, 0)))[0]) == 0
    # A solid keeps its cap in one mesh with a sheet.
    assert cap_area(cut(joined((hill.positions - (0, 3, 0), hill.indices), (box.positions, faces)))[0]) == 1
    assert cap_area(cut(hollow_box())[0], side=1) == 0.75


def test_a_solid_with_t_junctions_is_closed():
    box = fr.Mesh.box()
    faces = box.indices.reshape(-1, 3).astype(int)
    row = np.flatnonzero(np.ptp(box.positions[faces, 1], axis=1))[0]
    (a, b, c), m = faces[row], len(box.positions)
    middles = (box.positions[[a, b, c]] + box.positions[[b, c, a]]) / 2
    split = [(a, m, m + 2), (m, b, m + 1), (m + 2, m + 1, c), (m, m + 1, m + 2)]
    mesh = fr.Mesh(np.r_[box.positions, middles], np.r_[np.delete(faces, row, 0), split])
    assert cap_area(cut(mesh, plane=fr.SectionPlane((0, 0.2, 0)))[0], height=0.2) == 1


def test_a_solid_whose_faces_point_either_way_is_closed():
    box = fr.Mesh.box()
    faces = box.indices.reshape(-1, 3).copy()
    faces[::3] = faces[::3, ::-1]
    assert cap_area(cut(fr.Mesh(box.positions, faces))[0]) == 1


@pytest.mark.parametrize("instanced", [False, True])
def test_a_solid_that_is_split_by_material_is_closed(instanced):
    box, scene = fr.Mesh.box(), fr.Scene(section_planes=fr.SectionPlane())
    parts = [fr.Part(fr.Mesh(box.positions, faces), fr.Material()) for faces in box.indices.reshape(3, -1)]
    model = fr.Model(["box"], [-1], parts=[tuple(parts)])
    if instanced:
        own = scene.add_instances(model, positions=[(0, 9, 5), (0, 0, 0)]).ids[1]
    else:
        own = scene.add_model(model).find("box").id
    assert cap_area(scene) == 1
    assert scene.raycast((0, 5, 0), DOWN).id == own


def test_shells_of_one_mesh_that_cross_are_filled_as_their_union():
    hollow, bar = hollow_box(), fr.Mesh.box((1.6, 0.2, 0.2))
    scene, _ = cut(joined((hollow.positions * 1.2, hollow.indices), (bar.positions, bar.indices)))
    assert cap_area(scene) == pytest.approx(1.44 - 0.36 + 0.2 * (0.4 + 0.6))


def test_a_plane_through_the_faces_of_stacked_boxes_caps_the_one_that_stays():
    scene = fr.Scene(section_planes=fr.SectionPlane((0, 0.3, 0)))
    lower, upper = (scene.add(fr.Mesh.box(0.2), position=(0, y, 0)) for y in (0.2, 0.4))
    assert scene.raycast((0.01, 5, 0.02), DOWN).id == lower.id
    scene.section_planes = scene.section_planes[0].flipped()
    assert scene.raycast((0.01, -5, 0.02), (0, 1, 0)).id == upper.id


def test_caps_follow_edits_poses_layers_and_what_is_ignored():
    scene, (large, small) = cut(fr.Mesh.box(), fr.Mesh.box(0.4))
    ray = (0.05, 5, 0.02), DOWN
    assert scene.raycast(*ray).id == small.id
    assert scene.raycast(*ray, ignore=small).id == large.id
    small.layers = 2
    assert scene.raycast(*ray, layers=1).id == large.id
    assert not scene.raycast((0.3, -0.1, 0), (0, 1, 0), back_faces=False)
    small.visible = False
    large.scale = 1.2
    assert cap_area(scene) == pytest.approx(1.44)
    large.remove()
    bar = scene.add_model(bending_bar(), position=(0, -1, 0))
    assert scene.raycast(*ray).distance == pytest.approx(5)
    bar.find("elbow").rotation = (0, 0, 0.5**0.5, 0.5**0.5)
    assert scene.raycast(*ray).distance > 5.3


def test_spheres_and_boxes_meet_only_what_is_left():
    scene, (box,) = cut(fr.Mesh.box())
    assert scene.spherecast((0, 5, 0), DOWN, 0.1).distance == pytest.approx(4.9)
    assert not scene.spherecast((-5, 0.2, 0), (1, 0, 0), 0.1)
    assert scene.spherecast((-5, 0.06, 0), (1, 0, 0), 0.1).distance == pytest.approx(4.5 - 0.08)
    assert not len(scene.overlap_box((-1, 0.1, -1), (1, 1, 1)))
    assert scene.overlap_box((-0.1,) * 3, (0.1,) * 3).tolist() == [box.id]
    scene.section_planes = fr.SectionPlane(cap=False)
    assert not len(scene.overlap_box((-0.1,) * 3, (0.1,) * 3))
    assert scene.raycast((0, 5, 0), DOWN).distance == pytest.approx(5.5)


def test_bounds_are_cut_on_request():
    scene, _ = cut(fr.Mesh.box(2), plane=fr.SectionPlane((-0.5, -0.5, 0), (1, 1, 0)))
    np.testing.assert_allclose(scene.bounds(), [[-1] * 3, [1] * 3])
    np.testing.assert_allclose(scene.bounds(cut=True), [[-1, -1, -1], [0, 0, 1]], atol=1e-12)
    scene.section_planes = fr.SectionPlane((0, -5, 0))
    assert not scene.bounds(cut=True).any()


def test_planes_go_with_snapshots_copies_and_fingerprints():
    scene, _ = cut(fr.Mesh.box(), plane=fr.SectionPlane((1, 2, 3), (1, 2, 2), "red"))
    (plane,), snapshot, before, revision = scene.section_planes, scene.snapshot(), fingerprint(scene), scene.revision
    assert plane.normal == pytest.approx((1 / 3, 2 / 3, 2 / 3))
    assert plane.flipped().flipped() == plane
    scene.raycast((0, 5, 0), DOWN)
    assert pickle.loads(pickle.dumps(scene)).section_planes == scene.copy().section_planes == (plane,)
    for other in (plane.flipped(), plane.replace(cap=True), plane.replace(enabled=False), None):
        scene.section_planes = other
        assert fingerprint(scene) != before
    assert scene.revision > revision
    scene.restore(snapshot)
    assert fingerprint(scene) == before


def test_wrong_planes_are_refused():
    with pytest.raises(ValueError, match="normal"):
        fr.SectionPlane(normal=(0, 0, 0))
    with pytest.raises(TypeError, match="list of SectionPlane"):
        fr.Scene(section_planes=[(0, 1, 0, 0)])
    with pytest.raises(ValueError, match="at most 8"):
        fr.Scene(section_planes=[fr.SectionPlane()] * 9)
