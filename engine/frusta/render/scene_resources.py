"""One scene's GPU resources on one renderer."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import Gpu
from frusta.gpu.table import SyncPass
from frusta.render.culling.cull_list import CullList
from frusta.render.effects.bloom import Bloom
from frusta.render.geometry.clouds import Clouds
from frusta.render.geometry.earlier import EarlierPose
from frusta.render.geometry.geometry import Geometry
from frusta.render.geometry.lines import WideLines
from frusta.render.geometry.meshes import Meshes
from frusta.render.geometry.points import SizedPoints
from frusta.render.gpu_scene.contents import Contents
from frusta.render.gpu_scene.gpu_scene import GpuScene, SceneChanges
from frusta.render.gpu_scene.groups import DrawGroup
from frusta.render.gpu_scene.meshes import BuildRequest
from frusta.render.passes.background import NO_IMAGE, BackgroundPass
from frusta.render.passes.context import PassContext
from frusta.render.passes.text import TextPass
from frusta.render.sections.caps import CapDraws
from frusta.render.sections.shader import plane_slots
from frusta.render.shading.lighting import Lighting
from frusta.render.shading.textures import GpuImage
from frusta.render.shadows.shadows import Shadows
from frusta.render.splats.passes import SplatPasses
from frusta.render.view import Views
from frusta.scene.scene import Scene
from frusta.scene.section_planes import as_arrays
from frusta.scene.spatial.clipping import Planes

if TYPE_CHECKING:
    from frusta.render.batch.encoder import BatchEncoder
    from frusta.render.compiling.admission import Admission

GEOMETRIES = (Meshes, SizedPoints, WideLines)


class SceneResources:
    """A scene's GPU copy, lighting, geometries and views. Freed with the scene, to which it holds no reference."""

    def __init__(self, gpu: Gpu, reproducible: bool, lighting: Lighting | None = None) -> None:
        self._gpu = gpu
        self.gpu_scene = GpuScene(gpu, reproducible)
        self.lighting = lighting or Lighting(gpu, reproducible)
        self.geometries: list[Geometry] = [kind(gpu, self.gpu_scene, self.lighting) for kind in GEOMETRIES]
        self.clouds = Clouds(gpu, self.gpu_scene, self.lighting)
        self.geometries.append(self.clouds)
        self.shadows: Shadows | None = None
        self.background: BackgroundPass | None = None
        self.bloom: Bloom | None = None
        self.batches: BatchEncoder | None = None
        self.text: TextPass | None = None
        self.splats: SplatPasses | None = None
        self.planes: Planes | None = None
        self.caps: CapDraws | None = None
        self.views = Views()
        self.contents = Contents()
        #: The draw groups that have instances: the same list until they may differ.
        self.groups: list[DrawGroup] = []
        self.admission: Admission | None = None
        #: Whether nothing at all is ready to be drawn, so that nothing need be culled.
        self.all_withheld = False
        #: The textures of things that are still to come, held so that they stay uploaded.
        self.upcoming_images: set[GpuImage] = set()
        #: What the contents include even when the scene does not; see `keep_variants`.
        self.kept = Contents()

    @cached_property
    def earlier(self) -> EarlierPose:
        """What the passes that draw motion read. It is made for the first."""
        return EarlierPose(self._gpu)

    @property
    def cull_lists(self) -> list[CullList]:
        """Those of all geometries."""
        return [cull_list for geometry in self.geometries for cull_list in geometry.cull_lists]

    @property
    def bundles_recorded(self) -> int:
        """How many bundles have been recorded since the start."""
        return sum(geometry.recorder.recorded for geometry in self.geometries)

    @property
    def may_occlude(self) -> bool:
        """Whether there are two things, of which one might hide the other."""
        return sum(cull_list.items.end for cull_list in self.cull_lists) > 1

    def samples(self, texture: wgpu.GPUTexture) -> bool:
        """Return whether a material or the background reads a texture of the host's."""
        behind = self.background and self.background.texture.image.external
        return texture is behind or texture in self.gpu_scene.sampled_textures

    def sync(self, commands: SyncPass, scene: Scene, request: BuildRequest, needs_ids: bool, has_data: bool) -> bool:
        """Upload what changed since the last call, and return whether anything had."""
        changes = self.gpu_scene.sync(commands, scene.store, request)
        has_environment = scene.environment is not None
        environment_shadows = has_environment and scene.environment_shadows
        if not (environment_shadows or scene.light_rows()["shadows"].any()):
            self.shadows = None
        elif self.shadows is None:
            self.shadows = Shadows(self._gpu, self.gpu_scene, self.lighting.atlas)
        if self.shadows:
            self.shadows.sync(commands, scene.store, changes)
        # After the shadows, which mark the movers that the cells then note.
        for geometry in self.geometries:
            geometry.sync(commands, scene.store, changes)
        regrouped = any(page.regrouped is not None for page in changes.pages.values())
        if regrouped or (changes.released and self.contents.margin_px):  # a point size or line width may have changed
            self.clouds.survey()
            self.groups = [group for cull_list in self.cull_lists for group in cull_list.items.used_groups()]
            self.contents = self._with_kept(self.survey(self.groups))
        self.bloom = (self.bloom or Bloom(self._gpu)) if scene.bloom else None
        self.text = (self.text or TextPass(self._gpu, self.gpu_scene)) if scene._text.groups else None
        if self.text:
            self.text.sync(commands, scene._text)
        self._sync_splats(changes)
        self._sync_sections(scene)
        image = None if scene.backdrop and has_environment else scene.background_image
        if image is None and self.contents.shadow_catchers and not (scene.backdrop and has_environment):
            image = NO_IMAGE
        if image is not (self.background and self.background.texture):
            self.background = BackgroundPass(self._gpu, image) if image else None
        self.contents = replace(
            self.contents,
            tinted=scene.store.has_colors or self.kept.tinted,
            backdrop=scene.backdrop,
            splats=self.splats is not None,
            plane_slots=plane_slots(len(scene._enabled_planes)),
            background_image=image is not None,
            ambient_occlusion=has_environment and scene.ambient_occlusion,
            environment_shadows=environment_shadows,
        )
        # In data outputs, debug lines are told from other lines by their id.
        needs_ids = needs_ids or (has_data and self.contents.margin_px > 0)
        self.gpu_scene.sync_appearances(commands, scene.store, needs_ids or self.kept.tinted)
        commands.end()
        return changes.edited

    def follow_host_buffers(self, ctx: PassContext) -> None:
        """Place the instances whose transforms are in the host's buffers, if there are any."""
        if (host_buffers := self.gpu_scene.host_buffers) is not None:
            host_buffers.check()
            compute = ctx.compute_pass("host buffers")
            host_buffers.place(compute, self.gpu_scene.resources())
            for cull_list in self.cull_lists:
                cull_list.fit_hosted(compute)
            if self.shadows:
                self.shadows.follow_hosted(compute)
            compute.end()

    def _sync_splats(self, changes: SceneChanges) -> None:
        if changes.edited and (self.splats or self.gpu_scene.meshes.splats.any()):
            splats = self.splats or SplatPasses(self._gpu, self.gpu_scene)
            splats.sets.sync(changes)
            self.splats = splats if splats.sets.copy_count else None

    def _sync_sections(self, scene: Scene) -> None:
        planes = scene._enabled_planes
        self.planes, self.gpu_scene.is_cut = as_arrays(planes) if planes else None, bool(planes)
        capped = any(plane.cap for plane in planes)
        self.caps = (self.caps or CapDraws(self._gpu, self.gpu_scene, self.lighting)) if capped else None
        if self.caps:
            self.caps.sync(scene)
        if self.shadows:
            self.shadows.section_planes = planes
        if self.text:
            self.text.planes = self.planes

    def keep_variants(self, contents: Contents) -> None:
        """From now on draw surfaces as if some contents were there, so that their coming and going compiles nothing.

        Their own passes are still left out while they are not.
        """
        if not self.gpu_scene.reproducible:
            kept = self.kept
            self.kept = replace(
                kept,
                layered=any(
                    (kept.layered, contents.blended, contents.additive, contents.transmissive, contents.splats)
                ),
                shadow_catchers=kept.shadow_catchers or contents.shadow_catchers,
                margin_px=float(bool(kept.margin_px or contents.margin_px)),
            )
            self.contents = self._with_kept(self.contents)

    def withhold(self, groups: list[DrawGroup], lights: NDArray[Any] | None) -> None:
        """Leave some groups out of every pass, and light the scene by some rows if they are given."""
        withheld = frozenset((group.material_state, group.vertex_layout) for group in groups)
        self.lighting.given_lights, self.all_withheld = lights, 0 < len(groups) == len(self.groups)
        if withheld != self.geometries[0].recorder.withheld:
            for geometry in self.geometries:
                geometry.recorder.withheld = withheld
            self.clouds.survey()
            if self.shadows:
                self.shadows.casters.epoch = object()

    def _with_kept(self, contents: Contents) -> Contents:
        kept = self.kept
        catchers, margin_px = contents.shadow_catchers or kept.shadow_catchers, max(contents.margin_px, kept.margin_px)
        return replace(contents, layered=kept.layered, shadow_catchers=catchers, margin_px=margin_px)

    def survey(self, groups: list[DrawGroup]) -> Contents:
        """Return what some of its draw groups need of a frame."""
        states = self.gpu_scene.materials.states
        used = [states[state] for state in {group.material_state for group in groups}]
        thin = {group.material_state for group in groups if not group.vertex_layout.topology.startswith("triangle")}
        return Contents(
            blended=any(state.alpha_mode == "blend" for state in used),
            additive=any(state.alpha_mode == "additive" for state in used),
            soft=any("SOFT" in state.constants for state in used),
            transmissive=any(state.transmissive for state in used),
            shadow_catchers=any("SHADOW_CATCHER" in state.constants for state in used),
            margin_px=max((1 + self.gpu_scene.materials.widest_px(state) / 2 for state in thin), default=0.0),
        )
