"""Rehearsing frames: encoding them with the frame's own code, only to learn which pipelines they would use."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from numpy.typing import NDArray

from frusta.gpu.context import Gpu
from frusta.gpu.programs import Resource
from frusta.gpu.rehearsal import Rehearsal
from frusta.gpu.timer import Timer
from frusta.render.frame import FrameEncoder
from frusta.render.geometry.bundles import BundleRecorder
from frusta.render.geometry.draw_list import DrawList
from frusta.render.geometry.geometry import Geometry
from frusta.render.geometry.pass_key import PassKey
from frusta.render.gpu_scene.contents import Contents
from frusta.render.gpu_scene.groups import DrawGroup, DrawState
from frusta.render.passes.context import Attachment, PassContext, Rectangle
from frusta.render.passes.text import TextPass
from frusta.render.picture import draw_list, encode_picture
from frusta.render.request import FrameRequest
from frusta.render.scene_resources import SceneResources
from frusta.render.shading.lighting import Lighting
from frusta.render.shadows.shadows import Shadows
from frusta.render.view import View


class Cast(NamedTuple):
    """Some draw states and what draws them. `direct` ones are drawn without indirect records on any path."""

    drawer: Geometry | BundleRecorder
    draw_states: Sequence[DrawState]
    direct: bool = False


def casts_of(resources: SceneResources, groups: Iterable[tuple[DrawGroup, bool]]) -> list[Cast]:
    """Return the draw states of some groups, each given with whether it may be merged."""
    states: dict[Geometry, dict[DrawState, None]] = {geometry: {} for geometry in resources.geometries}
    for group, merged in groups:
        found = states[next(geometry for geometry in resources.geometries if geometry.takes(group))]
        found.update(dict.fromkeys(group.draw_state(0, cluster[1]) for cluster in group.gpu_mesh.clusters))
        found.update({group.merged_draw_state: None} if merged else {})
    caps = [Cast(resources.caps.recorder, resources.caps.draw_states, direct=True)] if resources.caps else []
    return [*(Cast(geometry, list(found)) for geometry, found in states.items() if found), *caps]


class Rehearser:
    """Gathers in `rehearsal` the pipelines with which frames would draw some draw states.

    Parameters
    ----------
    sides
        How many sides a frame may draw, as `GpuScene.sides` counts them.
    """

    def __init__(self, gpu: Gpu, frames: FrameEncoder, casts: Sequence[Cast], sides: Sequence[int]) -> None:
        self.rehearsal = Rehearsal()
        self._gpu, self._frames, self._casts, self._sides = gpu, frames, casts, sides
        self._ctx = PassContext(self.rehearsal.encoder, Timer(gpu))
        self._done: set[Hashable] = set()

    def rehearse(
        self, resources: SceneResources, request: FrameRequest, contents: Contents, lights: NDArray[Any]
    ) -> None:
        """Go through a frame as if the synced scene had these contents and lights, taking every optional step."""
        settings, gpu, lighting = request.settings, self._gpu, resources.lighting
        view = View(replace(request.viewpoint))  # a copy, for which nothing counts as done later
        view.begin_sample(request.sample, None)
        view.occluding = settings.culling == "occlusion"
        if settings.temporal and "color" in request.outputs:
            view.begin_history(gpu)
        draws = draw_list(self._frames, resources, request)
        rehearsed = _RehearsedDraws(
            draws.geometries, draws.view_resources, draws.replay, draws.reference, self, lighting
        )
        before = resources.shadows, resources.text, lighting.given_lights
        if resources.shadows is None and lights["shadows"].any():
            resources.shadows = Shadows(gpu, resources.gpu_scene, lighting.atlas)
        if resources.text is None and settings.text:
            resources.text = TextPass(gpu, resources.gpu_scene)
            resources.text.planes = resources.planes
        lighting.given_lights = lights
        encode_picture(self._ctx, self._frames, resources, request, view, rehearsed, contents, None)
        resources.shadows, resources.text, lighting.given_lights = before

    def draw(self, key: PassKey, view: Mapping[str, Resource], lighting: Lighting, reference: bool) -> None:
        """Note the pipelines of the open pass."""
        lit_by = key.lit and (lighting.key, lighting.texture_kinds(key))
        if (key, lit_by) in self._done:
            return
        self._done.add((key, lit_by))
        for drawer, draw_states, direct in self._casts:
            # As `PipelineKey.side` and `only_side`.
            sides = {(side, (reference or direct) and count > 1) for count in self._sides for side in range(count)}
            drawer.rehearse(self.rehearsal, key, view, draw_states, sorted(sides))


@dataclass(frozen=True)
class _RehearsedDraws(DrawList):
    rehearser: Rehearser
    lighting: Lighting

    def draw(
        self,
        ctx: PassContext,
        name: str,
        key: PassKey,
        colors: Sequence[Attachment],
        depth: Attachment,
        viewport: Rectangle | None = None,
        **resources: Resource,
    ) -> None:
        ctx.render_pass(name, colors, depth)
        self.rehearser.draw(key, {**self.view_resources, **resources}, self.lighting, self.reference is not None)
