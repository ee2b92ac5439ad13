"""Which passes a frame has, worked out without a GPU."""

import itertools

import pytest

from frusta.formats.outputs import OUTPUTS, drawn_outputs, public_outputs
from frusta.render.gpu_scene.contents import Contents
from frusta.render.options import ANTIALIAS
from frusta.render.plan import RenderSettings, plan_frame

ALL = drawn_outputs(public_outputs())
SCENES = [Contents(), Contents(blended=True), Contents(transmissive=True), Contents(margin_px=2.0)]


def test_a_plain_frame_is_one_pass_straight_into_the_target():
    (plan,) = plan_frame(RenderSettings(color_format="bgra8unorm"), Contents(), ("color",))
    assert (plan.direct, plan.opaque.formats, plan.opaque.encode_srgb) == (True, ["bgra8unorm"], True)
    assert not any((plan.backdrop, plan.transmission, plan.blend, plan.data, plan.resolve, plan.effects, plan.guides))


@pytest.mark.parametrize(("antialias", "contents"), list(itertools.product(ANTIALIAS, SCENES)))
def test_every_output_is_made_once_within_the_default_limits(antialias, contents):
    plans = plan_frame(RenderSettings(antialias), contents, ALL)
    made = [name for plan in plans for name in (*filter(None, [plan.output]), *plan.data_outputs)]
    assert sorted(made) == sorted([*ALL, *["motion"] * (antialias == "taa")])
    assert [plan.output for plan in plans if plan.counted] == ["color"]
    for plan in plans:
        for key in filter(None, (plan.opaque, *plan.data)):
            assert sum({"r32uint": 4, "rgba32uint": 16}.get(name, 8) for name in key.formats) <= 32
            assert not key.data or key.samples == plan.supersampling == 1
            assert key.deindexed == ("triangle" in plan.data_outputs)


@pytest.mark.parametrize("contents", SCENES)
def test_data_is_written_with_colour_only_where_both_see_the_same_surfaces(contents):
    (plan,) = plan_frame(RenderSettings(), contents, ("color", "depth"))
    assert plan.opaque.data == (("depth",) if contents == Contents() else ())
    assert plan.data_shares_depth == (contents == Contents())


def test_fxaa_reads_the_opaque_pass_unless_that_needs_resolving():
    (plain,), (blended,) = (plan_frame(RenderSettings("fxaa"), c, ("color",)) for c in SCENES[:2])
    assert [effect.name for effect in plain.effects] == [effect.name for effect in blended.effects] == ["fxaa"]
    assert (plain.resolve, plain.opaque.color_format) == (False, OUTPUTS["color"].format)
    assert (blended.resolve, blended.opaque.color_format) == (True, "rgba16float")
    assert plan_frame(RenderSettings("fxaa"), Contents(), ("hdr",))[0].effects == ()
