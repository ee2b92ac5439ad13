"""The glTF specification's shading in NumPy, and small scenes to hold the renderer against it."""

import numpy as np

import frusta as fr

DOWN = fr.Camera.look_at((0, 5, 0), (0, 0, 0), up=(0, 0, -1), ortho_height=2)


def unit(vectors):
    vectors = np.asarray(vectors, float)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def dot(a, b):
    return (a * b).sum(-1, keepdims=True)


def encoded(linear):
    """Linear light as sRGB from 0 to 255, not rounded."""
    c = np.clip(linear, 0, 1)
    return 255 * np.where(c <= 0.0031308, 12.92 * c, 1.055 * c ** (1 / 2.4) - 0.055)


def decoded(levels):
    c = np.asarray(levels) / 255
    return np.where(c <= 0.04045, c / 12.92, ((c + 0.055) / 1.055) ** 2.4)


def ggx(roughness, n, v, light):
    alpha2, h = roughness**4, unit(v + light)
    n_l, n_v = np.abs(dot(n, light)) + 1e-9, np.abs(dot(n, v)) + 1e-9
    distribution = alpha2 / (np.pi * (dot(n, h) ** 2 * (alpha2 - 1) + 1) ** 2)
    lambdas = [(np.sqrt(1 + alpha2 * (1 / c**2 - 1)) - 1) / 2 for c in (n_l, n_v)]
    return distribution / (1 + sum(lambdas)) / (4 * n_l * n_v)


def charlie(roughness, n, v, light):
    """The BRDF of white sheen (KHR_materials_sheen)."""
    alpha = roughness**2
    smooth, rough = (25.3245, 3.32435, 0.16801, -1.27393, -4.85967), (21.5473, 3.82987, 0.19823, -1.9776, -4.32054)
    a, b, c, d, e = np.array(rough) + np.subtract(smooth, rough) * (1 - alpha) ** 2

    def fit(x):
        return a / (1 + b * x**c) + d * x + e

    n_l, n_v, n_h = (np.clip(dot(n, other), 1e-6, 1) for other in (light, v, unit(v + light)))
    masking = sum(np.exp(np.where(x < 0.5, fit(x), 2 * fit(0.5) - fit(1 - x))) for x in (n_l, n_v))
    fibres = (2 + 1 / alpha) * (1 - n_h**2) ** (0.5 / alpha) / (2 * np.pi)
    return fibres * np.minimum(1 / ((1 + masking) * 4 * n_l * n_v), 1)


def panorama_rays(height):
    """The direction and the solid angle of each pixel of a panorama."""
    down, around = (np.indices((height, 2 * height)) + 0.5) * np.pi / height
    rays = np.stack([-np.sin(down) * np.sin(around), np.cos(down), np.sin(down) * np.cos(around)], -1)
    return rays, np.sin(down) * (np.pi / height) ** 2


def radiance(m, n, v, light):
    """What a material sends along `v` under one lux from the direction `light`."""
    base, cosine = np.array(m.base_color[:3]), np.maximum(dot(n, light), 0)
    schlick = (1 - np.abs(dot(v, unit(v + light)))) ** 5
    specular = ggx(m.roughness, n, v, light)
    f0 = np.minimum(((m.ior - 1) / (m.ior + 1)) ** 2 * np.array(m.specular_color), 1)
    fresnel = m.specular * (f0 + (1 - f0) * schlick)
    dielectric = (1 - fresnel.max(-1, keepdims=True)) * base / np.pi + fresnel * specular
    brdf = (1 - m.metallic) * dielectric + m.metallic * (base + (1 - base) * schlick) * specular
    if m.clearcoat:
        coat = m.clearcoat * (0.04 + 0.96 * (1 - np.abs(dot(n, v))) ** 5)
        brdf = (1 - coat) * brdf + coat * ggx(m.clearcoat_roughness, n, v, light)
    return brdf * cosine


def from_lamp(lamp, points):
    """The direction to a point or spot light, and the lux that it gives (KHR_lights_punctual)."""
    offset = np.array(lamp.position) - points
    distance = np.linalg.norm(offset, axis=-1, keepdims=True)
    lux = lamp.intensity * np.array(lamp.color) / distance**2
    if lamp.range:
        lux = lux * np.clip(1 - (distance / lamp.range) ** 4, 0, 1)
    if isinstance(lamp, fr.SpotLight):
        inner, outer = np.cos(np.radians([lamp.inner_angle, lamp.outer_angle]))
        lux = lux * np.clip((dot(-offset / distance, unit(lamp.direction)) - outer) / (inner - outer), 0, 1) ** 2
    return offset / distance, lux


