"""The art of platformer.py, made from boxes, spheres and a few formulas."""

import numpy as np

import frusta as fr

PAINT = fr.Material(roughness=0.85)  # the colours are the vertices'
BOX, BALL, FACETS = fr.Mesh.box(), fr.Mesh.sphere(0.5, 16), fr.Mesh.sphere(0.5, 7, 5)
WIND = """
fn vertex(base: Vertex, at: VertexInput, params: Params) -> Vertex {
    var v = base;
    let gust = sin(2.2 * params.time - 0.7 * at.origin.x - 0.4 * at.origin.z + at.custom.x);
    let from_hero = at.origin - params.hero;
    let trodden = from_hero * vec3f(0.6, 0.0, 0.6) * smoothstep(0.0, 0.5, 0.9 - length(from_hero));
    v.offset = (vec3f(0.08, 0.0, 0.04) * (0.5 + gust) + trodden) * at.local.y * at.local.y;
    v.normal = vec3f(0.0, 1.0, 0.0);
    return v;
}
"""


def linear(color):
    return fr.Material(color).base_color[:3]


def sculpt(*lumps):
    """One mesh of (shape, colour, size, centre) lumps. FACETS are shaded flat."""
    corners, normals, colors = [], [], []
    for shape, color, size, centre in lumps:
        corners.append(shape.positions[shape.indices.ravel()] * size + centre)
        a, b, c = corners[-1].reshape(-1, 3, 3).swapaxes(0, 1)
        normals.append(
            np.cross(b - a, c - a).repeat(3, 0) if shape is FACETS else shape.normals[shape.indices.ravel()] / size
        )
        colors.append(np.tile(linear(color), (len(corners[-1]), 1)))
    return fr.Mesh(np.vstack(corners), normals=np.vstack(normals), colors=np.vstack(colors))


def block(width, height, depth):
    """Earth under turf, with the origin in the middle of its top."""
    layers = [
        (
            BOX,
            ("#b9824f", "#a87044")[n % 2],
            (width - 0.16 - 0.06 * (n % 2), 0.5, depth - 0.16 - 0.06 * (n % 2)),
            (0, -0.45 - n / 2, 0),
        )
        for n in range(round(2 * height))
    ]
    return sculpt((BOX, "#6fb544", (width, 0.24, depth), (0, -0.12, 0)), *layers)


def tree():
    crowns = [("#3f9143", 2.6, (0, 2.7, 0)), ("#57a84a", 1.8, (0.7, 3.5, 0.3)), ("#4b9e4e", 1.6, (-0.8, 2.4, 0.5))]
    return sculpt((BOX, "#7a5233", (0.36, 2, 0.36), (0, 1, 0)), *((FACETS, *crown) for crown in crowns))


def cloud():
    return sculpt(
        *((BALL, "white", (size, size * 0.6, size), (x, size / 6, x / 4)) for x, size in ((-4, 5), (0, 8), (4.5, 6)))
    )


def gem():
    turns = np.radians(np.arange(6) * 60)
    girdle = 0.24 * np.c_[np.cos(turns), 0 * turns, -np.sin(turns)]
    faces = [face for n in range(6) for face in ((n, (n + 1) % 6, 6), ((n + 1) % 6, n, 7))]
    return fr.Mesh(np.vstack([girdle, (0, 0.34, 0), (0, -0.34, 0)]), faces)


def tuft():
    """Three blades of height 1, dark at the root."""
    turns = np.radians([0, 120, 240])
    across, out = np.c_[np.cos(turns), 0 * turns, np.sin(turns)], np.c_[-np.sin(turns), 0 * turns, np.cos(turns)]
    corners = np.stack([0.1 * (out - across), 0.1 * (out + across), 0.4 * out + (0, 1, 0)], 1)
    corners = np.vstack([corners, corners[:, ::-1]]).reshape(-1, 3)  # both sides are lit from above
    colors = np.where(corners[:, 1:2] > 0, linear("#b5dd62"), linear("#5fa63c"))
    return fr.Mesh(corners, normals=np.tile((0, 1, 0), (len(corners), 1)), colors=colors)


