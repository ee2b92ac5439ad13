"""The tree's rules, and errors against distances found by brute force."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest

from frusta.lod import MAX_LEVELS, build_lod_tree, lod_pays_off
from frusta.scene.assets.mesh import Mesh
from support.lod import (
    boxes,
    children_of,
    errors_and_distances,
    exact_rows,
    hills,
    level_rows,
    levels_of,
    open_edges,
    rock,
    same_tree,
)

pytestmark = pytest.mark.filterwarnings("error")


def unmerged_flat():
    positions, faces, _ = rock(12)
    return Mesh(positions[faces].reshape(-1, 3), normals="flat")


def tower():
    ledges = [((-0.5, y, -0.5), (0.5, y + 0.01, 0.5)) for y in np.linspace(0.1, 0.97, 8)]
    return Mesh(*boxes([((-0.48, 0, -0.48), (0.48, 1, 0.48)), *ledges]))


def ball_with_thin_parts():
    positions, faces, _ = rock(12)
    rod, rod_faces, _ = boxes([((0, 0, 0), (0.002, 3, 0.002)), ((2, 0, 0), (2.004, 0.004, 0.004))])
    return Mesh(np.r_[positions, rod], np.r_[faces, rod_faces + len(positions)])


def leaves():
    rng = np.random.default_rng(0)
    return Mesh((rng.normal(0, 1, (400, 1, 3)) + rng.normal(0, 0.1, (400, 3, 3))).reshape(-1, 3))


def spoiled(change):
    positions, faces, _ = rock(12)
    return Mesh(positions, change(faces, np.random.default_rng(0).random(len(faces))), normals="flat")


MESHES = {
    "rock": lambda: Mesh(*rock(18)[:2]),
    "scan": lambda: Mesh(*rock(50, noise=0.002)[:2], normals="flat"),
    "hills": lambda: hills(116),
    "unmerged": unmerged_flat,
    "tower": tower,
    "thin parts": ball_with_thin_parts,
    "leaves": leaves,
    "holes": lambda: spoiled(lambda faces, luck: faces[luck < 0.9]),
    "mixed winding": lambda: spoiled(lambda faces, luck: np.where(luck[:, None] < 0.5, faces, faces[:, ::-1])),
    "two-sided": lambda: spoiled(lambda faces, _: np.r_[faces, faces[:, ::-1]]),
    "tiny": lambda: Mesh(rock(8)[0] * 1e-12, rock(8)[1], normals="flat"),
    "huge": lambda: Mesh(rock(8)[0] * 1e20, rock(8)[1], normals="flat"),
}


@cache
def built(name):
    vertices = MESHES[name]().vertices()
    return vertices, build_lod_tree(vertices)


@pytest.mark.parametrize("name", MESHES)
def test_no_point_is_farther_than_the_error(name):
    counts, errors, found = errors_and_distances(built(name)[1], 600)
    assert counts.min() <= 24
    assert (found <= errors).all()


@pytest.mark.parametrize("name", ["rock", "unmerged"])
def test_errors_are_tight(name):
    _, errors, found = errors_and_distances(built(name)[1], 3000)
    assert (errors < 1.35 * found).all()


@pytest.mark.parametrize("name", MESHES)
def test_the_tree_keeps_its_rules(name):
    vertices, tree = built(name)
    triangles, clusters = vertices.triangles(), tree.clusters
    source = tree.source_triangle
    assert sorted(source[: len(triangles)]) == list(range(len(triangles)))
    assert np.array_equal(tree.indices[: triangles.size], triangles[source[: len(triangles)]].ravel())
    assert np.array_equal(tree.vertices.positions[: len(vertices.positions)], vertices.positions)
    assert 3 * len(source) == len(tree.indices) == tree.levels["index_count"].sum()
    assert clusters["parent"][0] == -1
    assert clusters["level_count"][0] <= MAX_LEVELS
    assert (clusters["level_count"][1:] == 1).all()
    assert (np.diff(levels_of(tree, 0)["error"]) > 0).all()
    assert (np.diff(levels_of(tree, 0)["index_count"].astype(int)) < 0).all()
    for number, cluster in enumerate(clusters):
        levels = levels_of(tree, number)
        assert (levels["error"][0] > 0) == (len(children_of(tree, number)) > 0)
        at = tree.vertices.positions[np.concatenate([level_rows(tree, level) for level in levels])]
        assert (at >= cluster["lo"]).all()
        assert (at <= cluster["hi"]).all()
        if number:
            parent = clusters[cluster["parent"]]
            assert 0 <= cluster["parent"] < number
            assert (parent["lo"] <= cluster["lo"]).all()
            assert (parent["hi"] >= cluster["hi"]).all()
            assert levels_of(tree, cluster["parent"])["error"][0] >= levels["error"][0]


@pytest.mark.parametrize("name", ["hills", "scan"])
def test_every_cut_of_the_tree_is_watertight(name):
    # If each cluster has the same outline as the exact triangles under it, any mixture of clusters fits together.
    tree = built(name)[1]
    positions = tree.vertices.positions
    inner = np.unique(tree.clusters["parent"][1:])
    assert len(inner) >= (3 if name == "hills" else 1)
    for cluster in inner:
        simple, exact = level_rows(tree, levels_of(tree, cluster)[0]), exact_rows(tree, cluster)
        assert len(simple) < 0.4 * len(exact)
        assert open_edges(positions[simple]) == open_edges(positions[exact])


@pytest.mark.parametrize("name", ["rock", "unmerged", "scan"])
def test_a_closed_surface_stays_closed_and_keeps_its_volume(name):
    tree = built(name)[1]
    volumes = []
    for level in levels_of(tree, 0):
        corners = tree.vertices.positions[level_rows(tree, level)]
        assert not open_edges(corners)
        volumes += [np.linalg.det(corners).sum()] * (len(corners) >= 20)
    assert np.allclose(volumes, volumes[0], rtol=0.15)


def test_a_round_mesh_needs_few_triangles():
    # On a unit sphere, T even triangles that straddle the surface stray about 2.4 / T.
    levels = levels_of(built("rock")[1], 0)[1:]
    assert len(levels) == MAX_LEVELS - 1
    assert levels["index_count"][-1] <= 3 * 8
    assert (levels["error"] * levels["index_count"] / 3 < 10).all()


def test_an_open_border_is_exact_until_the_mesh_is_small_on_screen():
    tree = built("hills")[1]
    outline = open_edges(tree.vertices.positions[exact_rows(tree, 0)])
    kept = [open_edges(tree.vertices.positions[level_rows(tree, row)]) == outline for row in levels_of(tree, 0)]
    assert not kept[-1]
    assert (kept | (levels_of(tree, 0)["error"] >= 115 / 64)).all()


def test_locked_vertices_keep_their_edges_at_every_level():
    vertices = hills(24).vertices()
    tree = build_lod_tree(vertices, locked=(vertices.positions[:, [0, 2]] % 23 == 0).any(axis=1))
    outline = open_edges(vertices.positions[vertices.triangles()])
    assert tree.levels["index_count"][-1] < 3 * 1.2 * len(outline)
    for level in tree.levels:
        assert open_edges(tree.vertices.positions[level_rows(tree, level)]) == outline


def test_a_lone_speck_does_not_spoil_the_levels_of_the_rest():
    levels = levels_of(built("thin parts")[1], 0)
    assert levels["index_count"][levels["error"] < 0.3].min() < 3 * 80


def test_levels_are_ordered_for_the_vertex_cache():
    tree = built("scan")[1]
    rows, recent, misses = level_rows(tree, tree.levels[0]), [], 0
    for vertex in rows.ravel():
        if vertex not in recent:
            recent, misses = [*recent[-31:], vertex], misses + 1
    assert len(np.unique(rows)) < 0.51 * len(rows)
    assert misses < 0.85 * len(rows)


def test_a_simplified_triangle_names_a_source_nearby():
    vertices, tree = built("hills")
    level = levels_of(tree, 1)[0]
    corners = tree.vertices.positions[level_rows(tree, level)]
    sources = tree.source_triangle[level["first_index"] // 3 :][: len(corners)]
    apart = np.linalg.norm(vertices.positions[vertices.triangles()[sources]].mean(1) - corners.mean(1), axis=1)
    assert np.median(apart) < 2


def test_clusters_alone_have_the_same_leaves():
    vertices, full = built("hills")
    bare = build_lod_tree(vertices, simplify=False)
    inner = np.isin(np.arange(len(bare.clusters)), bare.clusters["parent"])
    assert np.array_equal(bare.indices, full.indices[: vertices.indices.size])
    assert np.isinf(bare.levels["error"][inner]).all()
    assert not bare.levels["index_count"][inner].any()
    # Compact leaves: their boxes hardly overlap.
    assert (bare.clusters["hi"] - bare.clusters["lo"])[~inner][:, [0, 2]].prod(axis=1).sum() < 1.1 * 115**2


def test_builds_are_repeatable_on_any_thread(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FRUSTA_CACHE", str(tmp_path / "file"))
    vertices, first = built("scan")
    with ThreadPoolExecutor(2) as pool:
        assert all(same_tree(first, again) for again in pool.map(build_lod_tree, [vertices] * 2))


@pytest.mark.parametrize(
    "mesh",
    [
        lambda: Mesh(np.eye(3)),
        lambda: Mesh(np.zeros((30, 3))),
        lambda: Mesh(np.zeros((30_000, 3)), normals="flat"),
        lambda: Mesh(np.arange(90.0)[:, None] * [1, 2, 3]),
        lambda: Mesh(np.eye(3), np.tile([0, 1, 2], 100)),
    ],
    ids=["one triangle", "one point", "clusters of one point", "one line", "one triangle repeated"],
)
def test_degenerate_meshes_keep_their_exact_triangles(mesh):
    vertices = mesh().vertices()
    tree = build_lod_tree(vertices)
    assert len(exact_rows(tree, 0)) == len(vertices.triangles())
    assert np.isfinite(tree.levels["error"]).all()


def test_wrong_arguments_are_named():
    with pytest.raises(ValueError, match="topology"):
        build_lod_tree(Mesh(np.eye(3), topology="points").vertices())
    with pytest.raises(ValueError, match="locked"):
        build_lod_tree(Mesh(np.eye(3)).vertices(), locked=np.ones(2, bool))


def test_levels_pay_for_many_copies_or_many_triangles():
    cases = {(20_480, 1): False, (80, 1): False, (12, 10**7): False, (10**6, 0): False}
    cases |= {(1280, 2500): True, (320, 10_000): True, (70_000, 1): True, (4_000_000, 4_000_000): True}
    assert {case: lod_pays_off(*case) for case in cases} == cases
    assert lod_pays_off(*np.array(list(cases), np.uint32).T).tolist() == list(cases.values())


def test_progress_rises_to_one_with_a_cold_cache_and_a_warm_one(monkeypatch, tmp_path):
    monkeypatch.setenv("FRUSTA_CACHE", str(tmp_path))
    cold, warm = [], []
    for fractions in (cold, warm):
        build_lod_tree(hills(116).vertices(), progress=fractions.append)
    assert len(cold) > 3
    assert (np.diff([0, *cold]) > 0).all()
    assert cold[-1] == warm[-1] == 1
