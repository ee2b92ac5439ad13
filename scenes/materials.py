"""Rows of spheres that show the shading: plastic, metal, coats, cloth and glass, under a sun and a studio."""

import numpy as np

import frusta as fr

STEPS = np.linspace(0, 1, 7)
METALS = ["#f8f6f2", "#ffdb93", "#fad0c0", "#c5c7c8", "#f5e4ae", "#d3d2cf", "#c1bab1"]
EMBERS = """
fn surface(base: Surface, at: SurfaceInput, params: Params) -> Surface {
    let p = at.position * params.frequency;
    let seam = abs(dot(sin(p), cos(p.yzx)));
    var s = base;
    s.emissive = params.glow * (1.0 - smoothstep(0.0, 0.3, seam));
    return s;
}
"""


def floor_texture() -> fr.Texture:
    squares = (np.indices((256, 256)) // 128).sum(0) % 2
    return fr.Texture(np.where(squares, 178, 140).astype(np.uint8), scale=(90, 90))


def dimples() -> fr.Texture:
    """A normal map of round hollows."""
    down, right = (np.indices((64, 64)) + 0.5) / 32 - 1
    slope = 0.7 * (np.hypot(down, right) < 0.85)
    normals = np.stack([-right * slope, down * slope, np.ones_like(slope)], -1)
    return fr.Texture(normals / np.linalg.norm(normals, axis=-1, keepdims=True) / 2 + 0.5, scale=(20, 10))


def lattice() -> fr.Texture:
    solid = (np.indices((64, 64)) < 20).any(0)
    return fr.Texture(np.stack([np.ones_like(solid), solid], -1), scale=(10, 5))


def rows() -> dict[str, list[fr.Material]]:
    """From the back to the front."""
    glass = fr.Material(transmission=1.0, thickness=0.8)
    return {
        "plastic": [fr.Material("#1f5fbf", roughness=0.05 + 0.9 * step) for step in STEPS],
        "metal": [fr.Material(color, 1.0, 0.03 + 0.6 * step) for color, step in zip(METALS, STEPS, strict=True)],
        "layers": [
            fr.Material("#a3121c", 0.8, 0.5, clearcoat=1.0, clearcoat_roughness=0.03, name="car paint"),
            fr.Material("#d8d8d2", roughness=0.3, normal_texture=dimples(), name="normal map"),
            fr.Material("#23093a", roughness=1.0, sheen_color="#d9a8ff", sheen_roughness=0.5, name="velvet"),
            fr.Material("#141110", roughness=0.7, surface=EMBERS, params={"frequency": 14, "glow": (3, 0.5, 0.05)}),
            fr.Material("#e0a030", 1.0, 0.35, False, True, "mask", lattice(), name="cut-out"),
            fr.Material("#0c3b2e", roughness=0.25, ior=2.4, specular_color="#9fffe0", name="tinted specular"),
            fr.Material((0.9, 0.25, 0.05, 0.45), 0.0, 0.2, double_sided=True, alpha_mode="blend", name="blend"),
        ],
        "glass": [
            *(glass.copy(roughness=roughness) for roughness in (0.0, 0.2, 0.45)),
            *(
                glass.copy(roughness=0.05, attenuation_color=color, attenuation_distance=0.8)
                for color in ("#f0a830", "#50c890", "#70a8f8")
            ),
            fr.Material("#f8d8e8", roughness=0.0, transmission=1.0, name="thin glass"),
        ],
    }


def build() -> fr.Scene:
    scene = fr.Scene(environment="studio", environment_intensity=0.9, background="#d5d7db")
    scene.fog = fr.Fog("#d5d7db", 0.25, 15)
    scene.add_light(fr.DirectionalLight(direction=(0.5, -0.8, 0.22), intensity=2.8, shadows=True, color="#fff4e6"))
    scene.add(fr.Mesh.plane(60), fr.Material(base_color_texture=floor_texture(), roughness=0.8), name="floor")
    ball = fr.Mesh.sphere(0.5, 64)
    for depth, (name, materials) in enumerate(rows().items()):
        group = scene.add(name=name, position=(0, 0.5, 1.6 * depth - 2.4))
        for column, material in enumerate(materials):
            label = material.name or f"{name} {column + 1}"
            scene.add(ball, material, position=(1.25 * (column - 3), 0, 0), parent=group, name=label)
    scene.camera = fr.Camera.look_at((0, 8.6, 8.6), (0, 0.1, 0.3), fov_y=28)
    return scene
