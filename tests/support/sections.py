"""Cut boxes, and what rays meet of them, worked out from intervals along the rays and without any triangle."""

import numpy as np

import frusta as fr
from support.clutter import bare_scene, rotations


def random_planes(rng, centre=(0, 0, 0), spread=1.0, **settings):
    normals = rng.normal(size=(rng.integers(1, 4), 3))
    return [fr.SectionPlane(centre + n / np.linalg.norm(n) * rng.uniform(0, spread), n, **settings) for n in normals]


def joined(*meshes):
    """One mesh of some (positions, triangles)."""
    firsts = np.cumsum([0, *(len(positions) for positions, _ in meshes)])
    triangles = [np.reshape(each, (-1, 3)) + first for (_, each), first in zip(meshes, firsts, strict=False)]
    return fr.Mesh(np.concatenate([positions for positions, _ in meshes]), np.concatenate(triangles))


def hollow_box():
    """A unit box with a cavity of half its size."""
    box = fr.Mesh.box()
    return joined((box.positions, box.indices), (box.positions / 2, box.indices.reshape(-1, 3)[:, ::-1]))


class Boxes:
    """Turned, mirrored and hollow boxes that overlap, as nodes and as instances."""

    def __init__(self, rng, centre=(0, 0, 0), count=12):
        self.scene, self.centre = bare_scene(), np.array(centre, float)
        places, turns = rng.uniform(-1.5, 1.5, (count, 3)), rotations(rng, count)
        scales = rng.uniform(0.6, 2, (count, 3)) * rng.choice([-1, 1], (count, 3))
        half = count // 2
        self.hollow = np.arange(count) < half
        rows = zip(places[:half] + centre, turns, scales, strict=False)
        nodes = [self.scene.add(hollow_box(), None, *row) for row in rows]
        parent = self.scene.add(position=centre)
        group = self.scene.add_instances(fr.Mesh.box(), None, places[half:], turns[half:], scales[half:], parent=parent)
        self.ids = np.array([*(node.id for node in nodes), *group.ids])
        x, w = turns[:, None, :3], turns[:, None, 3:]
        axes = np.eye(3) + 2 * np.cross(x, np.cross(x, np.eye(3)) + w * np.eye(3))
        self._places, self._local = places, np.linalg.inv(axes * scales[..., None])

    def cast(self, origins, directions):
        """For rays from outside: distances, normals, whether they end on a cap, and which boxes may be the one hit."""
        origins, planes = origins - self.centre, self.scene.section_planes
        normals = np.array([plane.normal for plane in planes])
        heights = origins @ normals.T - [np.dot(plane.point - self.centre, plane.normal) for plane in planes]
        rates = directions @ normals.T
        entries = np.where(rates < 0, -heights / rates, -np.inf)
        enter, leave = np.maximum(entries.max(1), 0), np.where(rates > 0, -heights / rates, np.inf).min(1)
        distances, faces = [], []
        for place, local, hollow in zip(self._places, self._local, self.hollow, strict=True):
            start, step = (origins - place) @ local, directions @ local
            near, far = (np.array([[[-0.5]], [[0.5]]]) * np.sign(step) - start) / step
            first, last, axis = np.maximum(near.max(1), enter), np.minimum(far.min(1), leave), near.argmax(1)
            if hollow:
                near, far = (np.array([[[-0.25]], [[0.25]]]) * np.sign(step) - start) / step
                in_cavity = (near.max(1) < first) & (first < far.min(1))
                first, axis = np.where(in_cavity, far.min(1), first), np.where(in_cavity, far.argmin(1), axis)
            distances.append(np.where(first < last, first, np.inf))
            faces.append((local / np.linalg.norm(local, axis=0)).T[axis])
        distances = np.array(distances).T
        nearest = distances.min(1)
        capped = nearest == enter
        facing = np.array(faces)[distances.argmin(1), np.arange(len(origins))]
        facing = np.where(capped[:, None], normals[entries.argmax(1)], facing)
        facing *= -np.sign((facing * directions).sum(1, keepdims=True))
        return nearest, facing, capped, (distances == nearest[:, None]) & np.isfinite(distances)
