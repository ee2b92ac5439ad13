import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import frusta as fr
from frusta.scene.spatial import box_tree, casts, index, matrices
from support import raycast
from support.figures import arm, matrix, moved, posed_parts, turn
from support.living import Living


def world_triangles(living, layers):
    """The corners, ids and triangle numbers of all that is visible, from the naive description of the scene."""
    found = [(np.empty((0, 3, 3)), [], [])]
    for thing in living.things:
        if thing.source is None or not thing.shown or not thing.layers & layers:
            continue
        for each in [thing.own] if thing.copies is None else thing.copies:
            world = thing.world if thing.copies is None else thing.world @ each.matrix
            if thing.material:
                parts = [(thing.source, thing.source.positions, each.id)]
            else:
                names = [
                    name for name, parts in zip(thing.source.names, thing.source.parts, strict=True) for _ in parts
                ]
                ids = [each.id + (thing.copies is None) * (1 + thing.source.names.index(name)) for name in names]
                posed = posed_parts(thing.source, *each.pose)
                parts = [(part.mesh, points, id_) for (part, points, _), id_ in zip(posed, ids, strict=True)]
            for mesh, points, id_ in parts:
                corners = moved(world, points)[mesh.indices.reshape(-1, 3)]
                found.append((corners, [id_] * len(corners), range(len(corners))))
    return [np.concatenate(column) for column in zip(*found, strict=True)]


def brute_force(corners, origins, directions):
    """(rays, triangles) distances, infinite for a miss, by Möller and Trumbore."""
    a, b, c = corners.swapaxes(0, 1)[:, None]
    offsets, directions = origins[:, None] - a, directions[:, None] / np.linalg.norm(directions, axis=1)[:, None, None]
    p, q = np.cross(directions, c - a), np.cross(offsets, b - a)
    with np.errstate(all="ignore"):
        u, v, t = np.array([np.vecdot(offsets, p), np.vecdot(directions, q), np.vecdot(q, c - a)]) / np.vecdot(p, b - a)
        return np.where((u >= 0) & (v >= 0) & (u + v <= 1) & (t >= 0), t, np.inf)


def distances_to(corners, point):
    """From a point to each triangle."""
    edges, offsets = np.roll(corners, -1, axis=1) - corners, point - corners
    along = (np.vecdot(offsets, edges) / np.vecdot(edges, edges)).clip(0, 1)
    to_edges = np.linalg.norm(offsets - along[..., None] * edges, axis=-1).min(axis=1)
    normals = np.cross(edges[:, 0], edges[:, 1])
    over = (np.vecdot(np.cross(edges, offsets), normals[:, None]) >= 0).all(axis=1)
    return np.where(over, abs(np.vecdot(offsets[:, 0], normals)) / np.linalg.norm(normals, axis=1), to_edges)


def clipped_to_box(polygon, low, high):
    """What is left of a polygon inside a box, by Sutherland and Hodgman."""
    for axis in range(3):
        for sign, bound in ((1, low[axis]), (-1, high[axis])):
            kept = []
            for a, b in zip(polygon, [*polygon[1:], *polygon[:1]], strict=True):
                above_a, above_b = sign * (a[axis] - bound), sign * (b[axis] - bound)
                kept += [a] * int(above_a >= 0)
                if above_a * above_b < 0:
                    kept.append(a + (b - a) * above_a / (above_a - above_b))
            polygon = kept
    return polygon


@pytest.fixture
def small_thresholds(monkeypatch):
    """Take a small scene down the paths of a large one."""
    for module, name, value in (
        *((box_tree, "_SMALL", 8), (box_tree, "_CROWD", 8), (box_tree, "_BLOCK", 64), (box_tree, "_MOST_PAIRS", 256)),
        *(
            (index, "FEW", 1),
            (matrices, "FEW", 1),
            (casts, "_FEW_TRIANGLES", 0),
            (casts, "_BLOCK", 100),
            (casts, "_RAYS", 9),
        ),
    ):
        monkeypatch.setattr(module, name, value)


