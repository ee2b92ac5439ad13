"""What `frusta doctor --check` draws, and what should come out.

A wrong compiler breaks the reference path too, so the scenes are of boxes, whose pictures NumPy works out by casting
rays. Only the public API is used.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

import frusta as fr

SIZE = (160, 120)
_FOV_Y = 45.0
_EYE = np.array([3.13, 5.21, 12.37])
# Corners round a pixel's centre, further out than any conforming rasteriser moves an edge.
_NEARBY_PX = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) / 8
_DATA = ("depth", "instance")

Array = NDArray[Any]


class Comparison(NamedTuple):
    """An image of one channel as it was drawn and as it should be, and the pixels that differ by too much."""

    name: str
    drawn: Array
    expected: Array
    wrong: Array


class Box(NamedTuple):
    """A box along the axes, and the id of the object that draws it."""

    centre: ArrayLike
    size: ArrayLike
    id: int


def _culling(renderer: fr.Renderer) -> Iterator[Comparison]:
    scene, boxes = _yard()
    yield from _against_rays("unculled", renderer, scene, boxes, culling="none")
    yield from _against_rays("culled", renderer, scene, boxes)
    # Half hidden by the wall, with triangles smaller than a pixel.
    scene.add(fr.Mesh.sphere(1.2, 96), fr.Material("orange", unlit=True), (3, 4, -3))
    cameras = [_camera(_EYE - (step, 0, 0)) for step in (0, 0.3, 0.6, 9)]
    for renderer.antialias in ("none", "msaa"):
        frames = {}
        for renderer.culling in ("none", "frustum", "occlusion"):
            frames[renderer.culling] = [renderer.render(scene, camera, ("color", *_DATA)) for camera in cameras]
        for culling in ("frustum", "occlusion"):
            for output in ("color", *_DATA):
                drawn, expected = (np.vstack([frame[output] for frame in frames[key]]) for key in (culling, "none"))
                wrong = drawn != expected
                if output == "color":
                    # Unculled, some drivers let a sample of an edge-on face show through the wall. Culling is right.
                    on_wall = np.vstack([frame.instance for frame in frames["none"]]) == boxes[0].id
                    wall = np.median(expected[on_wall], axis=0)
                    wrong = wrong.any(-1) & ~(_eroded(on_wall) & (drawn == wall).all(-1))
                    drawn, expected = drawn.mean(-1), expected.mean(-1)
                name = f"{output} with culling={culling}, antialias={renderer.antialias}"
                yield Comparison(name, drawn, expected, wrong)


def _hiding(renderer: fr.Renderer) -> Iterator[Comparison]:
    scene, cube = _empty(), fr.Mesh.box(2)
    parent = scene.add()
    child, other = scene.add(cube, position=(-2, 0, 0), parent=parent), scene.add(cube, position=(2, 0, 0))
    boxes = [Box((-2, 0, 0), 2, child.id), Box((2, 0, 0), 2, other.id)]
    yield from _against_rays("nothing hidden", renderer, scene, boxes)
    other.visible = False
    yield from _against_rays("a hidden node", renderer, scene, boxes[:1])
    other.visible, parent.visible = True, False
    yield from _against_rays("a hidden parent", renderer, scene, boxes[1:])
    parent.visible, parent.position = True, (0, 2, 0)
    yield from _against_rays("a moved parent", renderer, scene, [Box((-2, 2, 0), 2, child.id), boxes[1]])


def _msaa(renderer: fr.Renderer) -> Iterator[Comparison]:
    scene, renderer.antialias = _empty(), "msaa"
    box = Box((0, 0, 0), (7, 3, 5), scene.add(fr.Mesh.box((7, 3, 5)), fr.Material(unlit=True)).id)
    offsets = (np.indices((6, 6)).reshape(2, -1).T + 0.5) / 6 - 0.5
    expected = np.mean([_cast([box], _EYE, _rays(offset))[1] > 0 for offset in offsets], axis=0)
    # White on black is encoded coverage. A single sample is up to a half out, and four about a quarter.
    encoded = renderer.render(scene, _camera()).color[..., 0] / 255
    drawn = np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)
    yield Comparison("coverage", drawn, expected, np.abs(drawn - expected) > 0.4)


def _shadows(renderer: fr.Renderer) -> Iterator[Comparison]:
    to_light = np.array([-4.0, 8.0, 1.0])
    lights: dict[str, Any] = {
        "a sun": fr.DirectionalLight(-to_light, shadows=True),
        "a point light": fr.PointLight(to_light, intensity=400, shadows=True),
    }
    for name, light in lights.items():
        scene = _empty()
        scene.add_light(light)
        floor = _add(scene, (0, -0.5, 0), (12, 1, 12), fr.Material())
        caster = _add(scene, (-1, 2, 0), (3, 1, 3), fr.Material())
        states = []
        for offset in (np.zeros(2), *(_NEARBY_PX * 20)):  # A shadow's edge is soft.
            rays = _rays(offset)
            depth, ids = _cast([floor, caster], _EYE, rays)
            points = _EYE + rays * depth[..., None]
            shaded = _cast([caster], points, to_light - points * isinstance(light, fr.PointLight))[1] > 0
            states.append(np.where((ids == floor.id) & (points[..., 1] > -1e-6), 2 - shaded, 0))
        sure = (np.ptp(states, axis=0) == 0) & (states[0] > 0)
        drawn, lit = renderer.render(scene, _camera()).color[..., 1], states[0] == 2
        yield Comparison(name, drawn, 255 * lit, sure & np.where(lit, drawn < 100, drawn > 10))


def _skins(renderer: fr.Renderer) -> Iterator[Comparison]:
    cube = fr.Mesh.box(2)
    # The top follows the second joint, and the bottom is shared between both.
    top = cube.positions[:, 1:2] > 0
    weights = np.where(top, (0, 1, 0, 0), (0.75, 0.25, 0, 0))
    mesh = fr.Mesh(cube.positions, cube.indices, joints=np.tile((0, 1, 0, 0), (len(top), 1)), weights=weights)
    skin = fr.Skin(np.arange(2), np.array([np.eye(4)] * 2))
    model = fr.Model(
        ["root", "tip", "skin"], [-1, 0, -1], parts=[(), (), (fr.Part(mesh, fr.Material()),)], skins={2: skin}
    )
    scene = _empty()
    scene.add_model(model)
    skinned = int(renderer.render(scene, _camera(), _DATA).instance.max()) or 1
    yield from _against_rays("at rest", renderer, scene, [Box((0, 0, 0), 2, skinned)])
    root, tip = scene.find("root"), scene.find("tip")
    assert root and tip
    root.position, tip.position = (-3, -1, 0), (0, 4, 0)
    yield from _against_rays("posed", renderer, scene, [Box((-3, 1.5, 0), (2, 5, 2), skinned)])


def _far_away(renderer: fr.Renderer) -> Iterator[Comparison]:
    origin = np.array([6_378_137.3, -1_234_567.7, 4_000_000.1])
    scene, boxes = _yard(origin)
    yield from _against_rays("7,600 km out", renderer, scene, boxes, origin=origin)


CHECKS: dict[str, Callable[[fr.Renderer], Iterator[Comparison]]] = {
    "culling": _culling,
    "hiding": _hiding,
    "msaa": _msaa,
    "shadows": _shadows,
    "skins": _skins,
    "far away": _far_away,
}


def _eroded(mask: Array) -> Array:
    """Return where a pixel and the eight round it are all set."""
    return np.asarray(np.lib.stride_tricks.sliding_window_view(np.pad(mask, 1), (3, 3)).all(axis=(2, 3)))


def _empty() -> fr.Scene:
    return fr.Scene(environment=None, background="black")


def _add(scene: fr.Scene, centre: ArrayLike, size: Any, material: fr.Material, parent: fr.Node | None = None) -> Box:
    return Box(centre, size, scene.add(fr.Mesh.box(size), material, centre, parent=parent).id)


def _yard(origin: ArrayLike = (0, 0, 0)) -> tuple[fr.Scene, list[Box]]:
    """Return a wall among small boxes, of which it hides some and others are out of view."""
    scene = _empty()
    parent = scene.add(position=origin)
    wall = _add(scene, (0, 1, 1), (7, 5, 0.3), fr.Material("grey", unlit=True), parent)
    centres = 2.0 * np.indices((12, 2, 7)).reshape(3, -1).T - (11, 1, 10)
    ids = scene.add_instances(fr.Mesh.box(0.8), fr.Material(unlit=True), centres, parent=parent).ids
    return scene, [wall, *(Box(centre, 0.8, each) for centre, each in zip(centres, ids.tolist(), strict=True))]


def _camera(eye: Array = _EYE, origin: ArrayLike = (0, 0, 0)) -> fr.Camera:
    return fr.Camera.look_at(eye + np.asarray(origin), origin, fov_y=_FOV_Y)


def _against_rays(
    name: str,
    renderer: fr.Renderer,
    scene: fr.Scene,
    boxes: list[Box],
    culling: str = "occlusion",
    origin: ArrayLike = (0, 0, 0),
) -> Iterator[Comparison]:
    """Compare ids and depth, wherever the rays round a pixel's centre agree on the box."""
    renderer.culling = culling
    frame = renderer.render(scene, _camera(origin=origin), _DATA)
    depths, ids = zip(*(_cast(boxes, _EYE, _rays(offset)) for offset in (np.zeros(2), *_NEARBY_PX)), strict=True)
    sure = np.ptp(ids, axis=0) == 0
    yield Comparison(f"ids, {name}", frame.instance, ids[0], sure & (frame.instance != ids[0]))
    close = np.abs(frame.depth - depths[0]) <= np.ptp(depths, axis=0) + 1e-3
    yield Comparison(f"depth, {name}", frame.depth, depths[0], sure & ~close)


