"""An island city of about 100,000 objects in the late afternoon, with moving traffic."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

import frusta as fr

Array = NDArray[np.float64]

BLOCKS, PITCH, KERB = 55, 80.0, 33.0  # blocks a side; metres from one to the next, and from its middle to the road
BAY, STOREY = 3.0, 3.4
DOWNTOWN, PARK = (-40.0, -120.0), (-80.0, 400.0)
WALLS = {
    "brick": ["#b5654a", "#c98b66", "#e0c29a", "#9c5644", "#e8dccb", "#d9a566", "#b9b2a6"],
    "stone": ["#efe3cd", "#d9c3a3", "#c7c2bb", "#e6cfb8", "#c49a7c"],
    "ribbon": ["#f2f0ea", "#cfd6da", "#dccfbb"],
    "glass": ["#bfe0f2", "#9fc4e8", "#b5e3dc", "#e8ecf0", "#a9d0f5"],
}
WINDOWS = {"brick": (0.22, 0.25), "stone": (0.28, 0.32), "ribbon": (0.47, 0.22), "glass": (0.46, 0.44)}  # half sizes
GRASS = "#7c9e45"
LEAVES = ["#5d8a34", "#739c3a", "#47752f", "#8aa63f", "#55853b", "#668f2e", "#c9a23a", "#c4752f"]
PAINTS = ["#f2f2f2", "#f5c518", "#c8281e", "#23262b", "#2a5fa8", "#aab0b6", "#f5c518", "#e8e8e8"]


def solid(profile: ArrayLike, sides: int = 4, at: ArrayLike = (0, 0, 0), color: ArrayLike = (1, 1, 1)) -> Array:
    """Sweep rows of (width, depth, height) round the Y axis. Returns quads, each corner a position and a colour."""
    rows = np.array(profile, float)
    angles = (np.arange(sides + 1) % sides + 0.5) * 2 * np.pi / sides
    x, z = np.array([np.sin(angles), np.cos(angles)]) / (2 * np.cos(np.pi / sides))
    rings = np.stack([rows[:, :1] * x, rows[:, 2:] + 0 * x, rows[:, 1:2] * z], -1) + np.asarray(at)
    quads = np.stack([rings[:-1, :-1], rings[:-1, 1:], rings[1:, 1:], rings[1:, :-1]], 2).reshape(-1, 4, 3)
    if sides == 4 and not rows[-1, :2].any() and rows[-1, 2] == rows[-2, 2]:  # a flat top is one quad
        quads = np.concatenate([quads[:-4], rings[None, -2, :4]])
    return np.concatenate([quads, np.broadcast_to(color, quads.shape)], -1)


def box(width: float, depth: float, height: float, at: ArrayLike = (0, 0, 0), color: ArrayLike = (1, 1, 1)) -> Array:
    return solid([(width, depth, 0), (width, depth, height), (0, 0, height)], 4, at, color)


def mesh(name: str, *solids: Array, windows: bool = False) -> fr.Mesh:
    quads = np.concatenate(solids)
    corners, uvs = quads[..., :3], None
    if windows:  # a whole number of bays on each tall, upright face; everything else takes a texel of plain wall
        rise = corners[:, 3] - corners[:, 0]
        bays = np.round(np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1) / BAY)
        across = bays[:, None] * (0, 1, 1, 0) + 3 * np.arange(len(quads))[:, None]
        wall = (rise[:, 1] > 3) & (np.hypot(rise[:, 0], rise[:, 2]) < 0.1 * rise[:, 1]) & (bays > 0)
        uvs = (np.stack([across, -corners[..., 1] / STOREY], -1) / 8 * wall[:, None, None]).reshape(-1, 2)
    triangles = (4 * np.arange(len(quads))[:, None] + (0, 1, 2, 0, 2, 3)).reshape(-1, 3)
    a, b, c = corners.reshape(-1, 3)[triangles.T]
    triangles = triangles[np.cross(b - a, c - a).any(1)]
    return fr.Mesh(corners.reshape(-1, 3), triangles, "flat", uvs, quads[..., 3:].reshape(-1, 3), name=name)


def facade(style: str, rng: np.random.Generator) -> fr.Material:
    """Eight storeys of eight windows, no two panes alike."""
    y, x = np.abs((np.indices((256, 256)) + 0.5) % 32 / 32 - 0.5)
    width, height = WINDOWS[style]
    pane = (x < width) & (y < height)
    shade = np.kron(rng.random((8, 8)), np.ones((32, 32)))[..., None]
    if style == "glass":
        color = np.where(pane[..., None], (0.55 + 0.13 * shade) * (0.9, 1, 1.05), 0.5)
    else:
        frame = (x < width + 0.05) & (y < height + 0.05)
        glass = (0.16 + 0.4 * shade**4) * (0.8, 1, 1.25)
        color = np.where(pane[..., None], glass, np.where(frame, 1.0, 0.9)[..., None])
    finish = np.where(pane[..., None], (0, 0.18, 0.85 if style == "glass" else 0), (0, 0.85, 0))
    base_color, metallic_roughness = (fr.Texture((255 * image).astype(np.uint8)) for image in (color, finish))
    return fr.Material(
        base_color_texture=base_color,
        metallic_roughness_texture=metallic_roughness,
        metallic=1,
        roughness=1,
        name=style,
    )


def building(style: str, storeys: int, width: float, rng: np.random.Generator) -> fr.Mesh:
    """A shop floor, then one to three tiers that step back, then a roof."""
    depth, sides = width * rng.uniform(0.85, 1), 10 if style == "glass" and rng.random() < 0.3 else 4
    parts = [box(width + 0.5, depth + 0.5, STOREY, color=(0.55, 0.52, 0.5))]
    shares = [1.0] if storeys < 12 else [0.8, 1] if style in ("glass", "ribbon") else [0.55, 0.82, 1]
    low = STOREY
    for tier, share in enumerate(shares):
        high, w, d = STOREY * round(storeys * share), width * 0.8**tier, depth * 0.8**tier
        parts.append(solid([(w, d, low), (w, d, high), (w + 0.6, d + 0.6, high + 0.7)], sides))
        parts.append(solid([(w + 0.6, d + 0.6, high + 0.7), (0, 0, high + 0.7)], sides, color=(0.4, 0.42, 0.46)))
        low = high
    if storeys >= 30:
        crown = [(w * 0.7, d * 0.7, low), (w * 0.7, d * 0.7, low + 2 * STOREY), (1.2, 1.2, low + rng.uniform(8, 24))]
        parts.append(solid([*crown, (0, 0, low + rng.uniform(25, 45))], sides))
    elif style == "brick" and rng.random() < 0.6:
        parts[-1] = solid([(w + 0.6, d + 0.6, low + 0.7), (w * 0.5, 0, low + 4.5)], color=(0.5, 0.24, 0.17))
    else:
        parts.append(box(w * 0.35, d * 0.3, 2.9, (w * 0.15, low, -d * 0.18), (0.8, 0.8, 0.8)))
        parts.append(box(2.5, 3.5, 1.9, (-w * 0.25, low, d * 0.2), (0.6, 0.65, 0.7)))
    return mesh(f"{style} {storeys}", *parts, windows=True)


def tree(rng: np.random.Generator) -> fr.Mesh:
    crown = solid([(w, w, y) for w, y in ((0, 2.2), (4.4, 3.2), (5.6, 5.2), (3.9, 7.3), (0, 8.3))], 6)
    crown[..., :3] += 0.45 * np.sin(crown[..., :3] @ rng.normal(0, 1.5, (3, 3)))
    crown[..., 3:] *= 0.45 + crown[..., 1:2] / 14  # darker underneath
    return mesh("tree", solid([(0.5, 0.5, 0), (0.35, 0.35, 3)], 3, color=(0.25, 0.14, 0.3)), crown)


def road_texture() -> fr.Texture:
    """One block's share of the roads round it: asphalt, a dashed centre line and crossings."""
    offsets = np.abs((np.indices((512, 512)) + 0.5) / 512 - 0.5) * PITCH
    across, along = offsets.max(0), offsets.min(0)
    image = np.full((512, 512, 3), (84, 85, 90), np.uint8)
    image[(across > 39.85) & (along < 26) & (along % 6 < 3)] = (235, 200, 90)
    image[(across > KERB + 0.8) & (along > 29) & (along < 32) & (across % 1.25 < 0.62)] = 225
    return fr.Texture(image)


