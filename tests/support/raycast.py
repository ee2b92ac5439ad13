"""A brute-force ray caster that shares no code with the engine, and a scene built for both."""

from dataclasses import dataclass

import numpy as np

import frusta as fr


def rotate(quaternion, points):
    axis, w = np.asarray(quaternion[:3]), quaternion[3]
    return points + 2 * np.cross(axis, np.cross(axis, points) + w * points)


def polyhedron(rng):
    """An octahedron with uneven corners, wound outwards."""
    corners = np.concatenate([np.eye(3), -np.eye(3)]) * rng.uniform(0.5, 1.0, (6, 1))
    faces = np.array([(x, y, z) for x in (0, 3) for y in (1, 4) for z in (2, 5)])
    inwards = np.linalg.det(corners[faces]) < 0
    faces[inwards] = faces[inwards, ::-1]
    return corners, rng.permutation(faces)


@dataclass
class Truth:
    """World triangles, each with the values that its pixels must have."""

    corners: np.ndarray
    normal: np.ndarray
    instance: np.ndarray
    label: np.ndarray
    triangle: np.ndarray
    albedo: np.ndarray


def clutter(seed=0, offset=(0, 0, 0)):
    """Nodes and instances, turned, stretched and mirrored, under one parent."""
    rng = np.random.default_rng(seed)
    scene = fr.Scene(environment=None)
    scene.add_light(fr.DirectionalLight(direction=(-1, -2, -1), intensity=3.0, shadows=False))
    parent = scene.add(position=offset)
    columns = []
    for kind in range(2):
        corners, faces = polyhedron(rng)
        color = rng.uniform(0.1, 0.9, 3)
        mesh, paint = fr.Mesh(corners, faces, normals="flat"), fr.Material(base_color=color)
        positions, labels = rng.uniform(-1.4, 1.4, (6, 3)), rng.integers(1, 100_000, 6)
        rotations = rng.normal(size=(6, 4))
        rotations /= np.linalg.norm(rotations, axis=1, keepdims=True)
        scales = rng.uniform(0.5, 1.2, (6, 3))
        scales[::3, 0] *= -1
        if kind:
            ids = scene.add_instances(mesh, paint, positions, rotations, scales, labels=labels, parent=parent).ids
        else:
            ids = [
                scene.add(mesh, paint, *row, parent, int(n)).id
                for *row, n in zip(positions, rotations, scales, labels, strict=True)
            ]
        for position, rotation, scale, id_, label in zip(positions, rotations, scales, ids, labels, strict=True):
            world = rotate(rotation, corners * scale)[faces]
            normals = np.cross(world[:, 1] - world[:, 0], world[:, 2] - world[:, 0]) * np.sign(scale.prod())
            normals /= np.linalg.norm(normals, axis=1, keepdims=True)
            columns.append((world + position + offset, normals, [id_] * 8, [label] * 8, range(8), [color] * 8))
    return scene, Truth(*map(np.concatenate, zip(*columns, strict=True)))


def pixel_rays(k, world_to_camera, size, orthographic=False, shift=(0, 0)):
    """Origins and directions by OpenCV's model, scaled so that a ray's parameter is the depth."""
    v, u = np.mgrid[: size[1], : size[0]]
    local = np.stack([u + shift[0], v + shift[1], np.ones(u.shape)], axis=-1).reshape(-1, 3) @ np.linalg.inv(k).T
    turn, eye = world_to_camera[:3, :3], np.linalg.inv(world_to_camera)[:3, 3]
    if orthographic:
        return eye + (local * (1, 1, 0)) @ turn, np.broadcast_to(turn[2], local.shape)
    return np.broadcast_to(eye, local.shape), local @ turn


def cast(corners, origins, directions):
    """The nearest triangle (-1 for none) and its ray parameter (0 for none), by Möller and Trumbore."""
    nearest, hit = np.full(len(origins), np.inf), np.full(len(origins), -1)
    for index, (a, b, c) in enumerate(corners):
        p, q = np.cross(directions, c - a), np.cross(origins - a, b - a)
        with np.errstate(divide="ignore", invalid="ignore"):
            u, v, t = np.array([((origins - a) * p).sum(1), (directions * q).sum(1), q @ (c - a)]) / (p @ (b - a))
            closer = (u >= 0) & (v >= 0) & (u + v <= 1) & (t > 0) & (t < nearest)
        nearest[closer], hit[closer] = t[closer], index
    return hit, np.where(hit < 0, 0, nearest)
