import numpy as np
import pytest
import wgpu
from imgui_bundle import imgui

import frusta as fr
from frusta.viewer.state.scene_image import read_pixels
from support.viewing import area, three_boxes

FUNNEL = 0x24, 0x55, 0x41


@pytest.fixture(scope="module")
def renderer(device):
    with fr.Renderer(size=(64, 64), device=device) as renderer:
        yield renderer


def target(device, format="rgba8unorm", size=(320, 400), usage=wgpu.TextureUsage.RENDER_ATTACHMENT):
    return device.create_texture(size=(*size, 1), format=format, usage=usage | wgpu.TextureUsage.COPY_SRC)


def test_one_overlay_draws_into_several_formats_in_one_encoder_on_a_plain_device(plain_device):
    with fr.Renderer(size=(16, 16), device=plain_device, antialias="none", culling="frustum") as renderer:
        scene, overlay = three_boxes(), fr.Overlay(renderer)
        scene.background = "#808080"
        renderer.render(scene)
        targets = [target(plain_device, format) for format in ("rgba8unorm", "bgra8unorm-srgb")]
        encoder = plain_device.create_command_encoder()
        for scale, texture in zip((1, 0.5), targets, strict=True):
            renderer.draw(scene, None, texture, encoder)
            overlay.scale = scale
            overlay.draw(texture.create_view(), encoder)
        plain_device.queue.submit([encoder.finish()])
        large, small = (read_pixels(plain_device, texture) for texture in targets)
        overlay.close()
    assert area(large[:, 140:], FUNNEL) > 1000
    assert area(small[..., 2::-1], FUNNEL) > 500 and not area(small[:, 140:, 2::-1], FUNNEL)
    assert (large[-10:, :, :3] == 128).all()


def test_the_hosts_imgui_context_is_left_alone(renderer):
    overlay, texture = fr.Overlay(renderer), target(renderer.device)
    overlay.draw(texture)
    assert imgui.get_current_context() is None
    theirs = imgui.create_context()
    try:
        overlay.draw(texture)
        overlay.close()
        assert imgui.get_current_context() is theirs and imgui.get_frame_count() == 0
    finally:
        imgui.destroy_context(theirs)


def test_wrong_targets_are_refused(renderer):
    overlay, device = fr.Overlay(renderer), renderer.device
    with pytest.raises(TypeError, match="texture"):
        overlay.draw(np.zeros((4, 4, 4)))
    with pytest.raises(ValueError, match="RENDER_ATTACHMENT"):
        overlay.draw(target(device, usage=0))
    with pytest.raises(ValueError, match="r32uint"):
        overlay.draw(target(device, "r32uint"))
    with pytest.raises(ValueError, match="scale"):
        overlay.scale = 0
    overlay.draw(tiny := target(device, size=(1, 1)))
    with pytest.raises(TypeError, match="encoder"):
        overlay.draw(tiny, 1)
    tiny.destroy()
    with pytest.raises(ValueError, match="cannot be drawn into"):
        overlay.draw(tiny)
    overlay.close()
    with pytest.raises(ValueError, match="closed"):
        overlay.draw(target(device))