@pytest.mark.parametrize("seed", range(6))
def test_rays_equal_a_brute_force_intersection_between_edits(seed, request):
    if seed % 2:
        request.getfixturevalue("small_thresholds")
    living, rng, go_back, hit_count = Living(seed), np.random.default_rng(seed), None, 0
    for step in range(45):
        for _ in range(rng.integers(1, 6)):
            living.step()
        if step % 12 == 5:
            go_back = living.remember()
        elif step % 12 == 10:
            go_back()
        layers = int(rng.choice([1, 2, 3, 3]))
        corners, ids, numbers = world_triangles(living, layers)
        origins, limits = rng.uniform(-8, 8, (rng.choice([1, 12]), 3)), rng.choice([9, np.inf])
        targets = rng.choice(corners).mean(axis=0) if len(corners) else 0
        directions = targets + rng.normal(0, 0.3, origins.shape) - origins
        hits = living.scene.raycast(origins, directions, limits, layers=layers)

        truth = brute_force(corners, origins, directions)
        truth[truth > limits] = np.inf
        assert_allclose(hits.distance, truth.min(axis=1, initial=np.inf), atol=2e-4)
        assert ((hits.id == 0) == np.isinf(hits.distance)).all()
        for ray in np.flatnonzero(hits.id):
            same = np.flatnonzero((ids == hits.id[ray]) & (numbers == hits.triangle[ray]))
            met = same[truth[ray, same].argmin()]
            assert truth[ray, met] == pytest.approx(hits.distance[ray], abs=2e-4)
            (a, b, c), along = corners[met], directions[ray] / np.linalg.norm(directions[ray])
            normal = np.cross(b - a, c - a)
            assert_allclose(hits.normal[ray], normal / np.linalg.norm(normal) * -np.sign(normal @ along), atol=1e-4)
            assert_allclose(hits.position[ray], origins[ray] + along * hits.distance[ray])
            hit_count += 1
    assert hit_count > 40


