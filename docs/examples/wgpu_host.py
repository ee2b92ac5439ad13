"""frusta inside a host's own wgpu frame: its loop, device and encoder, and a pass of its own that uses frusta's depth.

The host draws a sheet of water through a cube. Tab shows the timings.
"""

import glfw
import numpy as np
import wgpu
from wgpu.utils.glfw_present_info import get_glfw_present_info

import frusta as fr

WATER = """
@group(0) @binding(0) var<uniform> clip_from_world: mat4x4f;

@vertex fn vertex(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    let xz = vec2f(vec2u(corner & 1u, corner >> 1u)) * 2.4 - 1.2;
    return clip_from_world * vec4f(xz.x, -0.1, xz.y, 1.0);
}

@fragment fn fragment() -> @location(0) vec4f {
    return vec4f(0.0, 0.2, 1.0, 1.0);
}
"""

# The host's side: a plain device, a window and a pipeline.
device = wgpu.gpu.request_adapter_sync().request_device_sync()
glfw.init()
glfw.window_hint(glfw.CLIENT_API, glfw.NO_API)
window = glfw.create_window(640, 480, "frusta in wgpu", None, None)
context = wgpu.gpu.get_canvas_context(get_glfw_present_info(window))
context.set_physical_size(*glfw.get_framebuffer_size(window))
color_format = context.get_preferred_format(device.adapter)
context.configure(device=device, format=color_format)
shader = device.create_shader_module(code=WATER)
pipeline = device.create_render_pipeline(
    layout="auto",
    vertex={"module": shader},
    primitive={"topology": "triangle-strip"},
    # frusta's depth is reversed: nearer is greater.
    depth_stencil={"format": "depth32float", "depth_write_enabled": False, "depth_compare": "greater"},
    fragment={"module": shader, "targets": [{"format": color_format}]},
)
uniforms = device.create_buffer(size=64, usage="UNIFORM|COPY_DST")
bindings = device.create_bind_group(
    layout=pipeline.get_bind_group_layout(0), entries=[{"binding": 0, "resource": {"buffer": uniforms}}]
)

# frusta's side. Explicit clip planes let the host build the very same projection.
scene = fr.Scene(environment="studio", background="#203040")
scene.add(fr.Mesh.box(), fr.Material(base_color="orangered"))
camera = fr.Camera.look_at((1.5, 1.2, 2.5), (0, 0, 0), near=0.1, far=100)
renderer = fr.Renderer(device=device)
overlay = None


def draw():
    target, encoder = context.get_current_texture(), device.create_command_encoder()
    renderer.draw(scene, camera, target, encoder)

    clip_from_world = camera.clip_from_view(target.size[:2], camera.near, camera.far) @ camera.view_from_world
    device.queue.write_buffer(uniforms, 0, np.ascontiguousarray(clip_from_world.T, np.float32))  # WGSL wants columns
    water = encoder.begin_render_pass(
        color_attachments=[{"view": target.create_view(), "load_op": "load", "store_op": "store"}],
        depth_stencil_attachment={
            "view": renderer.depth_texture.create_view(),
            "depth_load_op": "load",
            "depth_store_op": "store",
        },
    )
    water.set_pipeline(pipeline)
    water.set_bind_group(0, bindings)
    water.draw(4)
    water.end()

    if overlay:
        overlay.draw(target, encoder)
    device.queue.submit([encoder.finish()])


def on_key(window, key, scancode, action, modifiers):
    global overlay
    if key == glfw.KEY_TAB and action == glfw.PRESS:
        overlay = None if overlay else fr.Overlay(renderer)


glfw.set_key_callback(window, on_key)
while not glfw.window_should_close(window):
    if all(size := glfw.get_framebuffer_size(window)):  # a minimised window has no pixels
        context.set_physical_size(*size)
        draw()
        context.present()
    glfw.wait_events_timeout(1 / 60)

renderer.close()
context = None  # the surface must go before its window
glfw.terminate()
