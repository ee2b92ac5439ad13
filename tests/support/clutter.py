"""Seeded scenes and edits that are hard on culling."""

import numpy as np

import frusta as fr
from frusta.scene.assets.parts import Part, Skin

# Vertex functions. The second moves each vertex its own way, and often further than any reach.
SLIDE = """fn vertex(base: Vertex, at: VertexInput, params: Params) -> Vertex {
    var v = base;
    v.offset = params.by + at.custom.xyz;
    return v;
}"""
WRITHE = """fn vertex(base: Vertex, at: VertexInput, params: Params) -> Vertex {
    var v = base;
    v.offset = 3.0 * sin(at.local.yzx + at.custom.xyz + params.time) + base.normal * base.uv.x;
    return v;
}"""


def unlit(*color, **settings):
    return fr.Material(base_color=color, unlit=True, **settings)


def bare_scene(**settings):
    return fr.Scene(**{"environment": None, "background": (0, 0, 0, 1), **settings})


def quad(size=1.0):
    """A square that faces +Z."""
    corners = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]) * size / 2
    return fr.Mesh(corners, [0, 1, 2, 0, 2, 3], uvs=[(0, 1), (1, 1), (1, 0), (0, 0)])


def terrain(side, size=40.0, height=1.0):
    """2 * side**2 triangles of rolling ground."""
    flat = fr.Mesh.plane(size, side)
    positions = flat.positions.copy()
    positions[:, 1] = height * np.sin(positions[:, 0] * 0.7) * np.cos(positions[:, 2] * 0.5)
    return fr.Mesh(positions, flat.indices, normals=flat.normals)


def bending_bar():
    """A skinned model whose upper half follows the node "elbow"."""
    ball = fr.Mesh.sphere(0.4, 12)
    positions = ball.positions * (1, 5, 1)
    upper = np.clip(positions[:, 1] + 0.5, 0, 1)
    weights = np.c_[1 - upper, upper, np.zeros((len(upper), 2))]
    mesh = fr.Mesh(positions, ball.indices, joints=np.tile([0, 1, 0, 0], (len(upper), 1)), weights=weights)
    return fr.Model(
        ["bar", "shoulder", "elbow"],
        np.array([-1, -1, 1]),
        np.zeros((3, 3)),
        np.tile([0.0, 0, 0, 1], (3, 1)),
        np.ones((3, 3)),
        parts=[(Part(mesh, fr.Material()),), (), ()],
        skins={0: Skin(np.array([1, 2]), np.tile(np.eye(4), (2, 1, 1)))},
    )


def rotations(rng, count):
    q = rng.normal(size=(count, 4))
    return q / np.linalg.norm(q, axis=1, keepdims=True)


def random_camera(rng, centre=(0, 0, 0)):
    """Anywhere among the objects, so that some cross the near plane; perspective, orthographic or off-centre."""
    eye, target = rng.uniform(-14, 14, 3) + centre, rng.uniform(-4, 4, 3) + centre
    near, far = rng.choice([None, 0.05, 2.0]), rng.choice([None, 18.0])
    kind = rng.integers(4)
    if kind == 0:
        return fr.Camera.look_at(eye, target, ortho_height=rng.uniform(3, 25), near=near, far=far)
    camera = fr.Camera.look_at(eye, target, fov_y=rng.uniform(15, 110), near=near, far=far)
    if kind == 1:
        k = [[rng.uniform(40, 120), 6, rng.uniform(0, 90)], [0, rng.uniform(40, 120), rng.uniform(0, 60)], [0, 0, 1]]
        return k, np.diag([1, -1, -1, 1]) @ np.linalg.inv(camera.world_from_view)
    return camera


def sized(camera, size):
    return fr.Camera.from_opencv(*camera, size=size) if isinstance(camera, tuple) else camera


class Clutter:
    """Walls, mirrored and sheared instances, merged crumbs and a hierarchy, with random edits to them."""

    def __init__(self, seed, centre=(0, 0, 0), **settings):
        rng = self.rng = np.random.default_rng(seed)
        scene = self.scene = bare_scene(**settings)
        self.root = scene.add(position=centre)
        self.meshes = [fr.Mesh.box(), fr.Mesh.sphere(0.5, 10), fr.Mesh.sphere(0.6, 24)]
        self.materials = [fr.Material(base_color=(*rng.uniform(0.1, 1, 3), 1)) for _ in range(3)]
        self.nodes = [self.root]
        for _ in range(6):
            self._spawn(rng.permutation([rng.uniform(5, 14), rng.uniform(5, 14), 0.3]), self.meshes[0], self.root)
        sheared = scene.add(matrix=[[1, 0.6, 0, 0], [0, -1, 0.4, 0], [0.3, 0, 1.2, 0], [0, 0, 0, 1]], parent=self.root)
        self.groups = [
            self._scatter(self.meshes[0], 600, 0.4, self.root),
            self._scatter(self.meshes[1], 200, 1.0, sheared),
            self._scatter(self.meshes[2], 60, 2.0, self.root),
        ]
        for _ in range(24):
            self._spawn(rng.uniform(0.3, 1.5, 3), fr.Mesh.sphere(0.5, int(rng.integers(3, 9))), self.root)

    def edit(self):
        rng = self.rng
        self.nodes = [node for node in self.nodes if node.alive]
        node, group = self.nodes[rng.integers(1, len(self.nodes))], self.groups[rng.integers(3)]
        rows = rng.choice(len(group), len(group) // 5, replace=False)
        match rng.integers(9):
            case 0:
                node.position = rng.uniform(-8, 8, 3)
            case 1:
                node.visible = not node.visible
            case 2:
                node.scale = np.multiply(node.scale, (-1, 1.1, 1))
            case 3 if len(self.nodes) > 12:
                node.remove()
            case 4:
                self._spawn(rng.uniform(0.3, 1.5, 3), self.meshes[rng.integers(3)], node)
            case 5:
                group.update(index=rows, positions=rng.uniform(-12, 12, (len(rows), 3)))
            case 6:
                group.remove(rows)
            case 7:
                group.append(rng.uniform(-12, 12, (len(rows) + 5, 3)), scales=rng.uniform(0.2, 1, len(rows) + 5))
            case _:
                self.root.rotation = rotations(rng, 1)[0]

    def _spawn(self, scale, mesh, parent):
        rng = self.rng
        material = self.materials[rng.integers(3)]
        self.nodes.append(self.scene.add(mesh, material, rng.uniform(-8, 8, 3), rotations(rng, 1)[0], scale, parent))

    def _scatter(self, mesh, count, size, parent):
        rng = self.rng
        scales = rng.uniform(0.2, 1, (count, 3)) * rng.choice([-size, size], (count, 3))
        positions = rng.uniform(-12, 12, (count, 3))
        return self.scene.add_instances(
            mesh, self.materials[0], positions, rotations(rng, count), scales, parent=parent
        )
