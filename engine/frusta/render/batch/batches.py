"""`Renderer.render_batch`, from its arguments to its result."""

from collections.abc import Iterable
from copy import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from frusta.formats.outputs import OUTPUTS, check_outputs, drawn_outputs
from frusta.gpu.device import CLIP_DISTANCES, device_faults
from frusta.render import arguments
from frusta.render.batch.cameras import Cameras
from frusta.render.batch.collect import DeviceImages, HostImages
from frusta.render.batch.encoder import Round
from frusta.render.batch.result import Batch
from frusta.render.batch.rounds import draw_rounds
from frusta.render.gpu_scene.point_words import has_clouds
from frusta.render.readback.flow import Moment, flow_between
from frusta.render.readback.stats import Stats, total
from frusta.render.state import RendererState
from frusta.scene import subtrees
from frusta.scene.base.values import Array, as_flag, as_iterator
from frusta.scene.camera import Camera
from frusta.scene.node import Node
from frusta.scene.scene import Scene

if TYPE_CHECKING:
    from frusta.render.renderer import Renderer

# A larger image gains nothing from sharing passes, and loses occlusion culling and the kept shadow maps.
_MOST_PIXELS = 512 * 512
_ANY_CAMERA = Camera(np.eye(4))


def can_share_passes(renderer: "Renderer", scene: Scene, outputs: tuple[str, ...]) -> bool:
    """Return whether the device, the scene and the settings let frames be drawn as cells of an atlas."""
    request = renderer._request(scene, _ANY_CAMERA, renderer.size, outputs)
    settings, shaded = request.settings, any(OUTPUTS[name].color_format for name in outputs)
    inspected = settings.debug_mode or settings.guides or settings.outline or request.culling_viewpoint
    reads_whole_image = (
        renderer.samples > 1
        or (scene.ambient_occlusion and scene.environment is not None)
        or any(effect.name != "fxaa" or effect.user for effect in settings.effects)
    )
    return (
        CLIP_DISTANCES in renderer.device.features
        and renderer.size[0] * renderer.size[1] <= _MOST_PIXELS
        and settings.culling != "none"
        and not scene._enabled_planes  # the cells take up the clip distances
        and not has_clouds(scene.store)
        and not (inspected or (shaded and reads_whole_image))
    )


def render_batch(
    renderer: "Renderer",
    state: RendererState,
    scene: Scene,
    cameras: Cameras,
    outputs: Iterable[str],
    within: Any,
    flow_to: Any,
    on_gpu: bool,
) -> Batch:
    """Draw a batch: in rounds as far as its frames can share passes, and else one by one."""
    names, count = check_outputs(outputs), len(cameras)
    arguments.check_scene(scene)
    roots = subtrees.rows_of(scene, _for_each(within, count, "within", Node))
    if as_flag(on_gpu, "on_gpu") and (derived := [name for name in names if OUTPUTS[name].derived_from]):
        raise ValueError(f"{derived[0]!r} is worked out on the CPU, so it cannot stay on the GPU")
    moments = _moments(renderer, scene, cameras, flow_to) if "flow" in names else []
    drawn, antialias = drawn_outputs(names), renderer.antialias
    with device_faults():
        images: HostImages | DeviceImages = (
            DeviceImages(state.gpu, drawn, count, cameras.size)
            if on_gpu
            else HostImages(state.readbacks, drawn, count, cameras.size)
        )
    # The members of a batch keep no history.
    renderer.antialias = "ssaa" if antialias == "taa" else antialias
    try:
        stats, singles = list[Stats](), list(range(count))
        if count and cameras.rectilinear and can_share_passes(renderer, scene, drawn):
            stats, singles = draw_rounds(state, _as_one_round(renderer, scene, cameras, roots, drawn), images)
        stats += _draw_apart(renderer, scene, cameras, roots, drawn, images, singles) if singles else []
    finally:
        renderer.antialias = antialias

    summed = total(stats) if stats else Stats()
    if isinstance(images, DeviceImages):
        return Batch({}, cameras, summed, names, images.buffers, images.read)
    arrays = images.arrays
    if "flow" in names:
        sources = zip(moments, *(arrays[name] for name in OUTPUTS["flow"].derived_from), strict=True)
        flows = [
            flow_between(now, goal, depth, slot, triangle, cameras.size)
            for (now, goal), depth, slot, triangle in sources
        ]
        arrays["flow"] = np.array(flows, np.float32).reshape(*arrays["depth"].shape, 2)
    kept = ["depth" if name == "position" else name for name in names]
    return Batch({name: arrays[name] for name in kept}, cameras, summed, names, {}, None)


def _as_one_round(
    renderer: "Renderer", scene: Scene, cameras: Cameras, roots: Array, outputs: tuple[str, ...]
) -> Round:
    request = renderer._request(scene, _ANY_CAMERA, cameras.size, outputs)
    views = cameras.resolve(lambda: subtrees.bounds_of(scene, roots, renderer._reproducible))
    return Round(request, views, roots, np.unique(roots), renderer._tile_px)


def _draw_apart(
    renderer: "Renderer",
    scene: Scene,
    cameras: Cameras,
    roots: Array,
    outputs: tuple[str, ...],
    images: HostImages | DeviceImages,
    indices: list[int],
) -> list[Stats]:
    """Draw some cameras as single frames, each with the other worlds hidden."""
    stats, picked_from = [], renderer._last
    with subtrees.one_at_a_time(scene.store) as show:
        for index in indices:
            show(int(roots[index]))
            frame = renderer.render(scene, cameras[index], outputs)
            for name in outputs:
                images.put(name, index, frame[name])
            stats.append(frame.stats)
    renderer._last = picked_from
    return stats


def _moments(renderer: "Renderer", scene: Scene, cameras: Cameras, flow_to: Any) -> list[tuple[Moment, Any]]:
    """Return where each camera's flow starts and where it leads."""
    goals = _for_each(flow_to, len(cameras), "flow_to", Moment | Camera)
    if strays := [goal for goal in goals if not isinstance(goal, Moment | Camera | None)]:
        raise TypeError(f"flow_to must hold moments, cameras or None, not {type(strays[0]).__name__}")
    shared = Moment(scene, _ANY_CAMERA)
    now = [copy(shared) for _ in goals]
    for index, moment in enumerate(now):
        moment.camera = cameras[index]
    last = renderer._batch_moments if len(renderer._batch_moments) == len(now) else now
    renderer._batch_moments = now
    return [(start, goal or before) for start, goal, before in zip(now, goals, last, strict=True)]


def _for_each(value: Any, count: int, name: str, single: Any) -> list[Any]:
    """Return an argument that is given once, or once for each camera, as a list."""
    if isinstance(value, single | None) or not isinstance(value, Iterable):
        return [value] * count
    values = list(as_iterator(value, name))
    if len(values) != count:
        raise ValueError(f"{name} has {len(values)} entries for {count} cameras")
    return values