@pytest.mark.parametrize("as_nodes", [False, True])
@pytest.mark.parametrize("offset", [0, 5e6])
def test_thousands_that_drift_jump_come_and_go(as_nodes, offset, small_thresholds):
    rng, scene, triangle = np.random.default_rng(0), fr.Scene(), np.eye(3) * 2
    mesh, places = fr.Mesh(triangle), rng.uniform(0, 30, (600 if as_nodes else 3000, 3)) + offset
    nodes = [scene.add(mesh, position=place) for place in places] if as_nodes else []
    group = scene.add_instances(mesh, positions=places[: 0 if as_nodes else None])
    for step in range(40):
        rows = rng.permutation(len(places))[: rng.choice([1, 10, 10, len(places) // 3])]
        if step % 4 < 2:
            places[rows] += rng.normal(0, (0.2, 8)[step % 4], (len(rows), 3))
            for row in rows if as_nodes else ():
                nodes[row].position = places[row]
            if not as_nodes:
                group.update(index=rows, positions=places[rows])
        elif step % 4 == 2:
            new = rng.uniform(0, 30, (len(rows), 3)) + offset
            places = np.concatenate([places, new])
            nodes += [scene.add(mesh, position=place) for place in new if as_nodes]
            group.append(new[: 0 if as_nodes else None])
        else:
            rows = np.arange(len(places) * 9 // 10) if step == 31 else rows
            places = np.delete(places, rows, axis=0)
            for row in sorted(rows, reverse=True) if as_nodes else ():
                nodes.pop(row).remove()
            group.remove([] if as_nodes else rows)
        origins = rng.uniform(0, 30, (20, 3)) + offset
        aims = np.concatenate([places[rows % len(places)][:10], rng.choice(places, 20)])[:20] + 0.6
        hits = scene.raycast(origins, aims - origins)
        truth = brute_force(places[:, None] + triangle, origins, aims - origins)
        ids = np.array([node.id for node in nodes]) if as_nodes else group.ids
        assert_allclose(hits.distance, truth.min(axis=1), atol=1e-6)
        assert (hits.id == ids[truth.argmin(axis=1)] * np.isfinite(hits.distance)).all()


@pytest.mark.parametrize("seed", range(2))
def test_a_sphere_stops_where_it_first_touches(seed):
    (scene, truth), rng = raycast.clutter(seed), np.random.default_rng(seed)
    origins, radius = rng.uniform(-4, 4, (60, 3)), 0.35
    directions = rng.normal(0, 1.5, (60, 3)) - origins
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    hits = scene.spherecast(origins, directions, radius, 12)
    for ray, (origin, direction) in enumerate(zip(origins, directions, strict=True)):
        travelled = 0.0
        for _ in range(400):  # it can safely go as far as the nearest triangle is from it
            gaps = distances_to(truth.corners, origin + travelled * direction) - radius
            if gaps.min() < 1e-7 or (travelled := travelled + gaps.min()) > 12:
                break
        assert hits.distance[ray] == pytest.approx(np.inf if travelled > 12 else travelled, abs=1e-4)
        if hits.id[ray]:
            met = (truth.instance == hits.id[ray]) & (truth.triangle == hits.triangle[ray])
            assert distances_to(truth.corners[met], hits.position[ray]) < 1e-5
            centre = hits.position[ray] + hits.normal[ray] * (radius + gaps.min())
            assert_allclose(centre, origin + travelled * direction, atol=1e-4)
    assert {0, np.inf} < {*hits.distance}


def test_a_box_finds_what_clipping_leaves_something_of():
    (scene, truth), rng, sizes = raycast.clutter(), np.random.default_rng(0), set()
    for _ in range(25):
        low = rng.uniform(-1.5, 0.5, 3)
        high, placed = low + rng.uniform(0, 1.5, 3), matrix(rng.normal(0, 0.5, 3), rng.normal(size=4), (1, -2, 0.5))
        corners = moved(np.linalg.inv(placed), truth.corners)
        wanted = {id_ for id_, each in zip(truth.instance, corners, strict=True) if clipped_to_box([*each], low, high)}
        assert scene.overlap_box(low, high, matrix=placed).tolist() == sorted(wanted)
        sizes.add(len(wanted))
    assert len(sizes) > 3
    assert scene.overlap_box(*scene.bounds()).tolist() == sorted({*truth.instance})


def test_rays_agree_with_the_data_outputs_and_pick(device):
    scene, _ = raycast.clutter()
    ribbon = [(x, y, 2) for x in np.linspace(-3, 3, 6) for y in (2, 1.4)]
    strip = fr.Mesh(ribbon, [0, 1, 2, 3, 4, 5, 0xFFFF, 7, 6, 9, 8, 11, 10], topology="triangle-strip")
    scene.add(strip)
    scene.add(strip, fr.Material(double_sided=True), position=(0, -3.5, 0))
    scene.add_model(arm(), position=(-3, -2, 2)).pose("swing", 0.5)
    scene.add_instances(arm(), positions=[(3, -2, 1)], scales=[(-1, 1, 1)]).pose("swell", 0.5)
    camera, size = fr.Camera.look_at((0.3, 0.2, 9), (0, 0, 0)), (64, 48)
    with fr.Renderer(size, device, antialias="none") as renderer:
        frame = renderer.render(scene, camera, ("instance", "triangle", "position"))
        picked = renderer.pick(32, 24)
    y, x = np.mgrid[:48, :64]
    hits = scene.raycast(*camera.ray(x, y, size), back_faces=False)
    same = (hits.id == frame.instance) & (hits.triangle == frame.triangle)
    assert (~same).sum() <= 6  # centres within a rasteriser's rounding of an edge
    assert len(np.unique(hits.id)) > 15
    assert np.percentile(abs(hits.position - frame.position)[same], 99) < 0.01
    assert (hits.id[24, 32], hits.triangle[24, 32]) == (picked.id, picked.triangle)


def test_one_ray_gives_plain_values_and_a_miss_is_false():
    scene = fr.Scene()
    assert not scene.raycast((0, 5, 0), (0, -1, 0))
    box = scene.add(fr.Mesh.box(2))
    hit, miss = (scene.raycast((0.2, 5, 0.1), (0, -7, 0), limit) for limit in (4, 3.99))
    assert (bool(hit), hit.id, hit.distance, type(hit.triangle)) == (True, box.id, 4, int)
    assert (hit.position.tolist(), hit.normal.tolist()) == ([0.2, 1, 0.1], [0, 1, 0])
    assert (bool(miss), miss.id, miss.distance, miss.triangle, miss.position.any()) == (False, 0, np.inf, -1, False)
    assert scene.raycast((0, 0, 0), np.eye(3), [2, 0.5, 2]).distance.tolist() == [1, np.inf, 1]
    assert not scene.raycast((0, 0, 0), np.eye(3), back_faces=False)
    assert scene.raycast(np.zeros((0, 3)), (1, 0, 0)).position.shape == (0, 3)
    for other in (scene.copy(), pickle.loads(pickle.dumps(scene))):
        other.roots[0].position = (0, 1, 0)
        assert (other.raycast((0, 5, 0), (0, -1, 0)).distance, scene.raycast((0, 5, 0), (0, -1, 0)).distance) == (3, 4)


def test_no_ray_slips_through_a_seam_or_a_flattened_object():
    scene, (x, z) = fr.Scene(), np.mgrid[:8, :8].reshape(2, -1) * 0.1
    tiles = scene.add_instances(fr.Mesh.plane(0.1, 2), positions=np.column_stack([x, 0 * x, z]))
    seams = np.column_stack([x, 0 * x, z])[(x < 0.65) & (z < 0.65)] + (0.05, 0, 0.05)
    tiles.scales = 1 + 1e-7  # a float32 0.05 is not half of 0.1
    for tiles.scale in (1, (1, 0, 1)):
        assert_allclose(scene.raycast(seams + np.array([0, 3, 0]), (0, -1, 0)).distance, 3)
    disc = scene.add(fr.Mesh.sphere(), position=(9, 0, 0), scale=(1, 0, 1), rotation=turn((1, 2, 3), 20))
    scene.add(fr.Mesh.sphere(), position=(9, 1, 0), scale=0)
    assert scene.raycast((9, 2, 0), (0, -1, 0)).id == disc.id


def test_what_rays_pass_through():
    scene, sheet, paint = fr.Scene(), fr.Mesh.plane(), fr.Material()
    floor, rig = scene.add(sheet), scene.add()
    lid = scene.add_instances(sheet, paint, positions=[(0, 1, 0)], parent=rig)
    scene.add(fr.Mesh([(0, 2, 0)], topology="points"))
    scene.debug.line((0, 2, 0), (0, 3, 0))

    def first(**options):
        return scene.raycast((0, 5, 0), (0, -1, 0), **options).id

    for owner, name in ((rig, "visible"), (lid, "shadow_only"), (paint, "billboard")):
        for wanted in (floor.id, lid.ids[0]):
            setattr(owner, name, not getattr(owner, name))
            assert first() == wanted
    assert (first(ignore=rig), first(ignore=[lid, floor])) == (floor.id, 0)
    rig.remove()
    assert first(ignore=rig) == floor.id


def test_a_restore_may_put_a_node_in_the_row_of_a_groups_part():
    scene, cube = fr.Scene(), fr.Mesh.box()
    box = scene.add(cube, parent=scene.add())
    state = scene.snapshot()
    box.parent.remove()
    scene.add_instances(cube, positions=[(0, 1, 0)])
    assert scene.raycast((0, 5, 0), (0, -1, 0)).distance == 3.5
    scene.restore(state)
    assert scene.raycast((0, 5, 0), (0, -1, 0)).distance == 4.5


def test_what_moves_while_it_is_left_out_is_found_afterwards():
    scene = fr.Scene()
    node, copies = scene.add(fr.Mesh.box()), scene.add_instances(fr.Mesh.box(), positions=[(0, 0, 0), (3e38, 0, 0)])
    for x, options in enumerate(({"layers": 2}, {"ignore": [node, copies]}), 1):
        scene.raycast((0, 5, 0), (0, -1, 0))
        node.position = (x * 5, 0, 0)
        copies.update(index=0, positions=(x * 5, 0, 3))
        assert not scene.raycast((x * 5, 5, 0), (0, -1, 0), **options)
        assert scene.raycast([(x * 5, 5, 0), (x * 5, 5, 3)], (0, -1, 0)).id.tolist() == [node.id, copies.ids[0]]


@pytest.mark.parametrize("count", [1, 40])
def test_rays_find_nodes_under_shears_and_many_moving_parents(count):
    rng, scene, mesh = np.random.default_rng(0), fr.Scene(), fr.Mesh(np.eye(3))
    rigs = [scene.add() for _ in range(count)]
    nodes = [scene.add(mesh, parent=scene.add(position=(1, 2, 3), parent=rig)) for rig in rigs]
    for _ in range(2):
        for rig in rigs:
            rig.matrix = np.vstack([rng.normal(size=(3, 4)) * (1, 1, 1, 500), (0, 0, 0, 1)])
        centres = np.array([moved(node.world_matrix, mesh.positions).mean(axis=0) for node in nodes])
        assert_allclose(scene.raycast(centres + 1, (-1, -1, -1)).position, centres)


def test_a_playing_skin_and_a_hand_set_morph_are_followed():
    scene, model = fr.Scene(), arm()
    placed = scene.add_model(model)
    widths = []
    for placed.find("skin").morph_weights in ([0], [4]):
        widths.append(5 - scene.raycast((5, 2, 0), (-1, 0, 0), 4.7).distance)
    assert_allclose(widths, [0.4, 2], atol=1e-5)
    placed.play("swing")
    assert not scene.raycast((1.5, 9, 0.5), (0, -1, 0))
    scene.advance(1)
    assert scene.raycast((1.5, 9, 0.5), (0, -1, 0)).id == placed.find("skin").id


def test_the_index_does_work_only_for_what_changed_and_is_asked_about(monkeypatch):
    rng, scene, written = np.random.default_rng(0), fr.Scene(), []
    encode, fill = box_tree.BoxTree._encode, box_tree.BoxTree._fill
    monkeypatch.setattr(box_tree.BoxTree, "_encode", lambda *args: (written.append(len(args[1])), encode(*args))[1])
    monkeypatch.setattr(box_tree.BoxTree, "_fill", lambda *a, **k: (written.append(len(a[1])), fill(*a, **k))[1])
    rocks = scene.add_instances(fr.Mesh.box(), positions=rng.uniform(-99, 99, (20_000, 3)))
    dust = scene.add_instances(fr.Mesh.box(), positions=np.zeros((5000, 3)), layers=2)
    nodes = [scene.add(rocks.mesh, position=place) for place in rng.uniform(-99, 99, (2000, 3))]
    assert not any(written)
    scene.raycast((0, 0, 0), (1, 1, 1))
    for edit in (
        lambda: rocks.update(index=[1, 2], positions=[(0, 0, 0), (500, 0, 0)]),
        lambda: rocks.append((1, 2, 3)),
        lambda: rocks.remove([7]),
        lambda: rocks.rotate((0, 1, 0), 30),
        lambda: setattr(nodes[5], "position", (70, 70, 70)),
        lambda: setattr(dust, "positions", rng.normal(size=(5000, 3))),
    ):
        written.clear()
        edit()
        scene.raycast((0, 0, 0), (1, 1, 1), layers=1)
        assert sum(written) < 20


def test_wrong_queries_are_refused():
    scene, zero, up = fr.Scene(), (0, 0, 0), (0, 1, 0)
    for call, words in (
        (lambda: scene.raycast(zero, zero), "not be zero"),
        (lambda: scene.raycast((0, np.nan, 0), up), "finite"),
        (lambda: scene.raycast([zero] * 2, [up] * 3), "equally many"),
        (lambda: scene.raycast((0, 0), up), "shape"),
        (lambda: scene.raycast(zero, up, np.nan), "max_distance"),
        (lambda: scene.raycast(zero, up, ignore=fr.Scene().add()), "another scene"),
        (lambda: scene.spherecast(zero, up, 0), "radius"),
        (lambda: scene.overlap_box(up, zero), "exceed"),
    ):
        with pytest.raises(ValueError, match=words):
            call()
