"""The table of materials: what splits a state, and how long an id lasts."""

import gc

import numpy as np
import pytest

import frusta as fr
from frusta.gpu.context import Gpu
from frusta.render.shading.materials import MaterialTable
from frusta.scene.assets.material_fields import SURFACE_FIELDS
from support.gltf import Gltf
from support.shading import DOWN, card, dark_scene, light_of


@pytest.fixture
def table(plain_device):
    return MaterialTable(Gpu(plain_device))


def test_only_a_pipeline_or_a_texture_set_splits_a_state(table):
    atlas, other = fr.Texture(np.zeros((4, 4))), fr.Texture(np.zeros((4, 4)))
    table.sync(
        [
            fr.Material("red", 1, 0.2),
            fr.Material("blue", clearcoat_texture=atlas),  # there is no coat to show it
            None,
            fr.Material(base_color_texture=atlas.variant(offset=(0.5, 0))),
            fr.Material(base_color_texture=atlas.variant(offset=(0, 0.5))),
            fr.Material(base_color_texture=other.variant(offset=(0, 0.5))),
        ],
        None,
    )
    assert table.state_of.tolist() == [0, 0, -1, 1, 1, 2]
    assert table.states[1].key == table.states[2].key != table.states[0].key
    assert table.states[1].layout is table.states[2].layout


def test_an_id_lasts_as_long_as_its_image(table):
    texture, first = fr.Texture(np.zeros((4, 4))), np.array([0])
    table.sync([fr.Material(base_color_texture=texture)], None)
    table.sync([None], first)
    table.sync([fr.Material(base_color_texture=texture)], first)
    assert table.state_of[0] == 0
    del texture
    gc.collect()
    table.sync([fr.Material(base_color_texture=fr.Texture(np.zeros((4, 4))))], first)
    assert list(table.states) == table.state_of.tolist() == [1]


def test_a_faulty_material_leaves_the_table_as_it_was(table):
    table.sync([fr.Material(), fr.Material()], None)
    with pytest.raises(fr.ShaderError):
        table.sync([fr.Material(unlit=True), fr.Material(surface="oops")], None)
    assert table.state_of.tolist() == [0, 0]
    table.sync([fr.Material(unlit=True), None], None)
    assert table.states[table.state_of[0]].bind_group is not None


def test_materials_keep_their_values_as_the_table_grows_and_they_change(renderer):
    scene, tile, rng = dark_scene(), fr.Mesh.plane(1 / 8), np.random.default_rng(0)
    materials, expected = {}, np.zeros((16, 16, 3))
    for _ in range(4):
        for row, column in rng.integers(0, 16, (90, 2)).tolist():
            if (row, column) not in materials:
                materials[row, column] = fr.Material()
                scene.add(tile, materials[row, column], position=((column - 7.5) / 8, 0, (row - 7.5) / 8))
            materials[row, column].emissive = expected[row, column] = rng.random(3) * (rng.random() < 0.7)
        np.testing.assert_allclose(light_of(renderer, scene, DOWN)[2::4, 2::4], expected, atol=1e-3)


def test_every_number_reaches_its_member_of_surface(renderer):
    """With every feature on, so that the fields share rows. Each column of pixels shows one number."""
    fields = {m: field for m, field in SURFACE_FIELDS.items() if not field.gpu_value and not field.member}
    numbers = iter(np.linspace(0.1, 0.9, sum(field.size for field in fields.values())).tolist())
    values = {member: [next(numbers) + member.endswith("ior") for _ in range(f.size)] for member, f in fields.items()}
    terms = [f"base.{m}[{i}]" if len(v) > 1 else f"base.{m}" for m, v in values.items() for i in range(len(v))]
    code = f"""fn surface(base: Surface, at: SurfaceInput, params: Params) -> Surface {{
        var s = Surface();
        var all = array({", ".join(terms)});
        s.emissive = vec3f(all[min(u32(at.pixel.x), {len(terms) - 1}u)]);
        return s;
    }}"""
    material = fr.Material(surface=code, **{m: v if len(v) > 1 else v[0] for m, v in values.items()})
    seen = light_of(renderer, card(material))[32, : len(terms), 0]
    np.testing.assert_allclose(seen, np.concatenate(list(values.values())), atol=2e-3)


def test_animated_factors_and_visibility_reach_the_picture(renderer):
    file = Gltf()
    file.draw(material=file.add("materials", doubleSided=True, extensions={"KHR_materials_unlit": {}}))
    keys = {
        "/materials/0/pbrMetallicRoughness/baseColorFactor": ([(1, 0, 0, 1), (0, 0, 1, 1)], "LINEAR"),
        "/nodes/0/extensions/KHR_node_visibility/visible": (np.uint8([1, 0]), "STEP"),
    }
    times = file.accessor([0, 2])
    targets = [{"path": "pointer", "extensions": {"KHR_animation_pointer": {"pointer": key}}} for key in keys]
    file.add(
        "animations",
        samplers=[{"input": times, "output": file.accessor(v), "interpolation": kind} for v, kind in keys.values()],
        channels=[{"sampler": index, "target": target} for index, target in enumerate(targets)],
    )
    scene = fr.Scene(background="black")
    scene.add_model(file.load()).play(loop=False)
    centre = scene.bounds().mean(0)
    camera = fr.Camera.look_at(np.add(centre, (0, 0, 3)), centre)
    for expected in ((1, 0, 0), (0.5, 0, 0.5), (0, 0, 0)):
        np.testing.assert_allclose(light_of(renderer, scene, camera)[32, 32], expected, atol=0.002)
        scene.advance(1)