def linear(colors: list[str]) -> Array:
    return np.array([fr.Material(base_color=color).base_color for color in colors])


def on_ground(xz: Array, height: float = 0.0) -> Array:
    return np.insert(xz.reshape(-1, 2), 1, height, axis=1)


def turned(degrees: ArrayLike) -> Array:
    half = np.radians(np.ravel(degrees)) / 2
    return np.stack([0 * half, np.sin(half), 0 * half, np.cos(half)], 1)


def round_blocks(centres: Array, distance: float, stations: ArrayLike) -> tuple[Array, Array]:
    """Return places along the four sides of each block, and rotations that turn +Z to face the road."""
    along = np.asarray(stations, float)
    out = np.full_like(along, distance)
    offsets = np.concatenate([np.c_[along, out], np.c_[out, -along], np.c_[-along, -out], np.c_[-out, along]])
    return on_ground(centres[:, None] + offsets), turned(
        np.tile(np.repeat([0, 90, 180, 270], len(along)), len(centres))
    )


def add_buildings(scene: fr.Scene, centres: Array, rng: np.random.Generator) -> None:
    group = scene.add(name="buildings")
    facades = {style: facade(style, rng) for style in WALLS}
    central = np.exp(-((np.linalg.norm(centres - DOWNTOWN, axis=1) / 400) ** 2))
    towers = (rng.random(len(centres)) < 0.04 + 1.3 * central) & (centres[:, 1] < 300)  # none to spoil the view
    small = [
        ("brick", 3),
        ("brick", 4),
        ("brick", 4),
        ("brick", 5),
        ("stone", 5),
        ("brick", 6),
        ("ribbon", 7),
        ("stone", 9),
    ]
    tall = [("stone", 10), ("ribbon", 13), ("brick", 15), ("glass", 18), ("stone", 22), ("ribbon", 25), ("glass", 30)]
    tall += [("stone", 36), ("glass", 42), ("glass", 50), ("stone", 58), ("glass", 70)]
    for blocks, per_side, kinds in ((~towers, 3, small), (towers, 2, tall)):
        lot = 56 / per_side
        offsets = (np.indices((per_side, per_side)).reshape(2, -1).T - (per_side - 1) / 2) * lot
        places = on_ground(centres[blocks, None] + offsets)
        rank = rng.random(len(places))
        if kinds is tall:
            rank = rank**1.6 * (0.25 + 0.75 * np.repeat(central[blocks], len(offsets)))
        choice = (rank * len(kinds)).astype(int)
        for index in np.unique(choice):
            (style, storeys), at = kinds[index], places[choice == index]
            scene.add_instances(
                building(style, storeys, lot - rng.uniform(1.2, 2.5), rng),
                facades[style],
                positions=at,
                rotations=turned(90 * rng.integers(0, 4, len(at))),
                scales=np.insert(np.ones((len(at), 2)), 1, rng.uniform(0.92, 1.12, len(at)), axis=1),
                colors=rng.choice(linear(WALLS[style]), len(at)),
                parent=group,
                name=f"{style}, {storeys} storeys",
            )


