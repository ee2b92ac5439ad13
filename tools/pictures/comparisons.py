"""The pictures of docs/look.md that show one scene with two or more settings, side by side."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import frusta as fr

Panel = Callable[[], np.ndarray]
SIZE = (320, 200)
PROPS_CAMERA = fr.Camera.look_at((0.8, 1.1, 4), (0, 0.55, 0), fov_y=30)
INK = """
fn effect(pixel: vec2i, params: Params) -> vec4f {
    let n = normal_at(pixel);
    let bend = distance(n, normal_at(pixel + vec2i(1, 0))) + distance(n, normal_at(pixel + vec2i(0, 1)));
    return mix(color_at(pixel), vec4f(0.0, 0.0, 0.0, 1.0), smoothstep(0.3, 1.0, bend));
}
"""


def still_life() -> fr.Scene:
    """A table, a ball and some blocks in a corner, under the built-in sky."""
    scene, box = fr.Scene("sky", background="white", environment_intensity=1.6), fr.Mesh.box()
    plaster, wood, paint = (fr.Material(color, metallic=0, roughness=0.7) for color in ("#c8c4bc", "#a87848", "teal"))
    scene.add(box, plaster, (0, -0.1, 0), scale=(30, 0.2, 30))
    scene.add(box, plaster, (0, 2, -1.3), scale=(30, 4, 0.2))
    scene.add(box, wood, (-0.5, 0.8, -0.5), scale=(1.6, 0.08, 1))
    for x, z in ((-1.2, -0.9), (0.2, -0.9), (-1.2, -0.1), (0.2, -0.1)):
        scene.add(box, wood, (x, 0.4, z), scale=(0.08, 0.8, 0.08))
    for step in range(3):
        scene.add(box, paint, (1.2, 0.12 + 0.24 * step, -0.6 - 0.15 * step), scale=(0.8, 0.24, 1.2 - 0.3 * step))
    scene.add(fr.Mesh.sphere(), fr.Material("tomato", metallic=0, roughness=0.3), (0.4, 0.3, 0.6), scale=0.6)
    scene.camera = fr.Camera.look_at((1.8, 1.7, 3.2), (0.1, 0.35, 0), fov_y=36)
    return scene


def sunlit() -> fr.Scene:
    """The same under a panorama with a blue sky and a sun."""
    scene, panorama = still_life(), np.full((128, 256, 3), (0.2, 0.26, 0.38))
    panorama[34:36, 30:32] = 500, 450, 360
    scene.environment = panorama
    return scene


def lamps() -> fr.Scene:
    """The same at dusk, with three glowing balls."""
    scene = still_life()
    scene.environment_intensity = 0.25
    for x, color in ((-1.0, (1, 0.1, 0.02)), (-0.5, (0.1, 1, 0.1)), (0.0, (0.05, 0.2, 1))):
        glowing = fr.Material("black", emissive=color, emissive_strength=12)
        scene.add(fr.Mesh.sphere(), glowing, (x, 0.94, -0.3), scale=0.2)
        scene.add_light(fr.PointLight(position=(x, 1.1, -0.8), color=color, intensity=2))
    return scene


def neon() -> fr.Scene:
    """The same at night, without the lights, and with two glowing tubes on the wall."""
    scene = lamps()
    for light in list(scene.lights):
        scene.remove_light(light)
    for y, color in ((0.95, (1, 0.1, 0.6)), (1.15, (0.1, 0.7, 1))):
        glowing = fr.Material("black", emissive=color, emissive_strength=12)
        scene.add(fr.Mesh.box(), glowing, (1.1, y, -1.15), scale=(1.1, 0.04, 0.04))
    return scene


def props() -> fr.Scene:
    """A ball and a block in the sun, with no ground."""
    scene, paint = fr.Scene("sky", background="white"), fr.Material("tomato", metallic=0, roughness=0.3)
    scene.add_light(fr.DirectionalLight(direction=(-1, -1.2, 0.3), intensity=3, shadows=True))
    scene.add(fr.Mesh.sphere(), paint, (0.6, 0.4, 0.3), scale=0.8)
    scene.add(fr.Mesh.box(0.7), fr.Material("teal", metallic=0), (-0.6, 0.35, 0))
    scene.camera = PROPS_CAMERA.replace(layers=1)
    return scene


def props_on_the_beach() -> fr.Scene:
    """The same before the beach, over a shadow catcher on a layer of its own."""
    scene = props()
    scene.background_image, scene.ambient_occlusion, scene.environment_shadows = beach(), True, True
    scene.add(fr.Mesh.plane(12), fr.Material(shadow_catcher=True), layers=2, casts_shadow=False)
    return scene


def beach() -> np.ndarray:
    """Sky, sea and grainy sand, to stand in for a photograph."""
    rows = np.linspace(0, 1, SIZE[1])
    stops = (0, 0.22, 0.23, 0.36, 0.39, 1)
    colors = [(110, 160, 225), (215, 228, 240), (40, 100, 140), (90, 170, 175), (205, 188, 150), (228, 206, 165)]
    column = np.stack([np.interp(rows, stops, channel) for channel in np.transpose(colors)], axis=-1)
    grain = np.random.default_rng(0).normal(0, 5, (SIZE[1], SIZE[0], 1)) * rows[:, None, None]
    return (column[:, None] + grain).clip(0, 255).astype(np.uint8)


def lit(light: fr.DirectionalLight | fr.PointLight | fr.SpotLight) -> fr.Scene:
    """The still life at dusk, with one light."""
    scene = still_life()
    scene.environment_intensity = 0.15
    scene.add_light(light)
    return scene


def balls() -> fr.Scene:
    """A mirror and a matte ball before the environment."""
    scene = fr.Scene(backdrop=True)
    scene.add(fr.Mesh.sphere(0.5, 64), fr.Material(metallic=1, roughness=0.03), (-0.6, 0, 0))
    scene.add(fr.Mesh.sphere(0.5, 64), fr.Material(roughness=0.8), (0.6, 0, 0))
    scene.camera = fr.Camera.look_at((0, 0.2, 2.6), (0, 0, 0), fov_y=36)
    return scene


def ball_before_checks(material: fr.Material) -> fr.Scene:
    scene = fr.Scene()
    checks = fr.Texture(np.where(np.eye(2), 70, 130).astype(np.uint8), filter="nearest", scale=(8, 8))
    scene.add(fr.Mesh.plane(3), fr.Material(base_color_texture=checks, unlit=True), (0, 0, -1), fr.euler(x=90))
    scene.add(fr.Mesh.sphere(0.5, 64), material)
    scene.camera = fr.Camera.look_at((0, 0, 3), (0, 0, 0), fov_y=24)
    return scene


def draw(build: Callable[[], fr.Scene], size: tuple[int, int] = SIZE, **settings: Any) -> np.ndarray:
    """Draw a scene with some attributes of it or of the renderer set."""
    scene = build()
    with fr.Renderer(size, reproducible=settings.get("antialias") != "taa") as renderer:
        for name, value in settings.items():
            setattr(renderer if hasattr(renderer, name) else scene, name, value)
        return renderer.render(scene).color


def pair(build: Callable[[], fr.Scene], on: dict[str, Any], both: dict[str, Any] | None = None) -> list[Panel]:
    """Two panels: with the settings `both`, and with `on` as well."""
    return [partial(draw, build, **(both or {})), partial(draw, build, **(both or {}) | on)]


LIGHTS = [
    fr.DirectionalLight((1, -1.2, -0.7), 3, shadows=True),
    fr.PointLight((0.5, 1.3, 0.5), 5, shadows=True),
    fr.SpotLight((-0.5, 2.5, 1.5), (0.6, -2.2, -1.5), 25, inner_angle=15, outer_angle=22, shadows=True),
]
LATTICE = fr.Texture(np.stack([np.ones((64, 64)), (np.indices((64, 64)) < 24).any(0)], -1), scale=(10, 5))
TRANSPARENT = [
    fr.Material("tomato"),
    fr.Material("tomato", alpha_mode="mask", base_color_texture=LATTICE, double_sided=True),
    fr.Material("#ff634780", alpha_mode="blend"),
    fr.Material("#ff634780", alpha_mode="additive"),
    fr.Material("#ffd0c8", roughness=0, transmission=1, thickness=0.6),
]


# Each row is written to look-NAME.jpg.
COMPARISONS: dict[str, list[Panel]] = {
    "transparency": [partial(draw, partial(ball_before_checks, material), (128, 128)) for material in TRANSPARENT],
    "environment": pair(balls, {"environment": "sky"}),
    "lights": [partial(draw, partial(lit, light), (240, 160)) for light in LIGHTS],
    "fog": pair(still_life, {"fog": fr.Fog("white", 0.3, 2.5)}),
    "ambient-occlusion": pair(still_life, {"ambient_occlusion": True}),
    "environment-shadows": pair(sunlit, {"environment_shadows": True}),
    "samples": pair(still_life, {"samples": 64}, {"ambient_occlusion": True, "environment_shadows": True}),
    "agx": pair(lamps, {"tone_mapping": "agx"}),
    "background-image": pair(props, {"background_image": beach()}),
    "shadow-catcher": pair(props_on_the_beach, {"camera": PROPS_CAMERA.replace(layers=3)}, {"samples": 32}),
    "taa": pair(still_life, {"antialias": "taa"}, {"antialias": "none"}),
    "bloom": pair(neon, {"bloom": 0.3}),
    "effect": pair(still_life, {"effects": [fr.Effect(INK, reach_px=1, needs=("normal",))]}),
}
