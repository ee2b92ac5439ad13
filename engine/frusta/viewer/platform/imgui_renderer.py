"""Draws Dear ImGui's output with wgpu.

wgpu's own imgui back end is tied to one target format and rewrites its buffers in place, so it cannot draw twice
into an encoder that a host has yet to submit.
"""

import ctypes
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import wgpu
from imgui_bundle import imgui

from frusta.resources import data_path

SCENE_TEXTURE_ID = 1
"""The imgui texture id that stands for the scene's image."""

_VERTEX = np.dtype([("position", "f4", 2), ("uv", "f4", 2), ("color", "u4")])
_INDEX_FORMAT = "uint16" if imgui.INDEX_SIZE == 2 else "uint32"
_OVER = {
    "color": {"src_factor": "src-alpha", "dst_factor": "one-minus-src-alpha", "operation": "add"},
    "alpha": {"src_factor": "one", "dst_factor": "one-minus-src-alpha", "operation": "add"},
}


class ImguiDrawCommand(NamedTuple):
    """One indexed draw, with its texture id and its scissor rectangle (left, top, right, bottom) in logical pixels."""

    texture: int
    clip: tuple[float, float, float, float]
    index_count: int
    first_index: int
    base_vertex: int


@dataclass(frozen=True)
class ImguiDrawData:
    """A copy of one imgui frame's geometry. The viewer skips painting when it equals the last."""

    size: tuple[float, float]
    vertices: bytes
    indices: bytes
    commands: tuple[ImguiDrawCommand, ...]