def puff():
    """A quad and its material."""
    y, x = np.mgrid[-1:1:32j, -1:1:32j]
    texels = np.dstack([np.full((32, 32, 3), 255), 255 * np.clip(2.5 - 2.5 * np.hypot(x, y), 0, 1)]).astype(np.uint8)
    corners = [(-0.5, -0.5, 0), (0.5, -0.5, 0), (0.5, 0.5, 0), (-0.5, 0.5, 0)]
    quad = fr.Mesh(corners, [0, 1, 2, 0, 2, 3], uvs=[(0, 1), (1, 1), (1, 0), (0, 0)])
    look = {"unlit": True, "billboard": True, "alpha_mode": "blend", "soft_distance": 0.15}
    return quad, fr.Material("#fff3dc", base_color_texture=fr.Texture(texels), **look)


def fox():
    """The hero, who faces -Z, with the clips "idle", "walk", "run" and "jump"."""
    fur, cream, dark = "#f0782a", "#fff1dc", "#3a2a26"
    head = [(BALL, fur, (0.62, 0.52, 0.54), (0, 0.2, 0)), (BALL, cream, (0.3, 0.2, 0.34), (0, 0.11, -0.24))]
    head += [(BALL, dark, 0.09, (0, 0.15, -0.41))]
    for x in (-1, 1):
        head += [
            (FACETS, fur, (0.22, 0.42, 0.12), (0.19 * x, 0.48, 0)),
            (FACETS, dark, (0.12, 0.16, 0.08), (0.19 * x, 0.63, 0)),
        ]
        head += [(BALL, dark, (0.07, 0.11, 0.05), (0.13 * x, 0.27, -0.24))]
    body = [(BALL, "#2f6fd0", (0.48, 0.58, 0.4), (0, 0.2, 0)), (BALL, "#e23b3b", (0.44, 0.14, 0.4), (0, 0.44, 0))]
    arm = [(BALL, fur, (0.14, 0.36, 0.14), (0, -0.14, 0)), (BALL, cream, 0.16, (0, -0.31, 0))]
    leg = [(BALL, fur, (0.17, 0.42, 0.17), (0, -0.17, 0)), (BALL, dark, (0.19, 0.14, 0.3), (0, -0.37, -0.05))]
    tail = [(BALL, fur, (0.26, 0.26, 0.6), (0, 0.05, 0.27)), (BALL, cream, (0.19, 0.19, 0.28), (0, 0.05, 0.52))]
    joints = {
        "body": (body, (0, 0.44, 0)),
        "head": (head, (0, 0.48, 0)),
        "left arm": (arm, (-0.27, 0.36, 0)),
        "right arm": (arm, (0.27, 0.36, 0)),
        "left leg": (leg, (-0.12, 0, 0)),
        "right leg": (leg, (0.12, 0, 0)),
        "tail": (tail, (0, 0.05, 0.14)),
    }

    def cycle(name, seconds, stride, lean, bounce, spread=8):
        times = np.linspace(0, seconds, 17)
        swing, level = np.sin(2 * np.pi * times / seconds), np.ones(17)
        turns = [fr.euler(x=-lean * level), fr.euler(x=0.7 * lean * level)]
        turns += [fr.euler(x=side * stride * swing, z=side * spread * level) for side in (-1, 1)]
        turns += [fr.euler(x=side * stride * swing) for side in (1, -1)]
        turns += [fr.euler(x=(lean - 25) * level, y=20 * swing)]
        hop = fr.Channel(0, "position", times, np.outer(0.44 + bounce * swing**2, (0, 1, 0)))
        return fr.Clip(name, [hop, *(fr.Channel(joint, "rotation", times, keys) for joint, keys in enumerate(turns))])

    return fr.Model(
        list(joints),
        parents=[-1, 0, 0, 0, 0, 0, 0],
        positions=[at for _, at in joints.values()],
        parts=[(fr.Part(sculpt(*lumps), PAINT),) for lumps, _ in joints.values()],
        clips=[
            cycle("idle", 2, 2, 0, 0.015),
            cycle("walk", 0.7, 32, 4, 0.03),
            cycle("run", 0.45, 62, 16, 0.08),
            cycle("jump", 1.4, 45, 6, 0, spread=115),
        ],
    )
