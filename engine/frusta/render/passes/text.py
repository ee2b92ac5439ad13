"""Text labels: their bitmaps on the GPU, and the pass that draws them into a layer to go over the finished picture."""

from typing import Any

import numpy as np
import wgpu

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import IndirectPass
from frusta.gpu.ranges import Ranges
from frusta.gpu.structs import Struct
from frusta.gpu.table import SyncPass, Table, row_indices
from frusta.render.geometry.pass_key import DEPTH_FORMAT
from frusta.render.gpu_scene.gpu_scene import GpuScene
from frusta.render.layouts import INCLUDES
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.targets import TexturePool
from frusta.render.viewpoint import Viewpoint
from frusta.scene.base.transforms import transform_points
from frusta.scene.base.values import Array
from frusta.scene.camera import Camera
from frusta.scene.scene import Scene
from frusta.scene.section_planes import MOST_SECTION_PLANES
from frusta.scene.spatial.clipping import Planes
from frusta.scene.storage.columns import grown
from frusta.scene.storage.rows import NONE
from frusta.scene.text.table import TEXT_LABEL, TextTable

_LABEL = Struct.from_dtype("Label", TEXT_LABEL)
# As TextBitmap. Its pixels are in `words` words from `start`, two to each.
_BITMAP = Struct("Bitmap", size="vec2i", origin="vec2i", box="vec2i", start="u32", words="u32")
_VIEW = Struct(
    "TextView",
    clip_from_world="mat4x4f",
    eye_hi="vec3f",
    zero="u32",
    eye_lo="vec3f",
    layers="u32",
    image_size="vec2f",
    tile_origin="vec2f",
    size="vec2f",
    depth_decode="vec2f",
    shown_depths="vec2f",
    pixels_per_unit="f32",
    orthographic="u32",
    depth_scale="u32",
    section_planes=f"array<vec4f, {MOST_SECTION_PLANES}>",  # as in View
)
_OVER = {"operation": "add", "src_factor": "one", "dst_factor": "one-minus-src-alpha"}
_FORMAT = "rgba8unorm"
_MOST_SINGLE_WRITES = 64


