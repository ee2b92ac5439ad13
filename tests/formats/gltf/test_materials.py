import math
import sys

import numpy as np
import pytest

import frusta as fr
from frusta.scene.assets.material_fields import DEFAULTS
from support.gltf import PIXELS, QUAD_UVS, Gltf, encoded, everything, quad, solid_ktx2

pytestmark = pytest.mark.filterwarnings("error")


def material(**values):
    file = Gltf()
    file.texture()
    file.draw(TEXCOORD_0=QUAD_UVS, material=file.add("materials", **values))
    return file.load().materials[0]


def test_the_default_material_is_the_specifications():
    (default,) = quad().load().materials
    assert (default.base_color, default.metallic, default.roughness) == ((1, 1, 1, 1), 1, 1)
    assert (default.alpha_mode, default.double_sided, default.unlit) == ("opaque", False, False)


def test_core_values_and_those_out_of_range():
    read = material(
        pbrMetallicRoughness={"baseColorFactor": [0.1, 0.2, 1.0001, 0.5], "metallicFactor": -1, "roughnessFactor": 0.3},
        emissiveFactor=[1, 0.5, 0],
        occlusionTexture={"index": 0, "strength": 0.25},
        normalTexture={"index": 0, "scale": -2},
        alphaMode="MASK",
        alphaCutoff=1.1,
        doubleSided=True,
        name=None,
    )
    assert (read.base_color, read.metallic, read.roughness, read.emissive) == ((0.1, 0.2, 1, 0.5), 0, 0.3, (1, 0.5, 0))
    assert (read.occlusion_strength, read.normal_scale) == (0.25, -2)
    assert (read.alpha_mode, read.alpha_cutoff, read.double_sided) == ("mask", 1.1, True)


@pytest.mark.parametrize(
    ("extension", "key", "attribute", "value"),
    [
        ("emissive_strength", "emissiveStrength", "emissive_strength", 16),
        ("ior", "ior", "ior", 2.4),
        ("specular", "specularFactor", "specular", 0.3),
        ("specular", "specularColorFactor", "specular_color", (10, 0.5, 0)),
        ("clearcoat", "clearcoatFactor", "clearcoat", 0.3),
        ("clearcoat", "clearcoatRoughnessFactor", "clearcoat_roughness", 0.3),
        ("sheen", "sheenColorFactor", "sheen_color", (1, 0.5, 0)),
        ("sheen", "sheenRoughnessFactor", "sheen_roughness", 0.3),
        ("transmission", "transmissionFactor", "transmission", 0.3),
        ("volume", "thicknessFactor", "thickness", 3),
        ("volume", "attenuationDistance", "attenuation_distance", 3),
        ("anisotropy", "anisotropyStrength", "anisotropy", 0.5),
        ("iridescence", "iridescenceFactor", "iridescence", 0.5),
        ("iridescence", "iridescenceIor", "iridescence_ior", 1.8),
        ("iridescence", "iridescenceThicknessMinimum", "iridescence_thickness_min", 50),
        ("iridescence", "iridescenceThicknessMaximum", "iridescence_thickness", 700),
        ("volume", "attenuationColor", "attenuation_color", (1, 0.5, 0)),
    ],
)
def test_extension_factors(extension, key, attribute, value):
    assert getattr(material(extensions={f"KHR_materials_{extension}": {key: value}}), attribute) == value


@pytest.mark.parametrize(
    "slot",
    [
        "specular",
        "specular_color",
        "clearcoat",
        "clearcoat_roughness",
        "clearcoat_normal",
        "sheen_color",
        "sheen_roughness",
        "transmission",
        "thickness",
        "anisotropy",
        "iridescence",
        "iridescence_thickness",
    ],
)
def test_extension_textures(slot):
    first, *rest = slot.split("_")
    key = first + "".join(map(str.title, rest)) + "Texture"
    extension = "volume" if first == "thickness" else first
    assert list(material(extensions={f"KHR_materials_{extension}": {key: {"index": 0}}}).textures) == [
        f"{slot}_texture"
    ]


def test_the_rotation_of_anisotropy_becomes_degrees():
    read = material(extensions={"KHR_materials_anisotropy": {"anisotropyRotation": np.pi / 6}})
    assert read.anisotropy_rotation == pytest.approx(30)


def test_the_numbers_read_count_as_assigned_as_they_did_in_the_release():
    """Its dataset folders resume only if the same attributes are assigned, at their defaults or not."""
    core = "base_color metallic roughness alpha_cutoff normal_scale occlusion_strength emissive"
    read = material(extensions={"KHR_materials_volume": {}, "KHR_materials_ior": {}})
    assert vars(read).keys() & DEFAULTS.keys() == {*core.split(), "thickness", "attenuation_color", "ior"}


def test_unlit_ignores_what_needs_light():
    read = material(emissiveFactor=[1, 1, 1], normalTexture={"index": 0}, extensions={"KHR_materials_unlit": {}})
    assert (read.unlit, read.emissive, read.textures) == (True, (0, 0, 0), {})


