"""Work as users bring it, as plain arrays. Y is up, and UV (0, 0) is a texture's top left."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import trimesh
from harness import ROOT
from PIL import Image, ImageDraw
from workloads import belt, rock

SAMPLES = Path(os.environ.get("FRUSTA_SAMPLES", ROOT.parent / "shared" / "samples"))
KIT = SAMPLES / "kit/kaykit-medieval-hexagon"
CHARACTER = SAMPLES / "gltf/CesiumMan/glTF-Binary/CesiumMan.glb"
FOV_Y, NEAR = 60.0, 0.1
SUN = (-0.5, -0.6, -0.35)  # the direction the light travels
WALK_FRAMES = 300

Vector = tuple[float, float, float]


@dataclass
class Batch:
    """Copies of one mesh. `step` moves them in each frame."""

    vertices: np.ndarray
    faces: np.ndarray
    normals: np.ndarray
    uvs: np.ndarray
    texture: np.ndarray  # (H, W, 4) uint8, sRGB
    positions: np.ndarray
    cut_out: bool = False
    step: np.ndarray | None = None


@dataclass
class Job:
    """A scene, and what changes in it from frame to frame."""

    cameras: list[tuple[Vector, Vector]]  # (eye, target), one a frame
    batches: list[Batch]
    size: tuple[int, int] = (1280, 720)
    far: float = 150.0
    shadows: bool = False
    suns: list[Vector] | None = None  # one a frame, in place of SUN
    crowd: np.ndarray | None = None  # where the copies of CHARACTER stand
    stations: np.ndarray | None = None  # a frame has a view from each of these offsets of its camera

    def positions_at(self, frame: int) -> list[np.ndarray | None]:
        """Return each batch's positions, or None for one that stands still."""
        return [None if b.step is None else b.positions + frame * b.step for b in self.batches]

    def reduced(self, copies: int = 40) -> "Job":
        """Return a small picture of the few copies nearest to the origin, to try a benchmark out."""

        def nearest(positions: np.ndarray) -> np.ndarray:
            return positions[np.argsort(np.linalg.norm(positions, axis=1))[:copies]]

        batches = [
            replace(b, positions=nearest(b.positions), step=None if b.step is None else b.step[:copies])
            for b in self.batches
        ]
        if self.stations is not None:
            return replace(self, batches=batches, stations=nearest(self.stations))
        return replace(
            self, batches=batches, size=(320, 180), crowd=None if self.crowd is None else nearest(self.crowd)
        )


def buildings(kit: Path) -> list[Path]:
    """Return up to 24 of a kit's glTF files: those named as buildings, if any are."""
    files = sorted(path for path in kit.rglob("*.gl*") if path.suffix in (".gltf", ".glb"))
    return ([path for path in files if path.name.startswith("building")] or files)[:24]


def missing_samples(name: str, kit: Path) -> str | None:
    """Return why a job cannot be made here, or None if it can."""
    if name in ("town", "walk", "jumps") and not buildings(kit):
        return f"there are no glTF files in {kit}; set FRUSTA_SAMPLES or --kit"
    if name == "crowd" and not CHARACTER.exists():
        return f"there is no {CHARACTER}; set FRUSTA_SAMPLES"
    return None


def plain(color: tuple[int, ...]) -> np.ndarray:
    return np.full((4, 4, 4), (*color, 255), "u1")


def solid(mesh: trimesh.Trimesh, color: tuple[int, ...], positions: np.ndarray) -> Batch:
    uvs = np.zeros((len(mesh.vertices), 2))
    return Batch(mesh.vertices, mesh.faces, mesh.vertex_normals, uvs, plain(color), positions)


def ground(half: float) -> Batch:
    slab = trimesh.creation.box(bounds=[[-half, -1, -half], [half, 0, half]])
    slab.unmerge_vertices()
    return solid(slab, (110, 140, 80), np.zeros((1, 3)))


