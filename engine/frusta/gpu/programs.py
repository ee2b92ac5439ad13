"""Compute kernels and full-screen passes whose resources are bound by their names in the shader."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.prune import prune
from frusta.gpu.rehearsal import Rehearsal, texture_kind
from frusta.gpu.shaders import Constants, assemble, read_bindings

Resource: TypeAlias = wgpu.GPUBuffer | wgpu.GPUTextureView | wgpu.GPUSampler
Pipeline: TypeAlias = wgpu.GPUComputePipeline | wgpu.GPURenderPipeline
Entries = Mapping[str, Mapping[str, Any]]
"""Bind group layout entries, by the name of the shader's variable."""

WORKGROUP = 64
# Workgroups in a row of a dispatch. An axis holds 65,535 at most, so long dispatches are folded into rows.
FOLD = 4096
DISPATCH_WGSL = f"""
const WORKGROUP = {WORKGROUP}u;
const FOLD = {FOLD}u;
fn thread_of(id: vec3u) -> u32 {{ return id.y * FOLD * WORKGROUP + id.x; }}
fn groups_for(threads: u32) -> vec3u {{
    let groups = (threads + WORKGROUP - 1u) / WORKGROUP;
    return vec3u(min(groups, FOLD), (groups + FOLD - 1u) / FOLD, 1u);
}}
"""