def add_trees(scene: fr.Scene, places: Array, rng: np.random.Generator) -> None:
    group, leaves = scene.add(name="trees"), fr.Material(roughness=0.9, name="leaves")
    for kind, at in enumerate(np.array_split(rng.permutation(places), 3)):
        scene.add_instances(
            tree(rng),
            leaves,
            positions=at,
            rotations=turned(rng.uniform(0, 360, len(at))),
            scales=rng.uniform(0.7, 1.25, len(at)),
            colors=linear(LEAVES)[(rng.random(len(at)) ** 1.8 * len(LEAVES)).astype(int)],
            parent=group,
            name=f"tree {kind + 1}",
        )


def add_park(scene: fr.Scene, water: fr.Material, rng: np.random.Generator) -> Array:
    """Lay a lawn with a lake over three blocks by five. Returns where its trees stand."""

    def shore(angle: Array) -> Array:
        return np.asarray(56 + 16 * np.cos(2 * angle) + 11 * np.sin(3 * angle + 1) + 5 * np.sin(5 * angle))

    park = scene.add(position=on_ground(np.array(PARK))[0], name="park")
    grass, sand = (fr.Material(base_color=color, roughness=1) for color in (GRASS, "#dcc9a0"))
    scene.add(mesh("lawn", box(2 * (PITCH + KERB), 2 * (2 * PITCH + KERB), 0.15)), grass, parent=park, name="lawn")
    for name, material, margin, height in (("path", sand, 4, 0.2), ("lake", water, 0, 0.25)):
        disc = solid([(2, 2, height), (0, 0, height)], 96)
        disc[..., [0, 2]] *= margin + shore(np.arctan2(disc[..., :1], disc[..., 2:3]))
        scene.add(mesh(name, disc), material, parent=park, name=name)
    x, z = rng.uniform((-110, -190), (110, 190), (1900, 2)).T
    groves = np.sin(x / 19 + 2 * np.sin(z / 31)) + np.sin(z / 23) + (np.abs(x) / 100) ** 4 > 0.1
    return on_ground(np.c_[x, z][groves & (np.hypot(x, z) > shore(np.arctan2(x, z)) + 8)] + PARK)