def town(seed: int, kit: Path) -> Job:
    """A game's frame: 10,000 textured buildings from a kit, sun shadows, 200 things that move, a moving camera."""
    rng = np.random.default_rng(seed)
    files = buildings(kit)
    lots = np.insert((np.indices((100, 100)).reshape(2, -1).T - 50) * 3.0, 1, 0.0, axis=1)
    kinds, batches, textures = rng.integers(0, len(files), len(lots)), [ground(160)], {}
    for kind, path in enumerate(files):
        parts = trimesh.load_scene(path).dump()
        texture = getattr(getattr(parts[0].visual, "material", None), "baseColorTexture", None)
        if texture is None:
            raise ValueError(f"a kit's models need a base colour texture, and {path} has none")
        image = np.asarray(texture.convert("RGBA"))
        image = textures.setdefault(image.tobytes(), image)
        vertices = np.concatenate([part.vertices for part in parts])
        starts = np.cumsum([0, *(len(part.vertices) for part in parts)])
        faces = np.concatenate([part.faces + start for part, start in zip(parts, starts, strict=False)])
        normals = np.concatenate([part.vertex_normals for part in parts])
        uvs = np.concatenate([part.visual.uv for part in parts]) * (1, -1) + (0, 1)
        vertices = vertices * 2 / max(np.ptp(vertices[:, [0, 2]], axis=0))
        batches.append(Batch(vertices, faces, normals, uvs, image, lots[kinds == kind]))
    at = np.c_[rng.integers(-5, 5, 200) * 3.0 + 1.5, np.full(200, 0.2), rng.uniform(-40, 5, 200)]
    walkers = solid(trimesh.creation.icosphere(1, 0.2), (200, 40, 40), at)
    batches.append(replace(walkers, step=np.tile((0, 0, 0.03), (200, 1))))
    cameras = [((1.5, 2.6, -0.1 * f), (4.5 + 0.05 * f, 1.2, -0.1 * f - 10)) for f in range(32)]
    return Job(cameras, batches, shadows=True)


def walk(seed: int, kit: Path) -> Job:
    """The town on a walk along its streets, with three corners that each take 30 frames to turn."""
    corners = np.array([(1.5, 4.5), (1.5, -7.5), (7.5, -7.5), (7.5, -13.5), (-7.5, -13.5)])
    reached = np.cumsum([0, *np.abs(np.diff(corners, axis=0)).sum(1)])

    def place(distance: float) -> np.ndarray:
        return np.array([np.interp(distance, reached, axis) for axis in corners.T])

    cameras = []
    for distance in 3 + 0.1 * np.arange(WALK_FRAMES + 2):
        (x, z), ahead = place(distance), place(distance + 1.5) - place(distance - 1.5)
        dx, dz = 10 * ahead / np.linalg.norm(ahead)
        cameras.append(((x, 2.6, z), (x + dx, 1.2, z + dz)))
    return replace(town(seed, kit), cameras=cameras)


def jumps(seed: int, kit: Path) -> Job:
    """The town from another crossing and under another sun in every frame, so that no earlier frame helps."""
    rng = np.random.default_rng(seed + 1)
    cameras, suns = [], []
    for _ in range(32):
        x, z = rng.integers(-20, 20, 2) * 3.0 + 1.5
        (heading, azimuth), elevation = rng.uniform(0, 2 * np.pi, 2), np.radians(rng.uniform(25, 65))
        cameras.append(((x, 2.6, z), (x + 10 * np.sin(heading), 1.2, z + 10 * np.cos(heading))))
        suns.append((np.cos(elevation) * np.sin(azimuth), -np.sin(elevation), np.cos(elevation) * np.cos(azimuth)))
    return replace(town(seed, kit), cameras=cameras, suns=suns)


