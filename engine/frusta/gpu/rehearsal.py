"""Finding out which pipelines a frame would use, without compiling or running any."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, Self, cast

import wgpu

from frusta.gpu.context import UNIFORM, Gpu

# Enough for the least size of nearly any binding, and not too much for a uniform.
_BLANK_BYTES = 1 << 14


class PassFormats(NamedTuple):
    """The formats of a render pass's attachments."""

    colors: tuple[str, ...]
    depth: str | None
    samples: int


class PipelineUse(NamedTuple):
    """A pipeline, and all that it takes to use it once.

    Attributes
    ----------
    key
        Under which `Gpu.cached` keeps it.
    compile
        Returns it. Any thread may call this.
    groups
        Returns its bind groups, once it is compiled.
    formats
        None for a kernel.
    """

    key: Hashable
    compile: Callable[[], Any]
    groups: Callable[[], Sequence[wgpu.GPUBindGroup]]
    formats: PassFormats | None


class Rehearsal:
    """Stands in for a command encoder and its passes. It drops every command, and gathers the `uses` of pipelines."""

    def __init__(self) -> None:
        self.uses: dict[Hashable, PipelineUse] = {}
        self._formats: PassFormats | None = None

    @property
    def encoder(self) -> Any:
        """Itself, for where one of wgpu's encoders is expected."""
        return self

    def begin_render_pass(self, *, color_attachments: Any, depth_stencil_attachment: Any = None, **_: Any) -> Self:
        """Note the formats."""
        colors = [cast("wgpu.GPUTexture", each["view"].texture) for each in color_attachments]
        depth = depth_stencil_attachment and depth_stencil_attachment["view"].texture
        samples = (depth or colors[0]).sample_count
        self._formats = PassFormats(tuple(each.format for each in colors), depth and depth.format, samples)
        return self

    def begin_compute_pass(self, **_: Any) -> Self:
        """Do nothing."""
        return self

    def use(
        self,
        key: Hashable,
        compile_pipeline: Callable[[], Any],
        groups: Callable[[], Sequence[wgpu.GPUBindGroup]],
        textures: Hashable,
        kernel: bool = False,
    ) -> None:
        """Note a kernel, or a pipeline of the open pass. A driver may compile it again for other `textures`."""
        self.uses[key, textures] = PipelineUse(key, compile_pipeline, groups, None if kernel else self._formats)

    def __getattr__(self, name: str) -> Callable[..., None]:
        return _drop


def blank_buffers(gpu: Gpu) -> dict[str, wgpu.GPUBuffer]:
    """Return a mapping that has a buffer of zeros for any name."""
    return defaultdict(lambda: gpu.buffer(_BLANK_BYTES, UNIFORM))


def texture_kind(view: wgpu.GPUTextureView) -> Hashable:
    """Return what Mesa's software rasteriser builds into a shader that reads a texture."""
    texture = view.texture
    return texture.format, texture.mip_level_count > 1, *(side.bit_count() == 1 for side in texture.size)


def _drop(*_: Any, **__: Any) -> None:
    pass
