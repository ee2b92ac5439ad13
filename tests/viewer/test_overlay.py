import json
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
import wgpu
from imgui_bundle import imgui

import frusta as fr
from frusta.viewer.history import History, median_and_p99
from frusta.viewer.picture import read_pixels
from support.viewing import area, three_boxes

FUNNEL = 0x24, 0x55, 0x41


def target(device, format="rgba8unorm", size=(320, 400), usage=wgpu.TextureUsage.RENDER_ATTACHMENT):
    return device.create_texture(size=(*size, 1), format=format, usage=usage | wgpu.TextureUsage.COPY_SRC)


def stats(index, gpu_ms):
    counts = dict.fromkeys(("instances", "in_frustum", "drawn", "triangles", "uploaded_bytes"), np.uint32(7))
    return SimpleNamespace(index=index, cpu_ms=2.0, gpu_ms=gpu_ms, **counts)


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


def test_percentiles_are_by_nearest_rank():
    for count in (1, 2, 100, 180):
        values = np.random.default_rng(count).random(count)
        assert median_and_p99(values) == tuple(np.percentile(values, [50, 99], method="inverted_cdf"))


def test_the_trace_holds_each_frame_once_and_invents_no_gpu_time(tmp_path):
    history = History()
    for frame in (None, stats(1, {"cull": 1.0, "draw": 3.0}), stats(1, {}), stats(2, {}), stats(3, {"draw": 0.5})):
        history.record(frame)
    assert history.cpu_ms.tolist() == [2, 2, 2] and history.gpu_ms.tolist() == [4, 0.5]
    events = json.loads(history.save_trace(tmp_path / "t.json", 'an "adapter"').read_text())["traceEvents"]
    cpu, gpu = ([event for event in events if event["ph"] == "X" and event["tid"] == track] for track in (1, 2))
    assert [event["dur"] for event in cpu] == [2000] * 3
    assert [(event["name"], event["dur"]) for event in gpu] == [("cull", 1000), ("draw", 3000), ("draw", 500)]
    for track in (cpu, gpu):
        assert all(a["ts"] + a["dur"] <= b["ts"] for a, b in pairwise(track))