@dataclass
class Traffic:
    """Moves the cars. All keep one speed, in platoons timed to miss each other at the crossings."""

    cars: fr.Instances
    middles: Array  # of each car's lane
    headings: Array
    lengths: Array
    starts: Array

    def __call__(self, scene: fr.Scene, dt: float) -> None:
        along = (self.starts + 9.0 * scene.time) % self.lengths - self.lengths / 2
        self.cars.update(positions=self.middles + self.headings * along[:, None])


def add_traffic(scene: fr.Scene, centres: Array, rng: np.random.Generator) -> None:
    dark = (0.03, 0.04, 0.05)
    car = mesh(
        "car",
        solid([(1.75, 3.5, 0), (1.75, 3.5, 0.35)], color=dark),
        solid([(1.85, 4.4, 0.3), (1.8, 4.3, 0.9), (0, 0, 0.9)]),
        solid([(1.7, 2.7, 0.9), (1.4, 1.7, 1.45)], at=(0, 0, -0.3), color=dark),
        solid([(1.4, 1.7, 1.45), (0, 0, 1.45)], at=(0, 0, -0.3)),
    )
    paint, lanes = fr.Material(roughness=0.3, name="car paint"), []
    for axis, sign in ((0, 1), (0, -1), (1, 1), (1, -1)):
        heading = np.eye(2)[axis] * sign
        ordered = centres[np.lexsort((centres[:, axis], centres[:, 1 - axis]))]
        for run in np.split(ordered, 1 + np.flatnonzero(np.diff(ordered[:, axis]) != PITCH)):  # unbroken rows of blocks
            middle = run.mean(0) + np.array([heading[1], -heading[0]]) * (PITCH / 2 - 2)
            starts = (PITCH * np.arange(len(run))[:, None] + 40 * axis + np.array([2, 10, 18])).ravel()
            starts = (starts + rng.uniform(-1, 1, len(starts)))[rng.random(len(starts)) < 0.55]
            lanes += [(*middle, *heading, PITCH * len(run), start) for start in starts]
    table = np.array(lanes)
    middles, headings = on_ground(table[:, :2]), on_ground(table[:, 2:4])
    rotations, colors = turned(np.degrees(np.arctan2(table[:, 2], table[:, 3]))), rng.choice(linear(PAINTS), len(table))
    cars = scene.add_instances(car, paint, positions=middles, rotations=rotations, colors=colors, name="traffic")
    traffic = Traffic(cars, middles, headings, table[:, 4], table[:, 5])
    traffic(scene, 0.0)
    scene.on_advance.append(traffic)


