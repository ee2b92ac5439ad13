"""What each shading feature costs: one scene that fills the picture, with one feature at a time."""

import time

import numpy as np
from harness import Bench, median_ms

import frusta as fr

SUN = (0.5, -1, -0.4)
STRIPES = """
fn surface(base: Surface, at: SurfaceInput, params: Params) -> Surface {
    var s = base;
    s.roughness = 0.5 + 0.4 * sin(at.position.x * params.frequency);
    return s;
}
"""
VIGNETTE = """
fn effect(pixel: vec2i, params: Params) -> vec4f {
    let off_centre = vec2f(pixel) / vec2f(image_size()) - 0.5;
    return color_at(pixel) * vec4f(vec3f(1.0 - dot(off_centre, off_centre)), 1.0);
}
"""


def sunny() -> np.ndarray:
    panorama = np.full((128, 256, 3), 0.3)
    panorama[34:36, 30:32] = 500
    return panorama


def noise(side: int = 512) -> fr.Texture:
    return fr.Texture(np.random.default_rng(0).integers(100, 256, (side, side, 4), dtype=np.uint8))


def small_lights(count: int) -> list[fr.PointLight]:
    places = np.random.default_rng(0).uniform((-10, 0.2, -10), (10, 0.6, 10), (count, 3))
    return [fr.PointLight(place, 0.3, 1.0) for place in places]


def cases() -> dict[str, dict]:
    """Settings of the material, scene and camera, further lights, the ground's material, and whether things move."""
    five = ("base_color", "metallic_roughness", "normal", "occlusion", "emissive")
    point, spot = fr.PointLight((0, 4, 0), 40, shadows=True), fr.SpotLight((0, 12, 0), intensity=300, shadows=True)
    return {
        "one sun": {},
        "unlit": {"material": {"unlit": True}},
        "base colour texture": {"material": {"base_color_texture": noise()}},
        "all five textures": {"material": {"emissive": (0.1,) * 3, **{f"{slot}_texture": noise() for slot in five}}},
        "ior and specular": {"material": {"ior": 1.8}},
        "clear coat": {"material": {"clearcoat": 1}},
        "sheen": {"material": {"sheen_color": (1, 1, 1), "sheen_roughness": 0.5}},
        "rough glass with volume": {"material": {"transmission": 1, "thickness": 0.5}},
        "cut-out": {"material": {"alpha_mode": "mask"}},
        "blend": {"material": {"alpha_mode": "blend", "base_color": (1, 1, 1, 0.5)}},
        "surface function": {"material": {"surface": STRIPES, "params": {"frequency": 3}}},
        "environment": {"scene": {"environment": "studio"}},
        "environment and backdrop": {"scene": {"environment": "sky", "backdrop": True}},
        "ACES": {"scene": {"tone_mapping": "aces"}},
        "fog": {"scene": {"fog": fr.Fog()}},
        "one point light": {"lights": [fr.PointLight((0, 4, 0), 40)]},
        "1,000 small lights": {"lights": small_lights(1000)},
        "sun shadows, still": {"shadows": True},
        "sun shadows, moving": {"shadows": True, "moving": True},
        "spot light with shadows, moving": {"lights": [spot], "moving": True},
        "point light with shadows, moving": {"lights": [point], "moving": True},
        "fxaa": {"antialias": "fxaa"},
        "msaa": {"antialias": "msaa"},
        "ssaa": {"antialias": "ssaa"},
        "lens distortion": {"antialias": "msaa", "camera": {"distortion": (-0.1, 0.02, 0.001, 0.001)}},
        "fisheye": {"antialias": "msaa", "camera": {"lens": "fisheye", "fov_y": 120}},
        "panorama": {"antialias": "msaa", "camera": {"lens": "equirectangular"}},
        "taa": {"antialias": "taa"},
        "environment and ambient occlusion": {"scene": {"environment": "studio", "ambient_occlusion": True}},
        "environment and its sun's shadows": {"scene": {"environment": sunny(), "environment_shadows": True}},
        "bloom": {"scene": {"bloom": 0.3}},
        "user effect": {"scene": {"effects": [fr.Effect(VIGNETTE)]}},
        "sun shadows on a shadow catcher": {"shadows": True, "ground": fr.Material(shadow_catcher=True)},
    }


def measure(name: str, size: list[int], frames: int) -> dict[str, float]:
    case = cases()[name]
    scene = fr.Scene(**{"environment": None, **case.get("scene", {})})
    for light in [fr.DirectionalLight(SUN, shadows=case.get("shadows", False)), *case.get("lights", [])]:
        scene.add_light(light)
    material = fr.Material(**{"base_color": (0.7, 0.7, 0.7), **case.get("material", {})})
    scene.add(fr.Mesh.plane(40), case.get("ground", material))
    places = np.insert(np.indices((10, 10)).reshape(2, -1).T * 2.0 - 9, 1, 0.5, axis=1)
    balls = scene.add_instances(fr.Mesh.sphere(0.5, 16), material, positions=places)
    camera = fr.Camera.look_at((0, 12, 9), (0, 0, 0), **case.get("camera", {}))

    with fr.Renderer(size=tuple(size), antialias=case.get("antialias", "none")) as renderer:

        def frame() -> None:
            if case.get("moving"):
                places[:, 0] += 0.01
                balls.update(positions=places)
            renderer.render(scene, camera)

        start = time.perf_counter()
        frame()
        return {"first_ms": 1e3 * (time.perf_counter() - start), "frame_ms": median_ms(frame, frames, warm_up=2)}


def preparation() -> dict[str, float]:
    from frusta.gpu.context import Gpu
    from frusta.gpu.device import open_device
    from frusta.render.shading.environment import Environment
    from frusta.render.shading.materials import MaterialTable

    gpu, rng = Gpu(open_device()), np.random.default_rng(0)
    materials, panorama = [fr.Material(color) for color in rng.random((3000, 3))], rng.random((1024, 2048, 3), "f4")
    return {
        "taking in 3,000 materials": median_ms(lambda: MaterialTable(gpu).sync(materials, None)),
        "loading a built-in environment": median_ms(lambda: Environment(gpu, "studio")),
        "prefiltering a 2048x1024 panorama, first time": median_ms(lambda: Environment(gpu, panorama), 1, warm_up=0),
    }


def run(bench: Bench) -> None:
    size = (160, 90) if bench.quick else (1280, 720)
    for name in list(cases())[:: 8 if bench.quick else 1]:
        result = bench.call(measure, name, size, bench.frames)
        bench.record(f"{name}: frame", result["frame_ms"], "ms")
        bench.record(f"{name}: first frame", result["first_ms"], "ms")
    for name, duration in bench.call(preparation).items():
        bench.record(name, duration, "ms")
