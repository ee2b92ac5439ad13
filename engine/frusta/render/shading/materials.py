"""A scene's materials on the GPU: their numbers in shared tables, and a bind group for each set of textures."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import Gpu
from frusta.gpu.programs import Entries, make_layout
from frusta.gpu.ranges import Ranges
from frusta.render.shading.custom import input_members, surface_code
from frusta.render.shading.custom_vertex import vertex_code
from frusta.render.shading.extras import EXTRAS_BINDING, ExtrasTexture
from frusta.render.shading.layouts import FACTORS
from frusta.render.shading.material_code import FIRST_TEXTURE_BINDING, material_code
from frusta.render.shading.material_data import DetailLayout, pack_factors
from frusta.render.shading.rows import BufferRows, TextureRows
from frusta.render.shading.textures import GpuImage, Sampling, gpu_image, sampler_for
from frusta.render.shading.variants import MaterialVariant, classify
from frusta.scene.assets.material import Material
from frusta.scene.storage.store import Store

# Of a stage's textures, lighting takes five, and the details and depth peeling one each.
_RESERVED_TEXTURES = 7
_Identity = tuple[MaterialVariant, tuple[Sampling, ...], bool, bool]


@dataclass(eq=False)
class MaterialState:
    """What the materials that can share a draw have in common: a variant, `key`, and a set of textures.

    States with equal `key` share their pipelines and `layout`. `users` counts the materials in the state.
    """

    key: MaterialVariant
    alpha_mode: str
    double_sided: bool
    transmissive: bool
    billboard: bool
    #: Whether its points are other than one pixel wide, and so are drawn as quads.
    sized_points: bool
    #: Whether its lines have a width, and so are drawn as triangles.
    wide_lines: bool
    #: The optional members of Fragment that its shaders read.
    needs: frozenset[str]
    details: DetailLayout
    constants: dict[str, bool]
    includes: dict[str, str]
    layout: wgpu.GPUBindGroupLayout
    samplings: tuple[Sampling, ...]
    bind_group: wgpu.GPUBindGroup | None = None
    users: int = 0
    #: Empty while no material is in this state, which frees the textures.
    images: list[GpuImage] = field(default_factory=list)


class MaterialTable:
    """The GPU's copy of a scene's materials, each sorted into a MaterialState.

    Attributes
    ----------
    state_of : int32 array
        Each material's state, or -1 for a free index.
    states : dict
        By id. An id is never used for another state, and is kept for as long as the state's images live.
    version : int
        Rises when the bind group of any state is replaced.
    """

    def __init__(self, gpu: Gpu) -> None:
        self.state_of: NDArray[np.int32] = np.zeros(0, np.int32)
        self.states: dict[int, MaterialState] = {}
        self.version = 0
        self.extras = ExtrasTexture(gpu)
        self._gpu = gpu
        limits = (gpu.limits[f"max-{kind}-per-shader-stage"] for kind in ("sampled-textures", "samplers"))
        self._most_textures = min(limits) - _RESERVED_TEXTURES
        self._ids: dict[_Identity, int] = {}
        self._next_id = 0
        self._idle: set[int] = set()  # textured states that no material is in
        self._external: set[GpuImage] = set()
        self._factors = BufferRows(gpu, FACTORS.dtype, "the material table")
        self._details = TextureRows(gpu, "the material details")
        self._bound = self._factors.buffer, self._details.view
        self._space = Ranges()
        self._spans: dict[int, tuple[int, int]] = {}  # by material, its first detail row and their count
        self._blank: wgpu.GPUTextureView | None = None

    @property
    def factors(self) -> wgpu.GPUBuffer:
        """A row of Factors for each material."""
        return self._factors.buffer

    @property
    def point_sizes(self) -> NDArray[np.float32]:
        """By material. Those that have no row yet are left out."""
        return self._factors.array["point_size"][: len(self.state_of)]

    def sync(self, materials: Sequence[Material | None], changed: NDArray[np.integer[Any]] | None) -> None:
        """Upload the materials at the indices `changed`, or all. If one raises, the table stays as it was."""
        if len(materials) > len(self.state_of):
            self.state_of = np.concatenate([self.state_of, np.full(len(materials) - len(self.state_of), -1, np.int32)])
        indices: list[int] = list(range(len(self.state_of))) if changed is None else changed.tolist()
        present = {i: m for i in indices if i < len(materials) and (m := materials[i]) is not None}
        ids = {index: self._state_for(material) for index, material in present.items()}
        images = {i: [gpu_image(self._gpu, s) for s in self.states[i].samplings] for i in set(ids.values())}
        self._write_numbers(indices, present, ids)

        touched = set(images)
        for index, old in zip(indices, self.state_of[indices].tolist(), strict=True):
            if old >= 0:
                self.states[old].users -= 1
                touched.add(old)
            if index in ids:
                self.states[ids[index]].users += 1
        self.state_of[indices] = [ids.get(index, -1) for index in indices]
        self._rebind(touched, images)
        if self._external or any(image.external for held in images.values() for image in held):
            self._external = {image for state in self.states.values() for image in state.images if image.external}

    def sync_extras(self, store: Store) -> None:
        """Upload the instances' extras, which the states that read them bind."""
        if self.extras.sync(store):
            for state in self.states.values():
                if state.key.reads_extras:
                    self.version += 1
                    state.bind_group = self._bind_group(state)

    def shape_textures(self) -> dict[str, wgpu.GPUTexture]:
        """Return the "details" and "extras" that move vertices: none unless a material's vertices follow them."""
        if not any(state.users and (state.billboard or state.key.vertex) for state in self.states.values()):
            return {}
        return {"details": self._details.view.texture, "extras": self.extras.view.texture}

    def widest_px(self, state: int) -> float:
        """Return the largest point size or line width among a state's materials."""
        if not (self.states[state].sized_points or self.states[state].wide_lines):
            return 1.0
        factors = self._factors.array[np.flatnonzero(self.state_of == state)]
        points_px = 1 if "SCENE_POINTS" in self.states[state].constants else factors["point_size"]  # they have a reach
        # The ends of a line reach a little beyond its width.
        return float(np.maximum(points_px, 1.06 * factors["line_width"]).max(initial=0))

    def check_external(self) -> None:
        """Raise if the host has destroyed a texture in use. Submitting a frame that reads it would abort."""
        for image in self._external:
            image.check()

    def _state_for(self, material: Material) -> int:
        widened = material.point_size != 1 or material.point_units == "scene", material.line_width is not None
        identity = *classify(material, self._most_textures, self._gpu.software), *widened
        found = self._ids.get(identity)
        if found is None:
            state = self._new_state(*identity, material.name)
            found = self._ids[identity] = self._next_id
            self._next_id += 1
            self.states[found] = state
            if state.samplings:
                self._idle.add(found)
        return found

    def _new_state(
        self, variant: MaterialVariant, samplings: tuple[Sampling, ...], sized_points: bool, wide_lines: bool, name: str
    ) -> MaterialState:
        gpu = self._gpu

        def generate() -> tuple[DetailLayout, frozenset[str], dict[str, str]]:
            details = DetailLayout(variant)
            includes = {
                "material_fields": material_code(variant, details),
                "custom_surface": surface_code(gpu, variant, details, name),
                "custom_vertex": vertex_code(gpu, variant, details, name),
            }
            return details, variant.needs, includes | input_members(variant)

        details, needs, includes = gpu.cached(("material code", variant), generate)
        return MaterialState(
            key=variant,
            alpha_mode=variant.alpha_mode,
            double_sided=variant.double_sided,
            transmissive="TRANSMISSION" in variant.features,
            billboard=bool(variant.billboard),
            sized_points=sized_points,
            wide_lines=wide_lines,
            needs=needs,
            details=details,
            constants=dict.fromkeys(variant.features, True),
            includes=includes,
            layout=make_layout(gpu, _entries(len(samplings), variant.reads_extras)),
            samplings=samplings,
        )

    def _write_numbers(self, indices: list[int], present: dict[int, Material], ids: dict[int, int]) -> None:
        for index in indices:
            if index in self._spans:
                self._space.give_back(*self._spans.pop(index))
        starts, detail_rows, detail_values = [], list[int](), []
        for index, material in present.items():
            details, start = self.states[ids[index]].details, 0
            if details.row_count:
                start = self._space.take(details.row_count) or 0
                self._spans[index] = start, details.row_count
                detail_rows += range(start, start + details.row_count)
                detail_values += details.pack(material)
            starts.append(start)
        self._factors.write(list(present), pack_factors(list(present.values()), starts))
        self._details.write(detail_rows, detail_values)

    def _rebind(self, touched: set[int], images: dict[int, list[GpuImage]]) -> None:
        """Hand the states their `images`, drop those whose images are gone, and renew stale bind groups."""
        stale = {number for number in touched | self._idle if self.states[number].bind_group is None}
        for number in touched:
            state = self.states[number]
            wanted = images.get(number, state.images) if state.users else []
            if wanted != state.images:
                state.images = wanted
                stale.add(number)
                (self._idle.discard if wanted else self._idle.add)(number)
        for number in [n for n in self._idle if any(s.image() is None for s in self.states[n].samplings)]:
            state = self.states.pop(number)
            del self._ids[state.key, state.samplings, state.sized_points, state.wide_lines]
            self._idle.remove(number)
            stale.discard(number)
        if self._bound != (self._factors.buffer, self._details.view):
            self._bound = self._factors.buffer, self._details.view
            stale = set(self.states)
        for number in stale:
            state = self.states[number]
            self.version += state.bind_group is not None
            state.bind_group = self._bind_group(state)

    def _bind_group(self, state: MaterialState) -> wgpu.GPUBindGroup:
        resources: list[Any] = [{"buffer": self._factors.buffer}, self._details.view]
        for index, sampling in enumerate(state.samplings):
            view = state.images[index].view if state.images else self._blank_view()
            resources += [view, sampler_for(self._gpu, sampling)]
        entries: list[Any] = [{"binding": binding, "resource": r} for binding, r in enumerate(resources)]
        if state.key.reads_extras:
            entries.append({"binding": EXTRAS_BINDING, "resource": self.extras.view})
        return self._gpu.device.create_bind_group(layout=state.layout, entries=entries)

    def _blank_view(self) -> wgpu.GPUTextureView:
        if self._blank is None:
            self._blank = self._gpu.texture((1, 1), "rgba8unorm").create_view()
        return self._blank


def _entries(textures: int, extras: bool) -> Entries:
    vertex, fragment = wgpu.ShaderStage.VERTEX, wgpu.ShaderStage.FRAGMENT
    entries = {
        "table": {"binding": 0, "visibility": vertex, "buffer": {"type": "read-only-storage"}},
        "details": {"binding": 1, "visibility": fragment, "texture": {"sample_type": "unfilterable-float"}},
    }
    if extras:
        entries["extras"] = {**entries["details"], "binding": EXTRAS_BINDING, "visibility": vertex}
        entries["details"]["visibility"] = vertex | fragment
    for index in range(textures):
        binding = FIRST_TEXTURE_BINDING + 2 * index
        entries[f"image {index}"] = {"binding": binding, "visibility": fragment, "texture": {"sample_type": "float"}}
        entries[f"sampler {index}"] = {"binding": binding + 1, "visibility": fragment, "sampler": {"type": "filtering"}}
    return entries
