"""Lighting across views, and at the ends of its settings' ranges."""

import numpy as np
import pytest
import wgpu

import frusta as fr
from support.shading import card, dark_scene

CAMERA = fr.Camera.look_at((2, 3, 5), (0, 0, 0))


def everything(scale=1.0):
    scene = card(fr.Material(), size=400 * scale, environment="sky", backdrop=True, fog=fr.Fog(density=0.01 / scale))
    scene.add(fr.Mesh.box(scale), fr.Material("red"), position=(0, 0.5 * scale, 0))
    scene.add_light(fr.DirectionalLight((1, -1, 0.5), shadows=True))
    scene.add_light(fr.SpotLight((0, 3 * scale, 0), intensity=9 * scale**2, shadows=True))
    for x in range(6):
        scene.add_light(fr.PointLight(np.array([x - 3, 0.2, 1]) * scale, 0.2 * scale**2, scale, "blue"))
    return scene


def test_two_views_in_one_encoder_each_get_their_own_light(renderer):
    scene, device = everything(), renderer.device
    usage = wgpu.TextureUsage.RENDER_ATTACHMENT | wgpu.TextureUsage.COPY_SRC
    targets = [device.create_texture(size=(side, 64, 1), format="rgba8unorm", usage=usage) for side in (64, 128)]
    cameras = CAMERA, fr.Camera.look_at((-9, 1, -4), (0, 0, 0))

    def read(target):
        return bytes(device.queue.read_texture({"texture": target}, {"bytes_per_row": 4 * target.width}, target.size))

    alone = []
    for camera, target in zip(cameras, targets, strict=True):
        renderer.draw(scene, camera, target)
        alone.append(read(target))
    encoder = device.create_command_encoder()
    for camera, target in zip(cameras, targets, strict=True):
        renderer.draw(scene, camera, target, encoder)
    device.queue.submit([encoder.finish()])
    assert [read(target) for target in targets] == alone


@pytest.mark.parametrize("scale", [2.0**-12, 2.0**12])
def test_a_scene_looks_the_same_at_any_scale(renderer, scale):
    usual = renderer.render(everything(), CAMERA).color.astype(int)
    scaled = renderer.render(everything(scale), fr.Camera.look_at(CAMERA.eye * scale, (0, 0, 0))).color
    assert np.abs(scaled - usual).max() <= 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "edit",
    [
        lambda scene: setattr(scene, "exposure", 0),
        lambda scene: setattr(scene, "environment_intensity", 1e38),
        lambda scene: setattr(scene, "environment", np.zeros((1, 1, 3))),
        lambda scene: setattr(scene, "fog", fr.Fog(density=1e30)),
        lambda scene: scene.lights[0].update(intensity=1e38),
        lambda scene: scene.lights[1].update(outer_angle=1e-3),
        lambda scene: scene.lights[1].update(outer_angle=90, inner_angle=90),
        lambda scene: scene.lights[1].update(position=(0, 0, 0), range=1e-30),
        lambda scene: scene.lights[2].update(position=(1e30, 0, 0), range=1e38),
        lambda scene: scene.find("card").material.update(roughness=0),
    ],
    ids=range(10),
)
def test_extreme_settings_give_numbers(renderer, edit):
    scene = everything()
    edit(scene)
    assert np.isfinite(renderer.render(scene, CAMERA, outputs=("hdr",)).hdr).all()


def test_shadows_with_nothing_to_cast_them(renderer):
    scene = dark_scene(background="teal")
    scene.add_light(fr.DirectionalLight(shadows=True))
    scene.add_light(fr.PointLight(shadows=True))
    assert (renderer.render(scene, CAMERA).color == (0, 128, 128, 255)).all()
    scene.add(fr.Mesh([(0, 0, 0)], topology="points"), fr.Material(point_size=3))
    assert (renderer.render(scene, CAMERA).color[32, 32] == 255).all()