def forest(seed: int, kit: Path) -> Job:
    """Foliage: 20,000 trees of 150 cut-out leaf cards each, with sun shadows, seen from a clearing."""
    rng = np.random.default_rng(seed)
    leaves = Image.new("RGBA", (256, 256), (50, 110, 40, 0))
    for x, y, green in zip(*rng.integers(20, 236, (2, 90)), rng.integers(90, 170, 90), strict=True):
        ImageDraw.Draw(leaves).ellipse((x - 14, y - 9, x + 14, y + 9), (50, int(green), 40, 255))
    at = np.c_[rng.uniform(-200, 200, 21_000), np.zeros(21_000), rng.uniform(-200, 200, 21_000)]
    at = at[np.hypot(at[:, 0], at[:, 2]) > 14][:20_000]
    trunk = trimesh.creation.cylinder(0.15, segment=[[0, 0, 0], [0, 4, 0]], sections=10)
    batches, square = [ground(220), solid(trunk, (100, 70, 50), at)], np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    for kind in range(4):
        axes = np.linalg.qr(rng.normal(size=(150, 3, 3)))[0]
        corners = rng.normal((0, 4.5, 0), (0.7, 1.0, 0.7), (150, 3))[:, None] + 0.5 * square @ axes[:, :2]
        faces = (np.arange(150)[:, None, None] * 4 + [[0, 1, 2], [0, 2, 3]]).reshape(-1, 3)
        normals, uvs = np.repeat(np.cross(axes[:, 0], axes[:, 1]), 4, 0), np.tile(square / 2 + 0.5, (150, 1))
        batches.append(Batch(corners.reshape(-1, 3), faces, normals, uvs, np.asarray(leaves), at[kind::4], True))
    return Job([((0, 1.8, -0.1 * f), (0.05 * f, 2.5, -0.1 * f - 10)) for f in range(32)], batches, shadows=True)


def crowd(seed: int, kit: Path) -> Job:
    """2,000 skinned characters of 4,672 triangles, each at its own point of a walk."""
    rng = np.random.default_rng(seed)
    at = np.c_[rng.uniform(-40, 40, 2000), np.zeros(2000), rng.uniform(-90, -3, 2000)]
    return Job([((0, 4, -0.1 * f), (0, 0, -25)) for f in range(32)], [ground(100)], crowd=at)


def rocks(seed: int, kit: Path) -> Job:
    """The yardstick's belt, for a peer that has levels of detail too."""
    work = belt(seed)
    batches = [
        solid(b.mesh.apply_scale(0.5 + 0.2 * i), tuple(int(255 * c) for c in b.color), b.positions)
        for i, b in enumerate(work.batches)
    ]
    return Job(work.cameras, batches, far=1000.0)


def views(seed: int, kit: Path, count: int = 128) -> Job:
    """A step of robot learning: tables far apart, each with eight moving things and a 64×64 camera."""
    rng = np.random.default_rng(seed)
    tables = np.insert(np.indices((16, count // 16)).reshape(2, -1).T * 10.0, 1, 0.0, axis=1)
    top = trimesh.creation.box(bounds=[[-0.6, -0.05, -0.6], [0.6, 0, 0.6]])
    top.unmerge_vertices()
    batches = [solid(top, (170, 150, 120), tables)]
    for mesh in [rock(rng, 2).apply_scale(0.08) for _ in range(8)]:
        at = tables + rng.uniform((-0.4, 0.08, -0.4), (0.4, 0.08, 0.4), tables.shape)
        batches.append(replace(solid(mesh, tuple(rng.integers(40, 255, 3)), at), step=rng.normal(0, 0.003, at.shape)))
    return Job([((0, 0.8, 0.8), (0, 0, 0))] * 32, batches, size=(64, 64), far=3.0, stations=tables)


def many_views(seed: int, kit: Path) -> Job:
    """The same with 1,024 tables."""
    return views(seed, kit, 1024)


ALL = {make.__name__: make for make in (town, forest, crowd, rocks, walk, jumps, views, many_views)}