def _rays(offset_px: Array) -> Array:
    """Return the direction from `_EYE` through each pixel, one unit long along the view axis."""
    forward = -_EYE / np.linalg.norm(_EYE)
    right = np.cross(forward, (0, 1, 0))
    right /= np.linalg.norm(right)
    pixels = np.indices(SIZE).T + 0.5 + offset_px - np.divide(SIZE, 2)
    across = pixels * np.tan(np.radians(_FOV_Y / 2)) / (SIZE[1] / 2)
    return np.asarray(forward + across @ np.array([right, np.cross(forward, right)]))


def _cast(boxes: list[Box], origins: Array, directions: Array) -> tuple[Array, Array]:
    """Return how many lengths of each direction away the nearest box is, and its id. Both are 0 for a miss."""
    depth, ids = np.full(SIZE[::-1], np.inf), np.zeros(SIZE[::-1], int)
    # With the axis first, so that reducing over it is fast.
    origins, directions = (
        np.broadcast_to(each, (*depth.shape, 3)).transpose(2, 0, 1) for each in (origins, directions)
    )
    inverse = np.ascontiguousarray(1 / np.where(directions == 0, 1e-30, directions))
    start, slope = np.ascontiguousarray(origins * inverse), np.abs(inverse)
    for box in boxes:
        middle = np.reshape(box.centre, (3, 1, 1)) * inverse - start
        half = np.reshape(box.size, (-1, 1, 1)) / 2 * slope
        enter, leave = (middle - half).max(0), (middle + half).min(0)
        hit = (enter > 0) & (enter <= leave) & (enter < depth)
        depth[hit], ids[hit] = enter[hit], box.id
    return np.where(ids > 0, depth, 0), ids