def groups_for(threads: int) -> tuple[int, int]:
    """Return the (x, y) workgroup counts that give at least this many threads.

    The kernel includes "dispatch", and gets its thread's linear index from ``thread_of``.
    """
    groups = -(-int(threads) // WORKGROUP)
    return min(groups, FOLD), -(-groups // FOLD)


def make_layout(gpu: Gpu, entries: Entries) -> wgpu.GPUBindGroupLayout:
    """Return a bind group layout. Equal entries give the same object, which is cached on the device."""
    listed = list(entries.values())
    return gpu.cached(("layout", repr(listed)), lambda: gpu.device.create_bind_group_layout(entries=listed))


class Binding:
    """A bind group layout and its bind group, which is created again only when one of its resources is replaced."""

    def __init__(self, gpu: Gpu, entries: Entries) -> None:
        self.layout = make_layout(gpu, entries)
        self._device = gpu.device
        self._entries = entries
        self._bound: tuple[list[Resource], wgpu.GPUBindGroup] | None = None

    def group(self, resources: Mapping[str, Resource]) -> wgpu.GPUBindGroup:
        """Return the bind group for resources by name. Names that the layout lacks are ignored."""
        wanted = [resources[name] for name in self._entries]
        if self._bound is None or self._bound[0] != wanted:
            entries = [
                {"binding": entry["binding"], "resource": {"buffer": r} if isinstance(r, wgpu.GPUBuffer) else r}
                for entry, r in zip(self._entries.values(), wanted, strict=True)
            ]
            self._bound = wanted, self._device.create_bind_group(layout=self.layout, entries=entries)
        return self._bound[1]


class _Program:
    """Base of `Kernel` and `FullScreenPass`: a shader with one bind group, compiled on first use.

    The pipeline is cached on the device. Each instance has a bind group of its own.
    """

    _STAGES = 0

    def __init__(
        self, gpu: Gpu, name: str, constants: Constants | None = None, includes: Mapping[str, str] | None = None
    ) -> None:
        self._gpu = gpu
        self._name = name
        self._constants = dict(constants or {})
        self._includes = {"dispatch": DISPATCH_WGSL, **(includes or {})}
        self._compiled: tuple[Pipeline, Binding] | None = None

    def _pipeline_key(self) -> Hashable:
        """Return what tells this pipeline from others of the same shader text."""
        return None

    def _make(self, layout: wgpu.GPUBindGroupLayout, module: wgpu.GPUShaderModule) -> Pipeline:
        raise NotImplementedError

    def _compile(self) -> tuple[Pipeline, Entries]:
        device, source = self._gpu.device, assemble(self._name, self._constants, self._includes)
        entries = read_bindings(source, 0, self._STAGES)
        layout = make_layout(self._gpu, entries)
        return self._make(layout, device.create_shader_module(label=self._name, code=prune(source))), entries

    def _key(self) -> Hashable:
        return self._name, tuple(self._constants.items()), tuple(self._includes.items()), self._pipeline_key()

    def _rehearse(self, rehearsal: Rehearsal, resources: Mapping[str, Resource]) -> None:
        compiled = partial(self._gpu.cached, self._key(), self._compile)
        kinds = tuple(texture_kind(each) for each in resources.values() if isinstance(each, wgpu.GPUTextureView))
        rehearsal.use(
            self._key(),
            lambda: compiled()[0],
            lambda: [Binding(self._gpu, compiled()[1]).group(resources)],
            kinds,
            kernel=self._STAGES == wgpu.ShaderStage.COMPUTE,
        )

    def _bind(
        self,
        encoder: wgpu.GPUComputePassEncoder | wgpu.GPURenderPassEncoder | Rehearsal,
        resources: Mapping[str, Resource],
    ) -> None:
        if isinstance(encoder, Rehearsal):
            self._rehearse(encoder, resources)
            return
        if self._compiled is None:
            pipeline, entries = self._gpu.cached(self._key(), self._compile)
            self._compiled = pipeline, Binding(self._gpu, entries)
        encoder.set_pipeline(self._compiled[0])
        encoder.set_bind_group(0, self._compiled[1].group(resources))


class Kernel(_Program):
    """A compute shader file with one entry point and its resources in group 0."""

    _STAGES = wgpu.ShaderStage.COMPUTE

    def _make(self, layout: wgpu.GPUBindGroupLayout, module: wgpu.GPUShaderModule) -> Any:
        return self._gpu.pipeline([layout], label=self._name, compute={"module": module})

    def run(
        self, compute: wgpu.GPUComputePassEncoder, resources: Mapping[str, Resource], groups: Sequence[int]
    ) -> None:
        """Dispatch a number of workgroups; see `groups_for`."""
        self._bind(compute, resources)
        compute.dispatch_workgroups(*groups)

    def run_indirect(
        self,
        compute: wgpu.GPUComputePassEncoder,
        resources: Mapping[str, Resource],
        arguments: wgpu.GPUBuffer,
        offset_bytes: int = 0,
    ) -> None:
        """Dispatch with the workgroup counts that an earlier kernel wrote into `arguments`."""
        self._bind(compute, resources)
        compute.dispatch_workgroups_indirect(arguments, offset_bytes)


class FullScreenPass(_Program):
    """A fragment shader that is run for every pixel of the viewport.

    Its file includes "screen.wgsl" and has one fragment entry point. `targets` are the pipeline's colour target states,
    and `state` its other settings, such as ``depth_stencil``. With None for `targets`, no fragment stage is run.
    """

    _STAGES = wgpu.ShaderStage.FRAGMENT

    def __init__(
        self,
        gpu: Gpu,
        name: str,
        targets: Sequence[Mapping[str, Any]] | None,
        constants: Constants | None = None,
        includes: Mapping[str, str] | None = None,
        **state: Any,
    ) -> None:
        super().__init__(gpu, name, constants, includes)
        self._targets = None if targets is None else list(targets)
        self._state = state

    def _pipeline_key(self) -> Hashable:
        return repr((self._targets, self._state))

    def _make(self, layout: wgpu.GPUBindGroupLayout, module: wgpu.GPUShaderModule) -> Any:
        return self._gpu.pipeline(
            [layout],
            label=self._name,
            vertex={"module": module},
            fragment=None if self._targets is None else {"module": module, "targets": self._targets},
            **self._state,
        )

    def draw(self, render: wgpu.GPURenderPassEncoder, resources: Mapping[str, Resource], vertices: int = 3) -> None:
        """Draw into an open render pass: by default the full-screen triangle."""
        self._bind(render, resources)
        render.draw(vertices)


class IndirectPass(FullScreenPass):
    """A shader file with a vertex and a fragment entry point of its own, whose draw a kernel may have sized."""

    _STAGES = wgpu.ShaderStage.VERTEX | wgpu.ShaderStage.FRAGMENT

    def draw_indirect(
        self,
        render: wgpu.GPURenderPassEncoder,
        resources: Mapping[str, Resource],
        arguments: wgpu.GPUBuffer,
        offset_bytes: int,
    ) -> None:
        """Draw with the arguments at an offset."""
        self._bind(render, resources)
        render.draw_indirect(arguments, offset_bytes)