class ImguiRenderer:
    """Draws one imgui context's output, and owns its pipelines and textures."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._shader = device.create_shader_module(code=(data_path("shaders") / "viewer/imgui.wgsl").read_text("utf-8"))
        self._sampler = device.create_sampler(mag_filter="linear", min_filter="linear")
        self._layout = device.create_bind_group_layout(
            entries=[
                {"binding": 0, "visibility": wgpu.ShaderStage.FRAGMENT, "texture": {}},
                {"binding": 1, "visibility": wgpu.ShaderStage.FRAGMENT, "sampler": {}},
            ]
        )
        self._pipelines: dict[tuple[str, bool], wgpu.GPURenderPipeline] = {}
        self._textures: dict[int, tuple[wgpu.GPUTexture, wgpu.GPUBindGroup]] = {}
        self._last_id = SCENE_TEXTURE_ID

    def bind(self, texture_id: int, texture: wgpu.GPUTexture) -> None:
        """Make ``texture`` the one that imgui means by ``texture_id``."""
        entries = [{"binding": 0, "resource": texture.create_view()}, {"binding": 1, "resource": self._sampler}]
        self._textures[texture_id] = texture, self._device.create_bind_group(layout=self._layout, entries=entries)

    def collect(self, data: imgui.ImDrawData) -> ImguiDrawData:
        """Copy a finished frame out of imgui, and bring the font atlas up to date."""
        for atlas in data.textures or ():
            if atlas.status != imgui.ImTextureStatus.ok:
                self._update_atlas(atlas)
        vertices, indices, commands = [], [], []
        first_vertex = first_index = 0
        for draw_list in data.cmd_lists:
            vertex_count, index_count = draw_list.vtx_buffer.size(), draw_list.idx_buffer.size()
            if not index_count:
                continue
            vertices.append(ctypes.string_at(draw_list.vtx_buffer.data_address(), vertex_count * imgui.VERTEX_SIZE))
            indices.append(ctypes.string_at(draw_list.idx_buffer.data_address(), index_count * imgui.INDEX_SIZE))
            for command in draw_list.cmd_buffer:
                if command.elem_count:
                    clip = command.clip_rect
                    offsets = first_index + command.idx_offset, first_vertex + command.vtx_offset
                    texture = command.tex_ref.get_tex_id()
                    commands.append(
                        ImguiDrawCommand(texture, (clip.x, clip.y, clip.z, clip.w), command.elem_count, *offsets)
                    )
            first_vertex += vertex_count
            first_index += index_count
        size = data.display_size.x, data.display_size.y
        return ImguiDrawData(size, b"".join(vertices), b"".join(indices), tuple(commands))

    def paint(
        self,
        draw_data: ImguiDrawData,
        target: wgpu.GPUTextureView,
        encoder: wgpu.GPUCommandEncoder,
        *,
        clear: bool = False,
    ) -> None:
        """Encode one render pass that draws the frame, scaled to fill the target."""
        width, height = target.size[:2]
        attachment = {
            "view": target,
            "load_op": "clear" if clear else "load",
            "store_op": "store",
            "clear_value": (0, 0, 0, 1),
        }
        render = encoder.begin_render_pass(color_attachments=[attachment])
        if draw_data.commands:
            buffer = self._upload(draw_data)
            render.set_vertex_buffer(0, buffer)
            render.set_index_buffer(buffer, _INDEX_FORMAT, len(draw_data.vertices))
        scale_x, scale_y = width / draw_data.size[0], height / draw_data.size[1]
        bound = None
        for texture, clip, index_count, first_index, base_vertex in draw_data.commands:
            left, top = max(0, int(clip[0] * scale_x)), max(0, int(clip[1] * scale_y))
            right, bottom = min(width, round(clip[2] * scale_x)), min(height, round(clip[3] * scale_y))
            if right <= left or bottom <= top or texture not in self._textures:
                continue
            if texture != bound:
                bound = texture
                render.set_pipeline(self._pipeline(target.texture, texture == SCENE_TEXTURE_ID))
                render.set_bind_group(0, self._textures[texture][1])
            render.set_scissor_rect(left, top, right - left, bottom - top)
            render.draw_indexed(index_count, 1, first_index, base_vertex, 0)
        render.end()

    def _upload(self, draw_data: ImguiDrawData) -> wgpu.GPUBuffer:
        """Return a new vertex and index buffer. A reused one could be overwritten before the host submits."""
        data = bytearray(draw_data.vertices + draw_data.indices + bytes(-len(draw_data.indices) % 4))
        position = np.frombuffer(data, _VERTEX, len(draw_data.vertices) // _VERTEX.itemsize)["position"]
        position[:, 0] = position[:, 0] * (2 / draw_data.size[0]) - 1
        position[:, 1] = 1 - position[:, 1] * (2 / draw_data.size[1])
        usage = wgpu.BufferUsage.VERTEX | wgpu.BufferUsage.INDEX | wgpu.BufferUsage.COPY_DST
        buffer = self._device.create_buffer(size=len(data), usage=usage)
        self._device.queue.write_buffer(buffer, 0, data)
        return buffer

    def _update_atlas(self, atlas: imgui.ImTextureData) -> None:
        size = atlas.width, atlas.height, 1
        if atlas.status == imgui.ImTextureStatus.want_create:
            self._last_id += 1
            usage = wgpu.TextureUsage.TEXTURE_BINDING | wgpu.TextureUsage.COPY_DST
            self.bind(self._last_id, self._device.create_texture(size=size, format="rgba8unorm", usage=usage))
            atlas.set_tex_id(self._last_id)
        if atlas.status in (imgui.ImTextureStatus.want_create, imgui.ImTextureStatus.want_updates):
            destination = {"texture": self._textures[atlas.tex_id][0]}
            layout = {"bytes_per_row": 4 * atlas.width}
            self._device.queue.write_texture(destination, atlas.get_pixels_array(), layout, size)
            atlas.set_status(imgui.ImTextureStatus.ok)
        elif atlas.status == imgui.ImTextureStatus.want_destroy and atlas.unused_frames > 0:
            self._textures.pop(atlas.tex_id, None)
            atlas.set_tex_id(0)
            atlas.set_status(imgui.ImTextureStatus.destroyed)

    def _pipeline(self, target: wgpu.GPUTexture, is_scene: bool) -> wgpu.GPURenderPipeline:
        key = target.format, is_scene
        if key not in self._pipelines:
            attributes = [
                {"format": kind, "offset": 8 * location, "shader_location": location}
                for location, kind in enumerate(("float32x2", "float32x2", "unorm8x4"))
            ]
            color: dict[str, Any] = {"format": target.format} | ({} if is_scene else {"blend": _OVER})
            self._pipelines[key] = self._device.create_render_pipeline(
                layout=self._device.create_pipeline_layout(bind_group_layouts=[self._layout]),
                vertex={
                    "module": self._shader,
                    "entry_point": "vertex",
                    "buffers": [{"array_stride": _VERTEX.itemsize, "attributes": attributes}],
                },
                fragment={
                    "module": self._shader,
                    "entry_point": "scene_image" if is_scene else "widgets",
                    "constants": {"LINEAR_TARGET": target.format.endswith(("srgb", "float"))},
                    "targets": [color],
                },
            )
        return self._pipelines[key]