class TextPass:
    """One scene's labels. Each is one quad with its own bitmap, which is drawn again only when its text changes."""

    def __init__(self, gpu: Gpu, gpu_scene: GpuScene) -> None:
        self._gpu, self._gpu_scene = gpu, gpu_scene
        self._labels, self._bitmaps = Table(gpu, _LABEL.size, "the labels"), Table(gpu, _BITMAP.size, "the labels")
        self._coverage, self._projected = Table(gpu, 4, "the labels' bitmaps"), Table(gpu, 16, "the labels")
        self._bitmap_rows, self._words = np.zeros(0, _BITMAP.dtype), np.zeros(0, np.uint32)
        self._space = Ranges()
        self._cursors = -1, -1
        self._count = 0
        #: The scene's section planes, if it has any.
        self.planes: Planes | None = None
        self._uniform = gpu.buffer(_VIEW.size, UNIFORM, "the labels' view")
        self._programs: dict[tuple[bool, bool, bool], IndirectPass] = {}

    def sync(self, commands: SyncPass, table: TextTable) -> None:
        """Upload the labels that have changed."""
        cursors, self._cursors = self._cursors, (table.changed.head, table.redrawn.head)
        if cursors != self._cursors:
            self._count, redrawn = table.count, table.redrawn.since(cursors[1])
            self._draw_bitmaps(table, row_indices(redrawn, table.count))
            self._labels.upload(commands, table.rows[: table.count], table.changed.since(cursors[0]))
            self._bitmaps.upload(commands, self._bitmap_rows[: table.count], redrawn)

    def project(self, ctx: PassContext, scene: Scene, camera: Camera, viewpoint: Viewpoint) -> float:
        """Find the labels' pixels through a lens, of which shaders know no model. Return its focal length."""
        rows = scene._text.rows[: self._count]
        positions, attached = rows["position"].copy(), np.flatnonzero(rows["node"] != NONE)
        if len(attached):
            matrices = scene.store.world_matrices(rows["node"][attached].astype(np.intp))
            positions[attached] = transform_points(matrices, positions[attached])
        with np.errstate(all="ignore"):
            x, y, depth = camera.project(np.nan_to_num(positions), viewpoint.whole.size).T
            # As lens/depth_buffer.wgsl has it.
            z = (viewpoint.near / depth - viewpoint.near / viewpoint.far) / (1 - viewpoint.near / viewpoint.far)
            places = np.column_stack([x, y, z, z]).astype(np.float32)
        places[~np.isfinite(places).all(axis=1)] = -1
        self._projected.reserve(len(places))
        if len(places):
            self._gpu.stage(ctx.encoder, self._projected.buffer, places)
        return float(camera.intrinsics(viewpoint.whole.size)[1, 1])

    def encode(
        self,
        ctx: PassContext,
        textures: TexturePool,
        viewpoint: Viewpoint,
        depth: wgpu.GPUTextureView,
        lens_focal_px: float | None = None,
    ) -> wgpu.GPUTextureView:
        """Return the layer: premultiplied sRGB. With a lens, `project` comes first."""
        whole = viewpoint.whole  # which is not jittered, and puts a label on the same pixel in every tile
        eye_hi = whole.eye.astype(np.float32)
        row = _VIEW.pack(
            clip_from_world=whole.clip_from_world.T,
            eye_hi=eye_hi,
            eye_lo=whole.eye - eye_hi,
            layers=whole.layers,
            image_size=whole.size,
            tile_origin=viewpoint.tile.drawn[:2] if viewpoint.tile else 0,
            size=viewpoint.size,
            depth_decode=whole.depth_decode,
            shown_depths=np.where(whole.fitted, (-1e30, 1e30), (0, 1)),  # the bounds leave labels out
            pixels_per_unit=lens_focal_px or whole.pixels_per_unit,
            orthographic=whole.orthographic,
            depth_scale=depth.size[0] // viewpoint.size[0],
        )
        if self.planes:
            about_eye = np.column_stack([self.planes.normals, self.planes.heights(whole.eye)])
            row["section_planes"][0, : len(about_eye)] = about_eye
        self._gpu.stage(ctx.encoder, self._uniform, row)
        resources = {
            "view": self._uniform,
            "labels": self._labels.buffer,
            "bitmaps": self._bitmaps.buffer,
            "coverage": self._coverage.buffer,
            "projected": self._projected.buffer,
            "node_worlds": self._gpu_scene.resources()["node_worlds"],
        }
        layer = textures.get("text", viewpoint.size, _FORMAT)
        render = ctx.render_pass(
            "text", [Attachment(layer)], Attachment(textures.get("text", viewpoint.size, DEPTH_FORMAT))
        )
        program = self._program(depth.texture.sample_count > 1, lens_focal_px is not None)
        program.draw(render, {**resources, "scene_depth": depth}, 6 * self._count)
        render.end()
        return layer

    def _program(self, multisampled: bool, projected: bool) -> IndirectPass:
        if (variant := (multisampled, projected, self.planes is not None)) not in self._programs:
            kind = "texture_multisampled_2d" if multisampled else "texture_2d"
            declared = f"{_LABEL.wgsl}{_BITMAP.wgsl}{_VIEW.wgsl}"
            declared += f"@group(0) @binding(6) var scene_depth: {kind}<f32>; // unfilterable\n"
            depth: Any = {"format": DEPTH_FORMAT, "depth_write_enabled": True, "depth_compare": "greater-equal"}
            self._programs[variant] = IndirectPass(
                self._gpu,
                "passes/text.wgsl",
                [{"format": _FORMAT, "blend": {"color": _OVER, "alpha": _OVER}}],
                {"PROJECTED": projected, "SECTION_PLANES": MOST_SECTION_PLANES * variant[2]},
                {**INCLUDES, "text_layouts": declared},
                depth_stencil=depth,
            )
        return self._programs[variant]

    def _draw_bitmaps(self, table: TextTable, indices: Array) -> None:
        from frusta.scene.text.bitmaps import draw_text  # A scene without text does not load HarfBuzz.

        self._bitmap_rows = grown(self._bitmap_rows, table.count)
        for start, words in self._bitmap_rows[indices][["start", "words"]].tolist():
            if words:
                self._space.give_back(start, words)
        self._bitmap_rows[indices] = 0
        indices = indices[table.texts[indices] != ""]
        rows, written = table.rows[indices], []
        styles = rows["size"].tolist(), rows["outline_width"].tolist(), rows["anchor"][:, 0].tolist()
        for index, *style in zip(indices.tolist(), *styles, strict=True):
            coverage, origin, box = draw_text(table.texts[index], table.fonts[index], *style)
            words = -(-coverage.size // 4)
            start = self._space.take(words) or 0
            self._words = grown(self._words, start + words)
            self._words[start : start + words].view(np.uint8)[: coverage.size] = coverage.ravel()
            self._bitmap_rows[index] = coverage.shape[1::-1], origin, box, start, words
            written.append((start, start + words))
        if self._coverage.reserve(self._space.end) or len(written) > _MOST_SINGLE_WRITES:
            written = [(0, self._space.end)]
        for start, end in written:
            self._gpu.write(self._coverage.buffer, self._words[start:end], 4 * start)
