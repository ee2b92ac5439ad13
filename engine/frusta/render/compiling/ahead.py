"""Compiling now all that later frames of a scene may need."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from frusta.gpu.table import SyncPass
from frusta.render.compiling.rehearser import Cast, Rehearser, casts_of
from frusta.render.compiling.upcoming import StandIns, possible_lights
from frusta.render.compiling.warm_up import rehearse_kernels
from frusta.render.gpu_scene.contents import Contents
from frusta.render.gpu_scene.gpu_scene import GpuScene
from frusta.render.gpu_scene.groups import MORPHED, SKINNED, DrawGroup, may_be_merged
from frusta.render.gpu_scene.meshes import BuildRequest
from frusta.render.gpu_scene.prepared_mesh import BuildLevel
from frusta.render.layouts import SPLATTED
from frusta.render.request import FrameRequest
from frusta.render.scene_resources import SceneResources
from frusta.render.state import RendererState


def compile_ahead(
    state: RendererState, requests: Sequence[FrameRequest], upcoming: StandIns, always_tinted: bool
) -> None:
    """Sync a scene as the first request would, and compile what any would need however the scene's things are used."""
    gpu, scene = state.gpu, requests[0].scene
    with state.synced(requests[0]) as (ctx, resources):
        gpu.device.queue.submit([ctx.encoder.finish()])
        others = SceneResources(gpu, reproducible=False, lighting=resources.lighting)
        build = BuildRequest(BuildLevel.PLAIN, wait=True, swap=True, expected_frames=1, new_frame=True, progress=None)
        others.sync(SyncPass(gpu), upcoming.scene, build, needs_ids=False, has_data=False)

        own = _groups(resources.gpu_scene)
        coming = _groups(others.gpu_scene)
        coming += _restyled(own + coming, others.gpu_scene, upcoming)
        meshes = Counter(_merges_with(resources, own) + _merges_with(others, coming))
        casts: list[Cast] = []
        for holder, groups in (resources, own), (others, coming):
            merged = map(may_be_merged, groups, (meshes[each] for each in _merges_with(holder, groups)))
            casts += casts_of(holder, zip(groups, merged, strict=True))
        possible = [
            replace(each.survey(groups), splats=each.splats is not None)
            for each, groups in ((resources, own), (others, coming))
        ]
        for contents in possible:
            resources.keep_variants(contents)
        resources.upcoming_images |= {each for s in others.gpu_scene.materials.states.values() for each in s.images}

        if always_tinted:
            resources.kept = replace(resources.kept, tinted=True)

        rehearser = Rehearser(gpu, state.frames, casts, sides=(1, 2))
        lights = [*possible_lights(scene, upcoming.scene.lights), scene.light_rows()]
        casting = bool(lights[0]["shadows"].any() or resources.shadows)
        rehearse_kernels(gpu, rehearser.rehearsal, requests[0].settings.culling != "none", casting, posed=False)
        variations = list(_variations(resources.contents, possible, always_tinted))
        for request in requests:
            # The passes' own textures grow first, as a driver may compile again for another shape.
            Rehearser(gpu, state.frames, [], sides=()).rehearse(resources, request, variations[0], lights[0])
            for rows, contents in product(lights, variations):
                rehearser.rehearse(resources, request, contents, rows)
            if others.splats:
                own_splats, resources.splats = resources.splats, others.splats
                for contents in variations:
                    rehearser.rehearse(resources, request, replace(contents, splats=True), lights[-1])
                resources.splats = own_splats
        state.compiler.compile(rehearser.rehearsal.uses.values())
        state.frames.free_textures()


def _groups(gpu_scene: GpuScene) -> list[DrawGroup]:
    """Return the group of every node with a mesh, even if it has no instances."""
    keys = np.unique(gpu_scene.node_keys)
    groups = map(gpu_scene.describe, keys[keys >= 0].tolist())
    return [group for group in groups if not group.batch_flags & SPLATTED]  # those have passes of their own


def _restyled(groups: list[DrawGroup], gpu_scene: GpuScene, upcoming: StandIns) -> list[DrawGroup]:
    """Return a group for each loose material on each kind of mesh."""
    kinds = {(group.gpu_mesh.vertex_layout, group.key & (SKINNED | MORPHED)): group.gpu_mesh for group in groups}
    materials, loose = gpu_scene.materials, set(upcoming.materials)
    states = {int(materials.state_of[i]) for i, each in enumerate(upcoming.scene.store.materials) if each in loose}
    return [
        DrawGroup.of(gpu_mesh.id << 32 | number << 2 | posed, gpu_mesh, materials.states[number])
        for ((_, posed), gpu_mesh), number in product(kinds.items(), states)
    ]


def _merges_with(resources: SceneResources, groups: list[DrawGroup]) -> list[object]:
    """Return for each group a value that it shares with those that it could be merged with."""
    states = resources.gpu_scene.materials.states
    return [(states[each.material_state].key, each.vertex_layout, each.mergeable_triangles > 0) for each in groups]


def _variations(now: Contents, possible: Sequence[Contents], always_tinted: bool) -> Iterator[Contents]:
    """Yield the contents that differ in their pipelines, as things come and go: the fullest first."""

    def held(name: str) -> bool:
        return any(getattr(each, name) for each in possible)

    most = replace(now, transmissive=held("transmissive"), soft=held("soft"))
    for blended, additive, tinted in product(*[(True, False)] * 3):
        if blended <= held("blended") and additive <= held("additive") and tinted >= (now.tinted or always_tinted):
            yield replace(most, tinted=tinted, blended=blended, additive=additive)