def dark_scene(**settings):
    return fr.Scene(**{"environment": None, "background": (0, 0, 0, 1), **settings})


def card(material, size=2.0, **settings):
    """A scene with one square that fills the view of DOWN, with u to the right and v down."""
    scene, half = dark_scene(**settings), size / 2
    corners = np.array([(-1, 0, -1), (-1, 0, 1), (1, 0, 1), (1, 0, -1)])
    uvs = corners[:, [0, 2]] / 2 + 0.5
    scene.add(fr.Mesh(corners * half, [0, 1, 2, 0, 2, 3], [(0, 1, 0)] * 4, uvs), material, name="card")
    return scene


def light_of(renderer, scene, camera=DOWN):
    return renderer.render(scene, camera, outputs=("hdr",)).hdr[..., :3].astype(float)


def surfaces(renderer, scene, camera):
    """The light, the normal, the position and the direction to the eye at every covered pixel."""
    frame = renderer.render(scene, camera, outputs=("hdr", "normal", "position", "depth"))
    covered = frame.depth > 0
    points = frame.position[covered]
    to_eye = camera.world_from_view[:3, 2] if camera.orthographic else unit(camera.eye - points)
    return frame.hdr[covered][:, :3].astype(float), unit(frame.normal[covered]), points, to_eye


def anisotropic_ggx(roughness, strength, t, n, v, light):
    """The specular BRDF of KHR_materials_anisotropy without Fresnel's term. The direction `t` is across `n`."""
    along, across, b = roughness**2 + (1 - roughness**2) * strength**2, roughness**2, np.cross(n, t)
    h = unit(v + light)
    distribution = 1 / (
        np.pi * along * across * ((dot(t, h) / along) ** 2 + (dot(b, h) / across) ** 2 + dot(n, h) ** 2) ** 2
    )
    n_l, n_v = np.abs(dot(n, light)) + 1e-9, np.abs(dot(n, v)) + 1e-9
    lambdas = [
        (np.sqrt(1 + ((along * dot(t, w)) ** 2 + (across * dot(b, w)) ** 2) / cosine**2) - 1) / 2
        for w, cosine in ((light, n_l), (v, n_v))
    ]
    return distribution / (1 + sum(lambdas)) / (4 * n_l * n_v)


def film_reflectance(film_ior, thickness_nm, base_ior, cosine):
    """A thin film's colour, from the sum of its waves at each wavelength, with Schlick's term at both faces."""
    nm = np.arange(385.0, 780, 10)

    def peak(centre, below, above):  # the CIE curves as Wyman, Sloan and Shirley (2013) fit them
        return np.exp(-0.5 * ((nm - centre) / np.where(nm < centre, below, above)) ** 2)

    xyz = np.stack(
        [
            1.056 * peak(599.8, 37.9, 31.0) + 0.362 * peak(442.0, 16.0, 26.7) - 0.065 * peak(501.1, 20.4, 26.2),
            0.821 * peak(568.8, 46.9, 40.5) + 0.286 * peak(530.9, 16.3, 31.1),
            1.217 * peak(437.0, 11.8, 36.0) + 0.681 * peak(459.0, 26.0, 13.8),
        ],
        -1,
    )
    rgb = xyz @ np.array([[3.2405, -0.9693, 0.0556], [-1.5371, 1.876, -0.204], [-0.4985, 0.0416, 1.0572]])

    def amplitude(above, below, cosine):
        head_on = (above - below) / (above + below)
        return np.sign(head_on) * np.sqrt(head_on**2 + (1 - head_on**2) * (1 - cosine) ** 5)

    inside = np.sqrt(1 - (1 - cosine**2) / film_ior**2)
    top = amplitude(1, film_ior, cosine)
    bottom = amplitude(film_ior, base_ior, inside)
    # Airy's sum in real numbers, since Wine's C library has no complex ones.
    beat = 2 * top * bottom * np.cos(4 * np.pi * film_ior * thickness_nm * inside / nm)
    spectrum = (top**2 + bottom**2 + beat) / (1 + (top * bottom) ** 2 + beat)
    # As in the specification, the mean over all phases is taken as grey.
    mean = 1 - (1 - top**2) * (1 - bottom**2) / (1 - (top * bottom) ** 2)
    return np.maximum(mean[..., :1] + (spectrum - mean) @ rgb / xyz[:, 1].sum(), 0)
