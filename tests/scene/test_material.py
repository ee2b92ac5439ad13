import gc
import pickle
import weakref

import numpy as np
import pytest

import frusta as fr
from frusta.scene.assets.material_fields import CHECKS, DEFAULTS, TEXTURE_SLOTS


def test_defaults():
    material = fr.Material()
    assert (material.base_color, material.metallic, material.roughness) == ((1, 1, 1, 1), 0, 0.5)


@pytest.mark.parametrize("grey", ["#808080", "gray", np.array([128, 128, 128], np.uint8), (0.2158605,) * 3])
def test_strings_and_bytes_are_srgb_and_numbers_are_linear(grey):
    assert fr.Material(grey).base_color == pytest.approx((0.2158605, 0.2158605, 0.2158605, 1))


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("base_color", (255, 0, 0), ValueError),
        ("base_color", "reddish", ValueError),
        ("base_color", (1, 1), ValueError),
        ("base_color", (np.nan, 0, 0), ValueError),
        ("emissive", (-1, 0, 0), ValueError),
        ("emissive_strength", 1e39, ValueError),
        ("roughness", 1.5, ValueError),
        ("metallic", "1", TypeError),
        ("unlit", "no", TypeError),
        ("alpha_mode", "add", ValueError),
        ("ior", 0.5, ValueError),
        ("point_size", 0, ValueError),
        ("normal_texture", np.zeros((2, 2, 3)), TypeError),
        ("params", {"a; b": 1}, ValueError),
        ("params", {"a": range(5)}, ValueError),
    ],
)
def test_a_bad_value_is_refused_and_changes_nothing(name, value, error):
    with pytest.raises(error):
        fr.Material(**{name: value})
    material = fr.Material()
    with pytest.raises(error):
        material.update(clearcoat=1, **{name: value})
    assert (material.clearcoat, material.version) == (0, 0)


def test_a_misspelt_attribute_is_refused():
    with pytest.raises(TypeError, match="ruffness"):
        fr.Material(ruffness=1)
    with pytest.raises(AttributeError, match="ruffness"):
        fr.Material().ruffness = 1


@pytest.mark.parametrize("pickled", [False, True])
def test_every_kind_of_edit_reaches_the_scene(pickled):
    scene = fr.Scene()
    texture = fr.Texture(np.zeros((2, 2))).variant(wrap="clamp")
    node = scene.add(fr.Mesh.box(), fr.Material(params={"heat": 1}, emissive_texture=texture))
    if pickled:
        scene, node = pickle.loads(pickle.dumps((scene, node)))
    material, log = node.material, scene.store.changes.materials
    for edit in (
        lambda: setattr(material, "roughness", 1),
        lambda: material.params.__setitem__("heat", (1, 2)),
        lambda: material.emissive_texture.variant().update(np.ones((2, 2))),
    ):
        cursor, revision = log.head, scene.revision
        edit()
        assert log.since(cursor) == slice(0, 1)
        assert scene.revision > revision
    assert material.params == {"heat": (1, 2)}


def test_a_copy_is_independent():
    material = fr.Material("red", params={"heat": 1})
    twin = material.copy(roughness=1)
    twin.params["heat"] = 2
    assert (twin.base_color, material.roughness, material.params["heat"]) == ((1, 0, 0, 1), 0.5, 1)


def test_shared_values_do_not_keep_a_scene_alive():
    scene, mesh, material, light = fr.Scene(), fr.Mesh.box(), fr.Material(), fr.PointLight()
    scene.add_light(light, scene.add(mesh, material))
    store = weakref.ref(scene.store)
    del scene
    gc.collect()
    assert store() is None


def test_the_typed_attributes_are_the_rows_of_the_table():
    assert {*fr.Material.__annotations__} - {"_CHECKS"} == {*DEFAULTS, *TEXTURE_SLOTS}
    assert {name: CHECKS[name](default, name) for name, default in DEFAULTS.items()} == DEFAULTS
