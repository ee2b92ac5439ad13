"""Where everything was in a view's last frame, for the pass that draws motion."""

from typing import NamedTuple

import numpy as np
import wgpu

from frusta.gpu.context import UNIFORM, Gpu, TextureUsage
from frusta.gpu.programs import Resource
from frusta.gpu.structs import Struct
from frusta.render.gpu_scene.gpu_scene import GpuScene
from frusta.render.layouts import WORLD
from frusta.render.shading.rows import DATA_TEXTURE
from frusta.render.viewpoint import Viewpoint

# `starts` are the texels at which the palette and the morph weights begin. The slots' transforms come first.
EARLIER_VIEW = Struct(
    "EarlierView",
    clip_from_world="mat4x4f",
    axes="mat4x4f",
    eye_hi="vec3f",
    eye_lo="vec3f",
    starts="vec2u",
    width="u32",
    slots_with_extras="u32",
)
# Textures hold the buffers' bytes, because the vertex stage has no storage binding to spare.
_WIDTH, _TEXEL_BYTES = 8192, 16


class KeptPose(NamedTuple):
    """A scene's transforms, skinning matrices and morph weights at one frame, and that frame's viewpoint.

    `shapes` are copies of what `MaterialTable.shape_textures` gave.
    """

    texture: wgpu.GPUTexture
    starts: tuple[int, int]
    viewpoint: Viewpoint
    shapes: dict[str, wgpu.GPUTexture]
    slots_with_extras: int


def keep_pose(
    gpu: Gpu, encoder: wgpu.GPUCommandEncoder, scene: GpuScene, viewpoint: Viewpoint, old: KeptPose | None
) -> KeptPose:
    """Copy the scene's present pose, into the texture of an old one if that has room."""
    shared = scene.resources()
    parts = [(page.resources()["worlds"], len(page) * WORLD.size) for page in scene.pages]
    parts += [(shared[name], shared[name].size) for name in ("palette", "weights")]
    starts = [0, *np.cumsum([size // _TEXEL_BYTES for _, size in parts]).tolist()]
    texture = _with_rows(gpu, old.texture if old else None, -(-starts[-1] // _WIDTH))
    for (buffer, _), start, end in zip(parts, starts, starts[1:], strict=False):
        at = start
        while at < end:  # the rest of a row, whole rows, and a last part of one
            y, x = divmod(at, _WIDTH)
            width, height = min(end - at, _WIDTH - x), 1 if x else max((end - at) // _WIDTH, 1)
            source = {"buffer": buffer, "offset": (at - start) * _TEXEL_BYTES, "bytes_per_row": _WIDTH * _TEXEL_BYTES}
            encoder.copy_buffer_to_texture(source, {"texture": texture, "origin": (x, y, 0)}, (width, height, 1))
            at += width * height
    kept, shapes = old.shapes if old else {}, scene.materials.shape_textures()
    shapes = {name: _copied(gpu, encoder, source, kept.get(name)) for name, source in shapes.items()}
    return KeptPose(
        texture, (starts[-3], starts[-2]), viewpoint, shapes, scene.materials.extras.slot_count * bool(shapes)
    )


class EarlierPose:
    """What geometry/earlier.wgsl reads. Bundles hold it, so each view copies its own pose in."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._uniform = gpu.buffer(EARLIER_VIEW.size, UNIFORM, "the last frame's view")
        self._view = _with_rows(gpu, None, 1).create_view()
        self._shapes = dict.fromkeys(
            ("details", "extras"), gpu.texture((1, 1), "rgba32float", DATA_TEXTURE).create_view()
        )

    def load(self, encoder: wgpu.GPUCommandEncoder, pose: KeptPose | None) -> dict[str, Resource]:
        """Return the shader's resources. Without a pose, every instance counts as new."""
        row = EARLIER_VIEW.pack()
        if pose:
            if (texture := _with_rows(self._gpu, self._view.texture, pose.texture.size[1])) is not self._view.texture:
                self._view = texture.create_view()
            encoder.copy_texture_to_texture({"texture": pose.texture}, {"texture": texture}, pose.texture.size)
            eye, matrix = pose.viewpoint.eye, pose.viewpoint.clip_from_world.T
            eye_hi = np.asarray(eye, np.float32)
            row = EARLIER_VIEW.pack(clip_from_world=matrix, eye_hi=eye_hi, eye_lo=eye - eye_hi, starts=pose.starts)
            row["width"], row["slots_with_extras"] = _WIDTH, pose.slots_with_extras
            for name, source in pose.shapes.items():
                if (copy := _copied(self._gpu, encoder, source, held := self._shapes[name].texture)) is not held:
                    self._shapes[name] = copy.create_view()
            row["axes"][0, :3, :3] = pose.viewpoint.view_from_world
        self._gpu.stage(encoder, self._uniform, row)
        shapes = {f"earlier_{name}": view for name, view in self._shapes.items()}
        return {"earlier_view": self._uniform, "earlier_pose": self._view, **shapes}


def _copied(
    gpu: Gpu, encoder: wgpu.GPUCommandEncoder, source: wgpu.GPUTexture, into: wgpu.GPUTexture | None
) -> wgpu.GPUTexture:
    """Copy a texture into another, or into a new one if that is too small."""
    if into is None or into.size[0] < source.size[0] or into.size[1] < source.size[1]:
        into = gpu.texture(source.size, source.format, DATA_TEXTURE, label="the last frame's parameters")
    encoder.copy_texture_to_texture({"texture": source}, {"texture": into}, source.size)
    return into


def _with_rows(gpu: Gpu, texture: wgpu.GPUTexture | None, rows: int) -> wgpu.GPUTexture:
    if texture is not None and texture.size[1] >= rows:
        return texture
    usage = TextureUsage.TEXTURE_BINDING | TextureUsage.COPY_SRC | TextureUsage.COPY_DST
    return gpu.texture((_WIDTH, 1 << (rows - 1).bit_length()), "rgba32uint", usage, label="the last frame's transforms")
