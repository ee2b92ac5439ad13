"""A scene's geometries as the passes see them: culled for one view after another, and drawn from bundles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import wgpu

from frusta.gpu.programs import Resource
from frusta.gpu.replay import Replay
from frusta.render.culling.cull_list import CullList
from frusta.render.culling.reference import ReferenceList
from frusta.render.geometry.geometry import Geometry
from frusta.render.geometry.pass_key import PassKey, PassKind
from frusta.render.passes.context import Attachment, PassContext, Rectangle
from frusta.render.sections.caps import CapDraws
from frusta.scene.storage.store import Store

# These have next to no work for each pixel, so there is none to overlap with the vertices.
_DEPTH_ONLY = (PassKind.PREPASS, PassKind.SHADOW, PassKind.PEEL)


@dataclass(frozen=True)
class DrawList:
    """What the last `cull` kept. Views take turns with it: each culls and draws before the next begins.

    Attributes
    ----------
    view_resources
        The view's uniform and the depth pyramid, by their names in the shaders.
    reference
        The scene and the camera's layers, if everything in them is to be drawn without culling.
    caps
        Those of the section planes, which are drawn last and are not culled.
    """

    geometries: Sequence[Geometry]
    view_resources: Mapping[str, Resource]
    replay: Replay
    reference: tuple[Store, int] | None
    caps: CapDraws | None = field(default=None, kw_only=True)

    @property
    def cull_lists(self) -> list[CullList]:
        """Those that `cull` fills: none on the reference path."""
        return [] if self.reference else [each for geometry in self.geometries for each in geometry.cull_lists]

    def reference_lists(self, key: PassKey) -> list[ReferenceList]:
        """Return those that a pass draws: none unless this is the reference path."""
        if self.reference is None:
            return []
        return [each for geometry in self.geometries for each in geometry.reference_lists(key, self.reference[1])]

    def cull(self, ctx: PassContext, name: str, shadow: bool = False) -> None:
        """Cull for the view in the uniform. Shadow maps have lists of their own, and leave a camera's alone."""
        if self.reference:
            return
        for cull_list in self.cull_lists:
            cull_list.scratch_for(shadow).clear(ctx.encoder)
        compute = ctx.compute_pass(name)
        for geometry in self.geometries:
            geometry.cull(compute, self.view_resources, shadow)
        compute.end()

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
        """Encode a render pass that replays the bundles for a key."""
        bundles = self._bundles(key, {**self.view_resources, **resources})
        if self.caps:
            bundles += self.caps.bundles(key, {**self.view_resources, **resources})
        render = ctx.render_pass(name, colors, depth, viewport)
        if key.kind in _DEPTH_ONLY:
            render.execute_bundles(bundles)
        else:
            self.replay(render, bundles)
        render.end()

    def _bundles(self, key: PassKey, view: Mapping[str, Resource]) -> list[wgpu.GPURenderBundle]:
        if self.reference:
            return [bundle for each in self.geometries for bundle in each.reference_bundles(key, view, *self.reference)]
        return [bundle for geometry in self.geometries for bundle in geometry.bundles(key, view)]
