"""A driver's sub-pixel precision, measured."""

from functools import cache

import numpy as np

import frusta as fr
from support.targets import make_target, read_target

# Row n has a triangle whose upright edge lies a little less than 2^-(n + 1) pixels right of the pixel's centre. A grid
# of n bits or fewer snaps it onto the centre, which a right edge does not cover.
_ROWS = 12
_SHADER = f"""
@vertex
fn vertex(@builtin(vertex_index) corner: u32, @builtin(instance_index) row: u32) -> @builtin(position) vec4f {{
    let edge = 0.5 + 0.75 * exp2(-f32(row + 1u));
    let at = vec2f(select(edge, 0.0, corner == 1u), f32(row) + 0.5 * f32(corner));
    return vec4f(2.0 * at.x - 1.0, 1.0 - 2.0 * at.y / {_ROWS}.0, 0.5, 1.0);
}}
@fragment
fn fragment() -> @location(0) vec4f {{ return vec4f(1.0); }}
"""


@cache
def subpixel_bits(device):
    """How many bits of a vertex's place within a pixel the rasteriser keeps, up to 12."""
    module, target = device.create_shader_module(code=_SHADER), make_target(device, (1, _ROWS))
    fragment = {"module": module, "targets": [{"format": target.format}]}
    encoder = device.create_command_encoder()
    render = encoder.begin_render_pass(
        color_attachments=[{"view": target.create_view(), "load_op": "clear", "store_op": "store"}]
    )
    render.set_pipeline(device.create_render_pipeline(layout="auto", vertex={"module": module}, fragment=fragment))
    render.draw(3, _ROWS)
    render.end()
    device.queue.submit([encoder.finish()])
    return int(np.count_nonzero(read_target(device, target)[:, 0]))


@cache
def slivers_poke_through(device):
    """Whether, with multisampling and no culling, a face that is seen edge-on can show through a wall in front of it.

    It does on a driver that takes a sample's depth at a slightly different place than its coverage.
    """
    scene = fr.Scene(environment=None, background="black")
    scene.add(fr.Mesh.box((9, 9, 0.1)), fr.Material("black", unlit=True), (0, 0, 1))
    slivers = np.repeat(np.random.default_rng(0).uniform(-1, 1, (200, 1, 3)) * (1, 1, 0), 3, axis=1)
    slivers += np.array([(0, 0, 0), (0.02, 0.9, 0), (0.012, 0.45, -1)])
    scene.add(fr.Mesh(slivers.reshape(-1, 3)), fr.Material(unlit=True, double_sided=True))
    camera = fr.Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=4)
    with fr.Renderer((128, 128), device, culling="none") as renderer:
        return bool(renderer.render(scene, camera).color[..., :3].any())
