"""A scene's shadows from frame to frame: following its edits, and telling which maps are out of date."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager

import numpy as np
import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.table import SyncPass
from frusta.render.gpu_scene.gpu_scene import GpuScene, SceneChanges
from frusta.render.shadows.atlas import ShadowAtlas
from frusta.render.shadows.cache import ShadowCache
from frusta.render.shadows.casters import CasterTracker
from frusta.render.shadows.invalidation import ShadowInvalidation
from frusta.render.shadows.maps import ShadowMap, frustum_planes
from frusta.render.viewpoint import Viewpoint
from frusta.scene.storage.store import Store


class Shadows:
    """What keeps an atlas's maps right. It exists only while the scene has a light that casts shadows."""

    def __init__(self, gpu: Gpu, gpu_scene: GpuScene, atlas: ShadowAtlas) -> None:
        self.atlas = atlas
        self.reproducible = gpu_scene.reproducible
        #: Those of the scene, which its maps are cut by.
        self.section_planes: Hashable = ()
        self.cache = ShadowCache(gpu)
        self.casters = CasterTracker(gpu, gpu_scene)
        self._gpu_scene = gpu_scene
        self._invalidation = ShadowInvalidation()

    def sync(self, commands: SyncPass, store: Store, changes: SceneChanges) -> None:
        """Follow what a sync of the GpuScene did."""
        self.casters.sync(commands, store, changes, self.cache.states)

    def follow_hosted(self, compute: wgpu.GPUComputePassEncoder) -> None:
        """Follow the instances that host buffers have just placed."""
        self.casters.follow_hosted(compute, self.cache.states)

    @contextmanager
    def isolated(self) -> Iterator[None]:
        """Let the frame that is encoded meanwhile neither count on earlier frames having run, nor be counted on."""
        self._forget(list(self.atlas.maps.values()))
        yield
        self._forget(list(self.atlas.maps.values()))

    def stale_maps(
        self, store: Store, camera: Viewpoint | None, settings: Hashable, reference: bool
    ) -> list[ShadowMap]:
        """Return those of the atlas's needed maps that may have pages to draw, the suns' first.

        Parameters
        ----------
        camera
            The one whose receivers decide which pages of the suns' maps are wanted. With None, all are.
        settings
            All else that decides what is drawn into a map.
        reference
            Whether maps are drawn whole and without culling, so that any edit starts them afresh.
        """
        gpu_scene, casters = self._gpu_scene, self.casters
        if self.atlas.local_count:
            self._forget_touched(store)
        shared = (
            settings,
            casters.epoch,
            gpu_scene.meshes.lod_switches,
            reference and (gpu_scene.revision, casters.revision),
        )
        seen = camera and (camera.eye.tobytes(), camera.clip_from_world.tobytes(), camera.size)
        stale = []
        for shadow_map in self.atlas.needed:
            aim = shadow_map.aim
            # A page that was drawn at another place of the window can differ in its last bit.
            shadow_map.rekey((shared, aim.fixed, (reference or self.reproducible) and aim.window))
            wanted = (aim.window, aim.reach, aim.shadow_distance, seen, gpu_scene.revision) if aim.reach else None
            drawn_for = shadow_map.key, casters.unlogged, wanted
            if drawn_for != shadow_map.drawn_for:
                shadow_map.drawn_for = drawn_for
                stale.append(shadow_map)
        return stale

    def _forget_touched(self, store: Store) -> None:
        spheres = self._invalidation.take(store)
        maps = [each for each in self.atlas.maps.values() if each.aim.reach is None and each.drawn_for is not None]
        if spheres is not None and len(spheres) and maps:
            origins = np.array([each.aim.origin for each in maps])
            planes = np.array([frustum_planes(each.aim.clip_from_world) for each in maps])
            heights = (spheres[:, :3] - origins[:, None]) @ planes[..., :3].swapaxes(1, 2) + planes[:, None, :, 3]
            touched = (heights.min(2) >= -spheres[:, 3]).any(1)
            self._forget([each for each, hit in zip(maps, touched, strict=True) if hit])
        elif spheres is None:
            self._forget(maps)

    @staticmethod
    def _forget(maps: list[ShadowMap]) -> None:
        for shadow_map in maps:
            shadow_map.drawn_for = None
