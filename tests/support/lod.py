"""Meshes to simplify, and measures of a LodTree that share no code with its builder."""

from collections import Counter

import numpy as np

from frusta.scene.assets.mesh import Mesh


def grid_faces(rows, columns):
    first = (np.arange(rows - 1)[:, None] * columns + np.arange(columns - 1)).ravel()
    return np.stack([first, first + columns, first + 1, first + 1, first + columns, first + columns + 1], 1).reshape(
        -1, 3
    )


def hills(side, height=1.0, **attributes):
    """A square of `side` by `side` vertices one unit apart. An attribute is a function of x and z."""
    z, x = np.indices((side, side), float).reshape(2, -1)
    y = height * (3 * np.sin(0.11 * x) * np.cos(0.07 * z) + 0.4 * np.sin(0.5 * x + 0.3 * z))
    return Mesh(np.c_[x, y, z], grid_faces(side, side), **{name: f(x, z) for name, f in attributes.items()})


def rock(rings, seed=0, noise=0.0):
    """Positions, faces and UVs of a lumpy ball, whose seam and poles are closed only to rounding."""
    rng = np.random.default_rng(seed)
    v, u = np.indices((rings + 1, 2 * rings + 1), float).reshape(2, -1) / [[rings], [2 * rings]]
    ball = np.c_[
        np.sin(np.pi * v) * np.sin(2 * np.pi * u), np.cos(np.pi * v), np.sin(np.pi * v) * np.cos(2 * np.pi * u)
    ]
    lumps = 0.08 * np.sin(ball @ rng.normal(0, 2, (3, 4)) + rng.uniform(0, 6, 4)).sum(1)
    grit = noise * np.sin(ball @ rng.normal(0, 60, (3, 4))).sum(1)
    return ball * (1 + lumps + grit)[:, None], grid_faces(rings + 1, 2 * rings + 1), np.c_[u, v]


def boxes(bounds):
    """Positions, faces and normals of boxes with unmerged vertices."""
    cube = Mesh.box().vertices()
    rows = cube.triangles().ravel()
    positions = np.concatenate([(cube.positions[rows] + 0.5) * np.subtract(hi, lo) + lo for lo, hi in bounds])
    return positions, np.arange(len(positions)).reshape(-1, 3), np.tile(cube.normals[rows], (len(bounds), 1))


def level_rows(tree, level):
    """The (T, 3) vertex rows of a level."""
    return tree.indices[level["first_index"] : level["first_index"] + level["index_count"]].reshape(-1, 3)


def levels_of(tree, cluster):
    first, count = tree.clusters[cluster][["first_level", "level_count"]]
    return tree.levels[first : first + count]


def children_of(tree, cluster):
    return np.flatnonzero(tree.clusters["parent"] == cluster)


def exact_rows(tree, cluster):
    """The exact triangles under a cluster."""
    children = children_of(tree, cluster)
    if not len(children):
        return level_rows(tree, levels_of(tree, cluster)[0])
    return np.concatenate([exact_rows(tree, child) for child in children])


def distances(points, triangles):
    """From each of (N, 3) points to the nearest of (T, 3, 3) triangles, trying every one that could be."""
    triangles = triangles.astype(float)
    centres = triangles.mean(1)
    radii = np.linalg.norm(triangles - centres[:, None], axis=2).max(1)
    result = np.full(len(points), np.inf)
    step = max(1, 500_000 // len(triangles))
    for start in range(0, len(points), step):
        batch = points[start : start + step]
        apart = np.sqrt(sum((batch[:, None, axis] - centres[:, axis]) ** 2 for axis in range(3)))
        row, column = np.nonzero(apart - radii <= apart.min(1, keepdims=True) * (1 + 1e-9))
        np.minimum.at(result, start + row, _pair_distances(batch[row], triangles[column]))
    return result


def _pair_distances(points, triangles):
    edges, offsets = np.roll(triangles, -1, 1) - triangles, points[:, None] - triangles
    along = np.clip((offsets * edges).sum(2) / np.maximum((edges * edges).sum(2), 1e-300), 0, 1)
    to_edges = np.linalg.norm(offsets - along[..., None] * edges, axis=2).min(1)
    normals = np.cross(edges[:, 0], edges[:, 1])
    above = ((np.cross(edges, offsets) * normals[:, None]).sum(2) > 0).all(1)
    to_plane = np.abs((offsets[:, 0] * normals).sum(1)) / np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    return np.where(above, np.minimum(to_plane, to_edges), to_edges)


def scatter(triangles, count, rng):
    """Triangle numbers and barycentric weights of points on corners, on edges and inside."""
    weights = rng.dirichlet((1, 1, 1), count)
    weights[: count // 3, 0] = 0
    weights[count // 6 : count // 2, 1] = 0
    return rng.integers(0, len(triangles), count), rng.permuted(weights / weights.sum(1, keepdims=True), axis=1)


def sampled_distance(one, other, count=1500):
    """The greatest distance found from either set of (T, 3, 3) triangles to the other."""
    rng, worst = np.random.default_rng(0), 0.0
    for source, target in ((one, other), (other, one)):
        which, weights = scatter(source, count, rng)
        worst = max(worst, distances(np.einsum("nc,nca->na", weights, source[which]), target).max())
    return worst


def errors_and_distances(tree, count=1500):
    """For every simplified level, its triangle count, its stated error and the distance found by sampling."""
    positions, rows = tree.vertices.positions, []
    for cluster in range(len(tree.clusters)):
        exact = positions[exact_rows(tree, cluster)]
        for level in levels_of(tree, cluster):
            if level["error"] > 0:
                simple = positions[level_rows(tree, level)]
                rows.append((len(simple), level["error"], sampled_distance(exact, simple, count)))
    return np.array(rows).reshape(-1, 3).T


def open_edges(triangles):
    """The directed edges of (T, 3, 3) triangles that no edge running the other way cancels, keyed by position."""
    ends = [tuple(p) for p in (triangles.reshape(-1, 3).astype(float).round(5) + 0.0).tolist()]
    edges = Counter((ends[i], ends[i - i % 3 + (i + 1) % 3]) for i in range(len(ends)))
    return edges - Counter({(b, a): count for (a, b), count in edges.items()})


def same_tree(one, other):
    pairs = [
        (getattr(one, name), getattr(other, name)) for name in ("indices", "source_triangle", "clusters", "levels")
    ]
    pairs += [(getattr(one.vertices, name), getattr(other.vertices, name)) for name in ("positions", "normals", "uvs")]
    return all(np.array_equal(a, b) for a, b in pairs)