def build() -> fr.Scene:
    rng = np.random.default_rng(7)
    scene = fr.Scene(environment="sky", environment_rotation=70, backdrop=True, fog=fr.Fog("#c9d6e4", 0.00022, 300))
    scene.add_light(fr.DirectionalLight(direction=(0.72, -0.42, -0.55), intensity=5.0, color="#ffdfb0", shadows=True))

    grid = (np.indices((BLOCKS, BLOCKS)).reshape(2, -1).T - BLOCKS // 2) * PITCH
    land = (np.hypot(*grid.T) < BLOCKS * PITCH / 2) & (grid[:, 1] < 780)
    centres = grid[land & (np.abs(grid - PARK) > (120, 200)).any(1)]
    parks = rng.random(len(centres)) < 0.05

    def scatter(name: str, shape: fr.Mesh, color: str, places: Array, rotations: Array | None = None) -> None:
        material = fr.Material(base_color=color, roughness=0.9, name=name)
        scene.add_instances(shape, material, positions=places, rotations=rotations, name=name)

    water = fr.Material(base_color="#2a6a80", roughness=0.15, name="water")
    scene.add(fr.Mesh.plane(40_000, 8), water, position=(0, -2, 0), name="sea")
    asphalt = fr.Material(base_color_texture=road_texture(), roughness=0.9, name="asphalt")
    scene.add_instances(fr.Mesh.plane(PITCH), asphalt, positions=on_ground(grid[land]), name="roads")
    slab = mesh("slab", box(2 * KERB, 2 * KERB, 0.15))
    scatter("pavements", slab, "#b8b0a4", on_ground(centres[~parks]))
    scatter("lawns", slab, GRASS, on_ground(centres[parks]))
    lamp = mesh(
        "lamp",
        solid([(0.25, 0.25, 0), (0.14, 0.14, 7.5)], 3, color=(0.08, 0.09, 0.1)),
        box(0.35, 2.2, 0.16, (0, 7.4, 1)),
    )
    scatter("lamps", lamp, "#e8e4d8", *round_blocks(centres, KERB - 0.5, (-28, -9, 9, 28)))

    add_buildings(scene, centres[~parks], rng)
    avenues, _ = round_blocks(centres, KERB - 1.7, np.linspace(-24, 24, 6))
    woods = on_ground(centres[parks, None] + rng.uniform(-28, 28, (parks.sum(), 36, 2)))
    add_trees(scene, np.concatenate([avenues, woods, add_park(scene, water, rng)]), rng)
    add_traffic(scene, centres, rng)

    views = {
        "skyline": ((62, 52, 585), (-90, 58, 0), 42),
        "street": ((40, 5, 345), (22, 48, 0), 50),
        "above": ((420, 300, 880), (-40, 20, 100), 40),
    }
    scene.cameras.extend(
        fr.Camera.look_at(eye, at, fov_y=fov).replace(name=name) for name, (eye, at, fov) in views.items()
    )
    scene.camera = scene.cameras[0]
    return scene