def test_specular_glossiness_keeps_reflectance_and_roughness():
    values = {
        "diffuseFactor": [0.1, 0.2, 0.3, 1],
        "specularFactor": [1, 0.7, 0.3],
        "glossinessFactor": 0.5,
        "specularGlossinessTexture": {"index": 0, "extensions": {"KHR_texture_transform": {"scale": [2, 3]}}},
    }
    read = material(extensions={"KHR_materials_pbrSpecularGlossiness": values})
    reflectance = ((read.ior - 1) / (read.ior + 1)) ** 2 * np.array(read.specular_color)
    roughness = read.roughness * read.metallic_roughness_texture.image.pixels[..., 1] / 255
    assert reflectance == pytest.approx([1, 0.7, 0.3], abs=0.005)
    assert roughness == pytest.approx(1 - 0.5 * PIXELS[..., 3] / 255, abs=0.003)
    assert (read.base_color, read.metallic, read.metallic_roughness_texture.scale) == ((0.1, 0.2, 0.3, 1), 0, (2, 3))


def test_sampler_transform_and_shared_image():
    paint = everything().load().materials[0]
    texture = paint.base_color_texture
    assert texture.wrap == ("clamp", "mirror")
    assert (texture.filter, texture.min_filter, texture.mip_filter) == ("nearest", "linear", "nearest")
    assert (texture.offset, texture.rotation, texture.scale, texture.uv_set) == ((0.5, 0), math.degrees(0.5), (2, 2), 1)
    assert texture.image is paint.normal_texture.image
    assert np.array_equal(texture.image.pixels, PIXELS)


def test_a_sampler_without_mipmaps():
    file = Gltf()
    assert not file.textured(sampler=file.add("samplers", minFilter=9729)).load().textures[0].mipmaps


def test_any_two_uv_sets_can_be_used():
    file = Gltf()
    paint = file.add("materials", emissiveTexture={"index": file.texture(), "texCoord": 3})
    file.draw(TEXCOORD_0=QUAD_UVS, TEXCOORD_3=QUAD_UVS * 3, material=paint)
    model = file.load()
    assert model.textures[0].uv_set == 0
    assert np.array_equal(model.meshes[0].uvs, QUAD_UVS * 3)


def test_a_texture_without_coordinates_is_reported():
    file = Gltf().textured()
    file.json["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"]["texCoord"] = 1
    with pytest.warns(fr.FrustaWarning, match="lacks its TEXCOORD_1"):
        file.load()


def test_variants():
    model = everything().load()
    part = model.parts[0][0]
    assert model.variants == ["shiny"]
    assert (part.material.name, part.variants["shiny"].name) == ("paint", "gloss")


def with_source(extension, data, fallback):
    file = Gltf().textured()
    file.json["textures"][0]["extensions"] = {extension: {"source": file.add("images", bufferView=file.view(data))}}
    if not fallback:
        del file.json["textures"][0]["source"]
    file.use(extension, required=not fallback)
    return file


@pytest.mark.parametrize("fallback", [True, False])
def test_webp_and_ktx2(fallback):
    color = [200, 100, 50, 128]
    webp = encoded(np.full((4, 4, 4), color, np.uint8), "WEBP", lossless=True)
    for extension, data in (("EXT_texture_webp", webp), ("KHR_texture_basisu", solid_ktx2(color))):
        assert with_source(extension, data, fallback).load().textures[0].image.pixels.tolist() == [[color] * 4] * 4


def test_without_the_ktx2_decoder(monkeypatch):
    monkeypatch.setitem(sys.modules, "opengl_basisu", None)
    data = solid_ktx2([1, 2, 3, 4])
    assert np.array_equal(with_source("KHR_texture_basisu", data, True).load().textures[0].image.pixels, PIXELS)
    with pytest.raises(fr.LoadError, match=r"frusta\[ktx2\]"):
        with_source("KHR_texture_basisu", data, False).load()


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        ("gone.png", "'gone.png' was not found"),
        (encoded(PIXELS)[:50], "damaged"),
        (b"not an image at all", "not in a known image format"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
    ],
    ids=["missing", "cut", "unknown", "lfs"],
)
def test_an_unreadable_texture_leaves_a_plain_material(tmp_path, image, cause):
    file = Gltf()
    file.view(b"the image is not the whole buffer")
    texture = {"index": file.texture(image)}
    pbr = {"baseColorTexture": texture, "metallicRoughnessTexture": texture}
    file.draw(
        material=file.add("materials", pbrMetallicRoughness=pbr, emissiveTexture=texture, emissiveFactor=[1, 1, 1])
    )
    with pytest.warns(fr.FrustaWarning, match=cause) as caught:
        (plain,) = fr.load(file.save(tmp_path / "a.gltf")).materials
    assert len(caught) == 1
    assert (plain.textures, plain.emissive, plain.metallic) == ({}, (0, 0, 0), 0)
