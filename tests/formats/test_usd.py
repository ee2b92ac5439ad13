"""USD's geometry, instances, materials and animation, on files made here."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import frusta as fr
from support.readers import in_process, png, posed_bounds  # noqa: F401
from support.usd import load_usda, material, strip, usda, usdz

pytestmark = [pytest.mark.usefixtures("in_process"), pytest.mark.filterwarnings("error::frusta.FrustaWarning")]
ANIMATED = "metersPerUnit = 1\nstartTimeCode = 10\nendTimeCode = 30\ntimeCodesPerSecond = 10"
BINDS = 'prepend apiSchemas = ["MaterialBindingAPI"]'
ST = 'texCoord2f[] primvars:st = [(0, 0), (0.5, 0), (1, 0), (0, 1), (0.5, 1), (1, 1)] (interpolation = "vertex")\n'


def triangles(mesh):
    return mesh.positions[mesh.vertices().triangles() if mesh.indices is None else mesh.indices.reshape(-1, 3)]


def moved(x):
    return f'double3 xformOp:translate = ({x}, 0, 0)\nuniform token[] xformOpOrder = ["xformOp:translate"]\n'


@pytest.mark.parametrize(
    ("kind", "attributes", "high", "volume"),
    [
        ("Cube", "double size = 4", (2, 2, 2), 64),
        ("Sphere", "double radius = 2", (2, 2, 2), 32 / 3 * np.pi),
        ("Cylinder", 'double height = 6\nuniform token axis = "X"', (3, 1, 1), 6 * np.pi),
        ("Cone", 'double height = 6\nuniform token axis = "Y"', (1, 3, 1), 2 * np.pi),
        ("Capsule", "double radius = 1", (1, 1, 1.5), 7 / 3 * np.pi),
        ("Cylinder_1", "double radiusTop = 2", (2, 2, 1), 14 / 3 * np.pi),
        ("Plane", 'double width = 4\nuniform token axis = "Y"', (2, 0, 1), 0),
        ("Plane", 'double width = 4\nuniform token axis = "X"', (0, 1, 2), 0),
    ],
)
def test_implicit_shapes(kind, attributes, high, volume):
    model = load_usda(f'def {kind} "shape" {{\n{attributes}\n}}')
    assert_allclose(model.bounds(), [np.negative(high), high], atol=1e-6)
    assert np.linalg.det(triangles(model.meshes[0])).sum() / 6 == pytest.approx(volume, rel=0.01)


@pytest.mark.parametrize(
    ("interpolation", "reds", "more", "expected"),
    [
        ("uniform", [0, 1], "", [0, 1]),
        ("vertex", [0, 0.5, 1, 0, 0.5, 1], "", [0.25, 0.75]),
        ("varying", [0, 0.5, 1, 0, 0.5, 1], "", [0.25, 0.75]),
        ("faceVarying", [0, 0, 0, 0, 0.5, 0.5, 0.5, 0.5], "", [0, 0.5]),
        ("faceVarying", [0, 1], "int[] primvars:displayColor:indices = [1, 1, 1, 1, 0, 0, 0, 0]", [1, 0]),
    ],
)
def test_primvars(interpolation, reds, more, expected):
    colors = [(red, 0, 0) for red in reds]
    [mesh] = load_usda(
        strip(f'color3f[] primvars:displayColor = {colors} (interpolation = "{interpolation}")\n{more}')
    ).meshes
    assert_allclose(mesh.colors[mesh.indices, 0].reshape(2, 6).mean(axis=1), expected)


def test_a_constant_colour_is_inherited_and_leaves_the_mesh_shared():
    own = "color3f[] primvars:displayColor = [(0, 1, 0)]\nfloat[] primvars:displayOpacity = [0.5]"
    model = load_usda(f'def Xform "a" {{\ncolor3f[] primvars:displayColor = [(1, 0, 0)]\n{strip()}{strip(own, "b")}}}')
    assert len(model.meshes) == 1
    assert [(m.base_color, m.alpha_mode) for m in model.materials] == [
        ((1, 0, 0, 1), "opaque"),
        ((0, 1, 0, 0.5), "blend"),
    ]


def test_holes_winding_normals_and_sides():
    normals = 'normal3f[] normals = [(0, 1, 0), (1, 0, 0)] (interpolation = "uniform")'
    flags = 'int[] holeIndices = [0]\nuniform token orientation = "leftHanded"\nuniform bool doubleSided = 0'
    [part] = load_usda(strip(f"{normals}\n{flags}")).distinct_parts()
    a, b, c = triangles(part.mesh).swapaxes(0, 1)
    assert np.cross(b - a, c - a).tolist() == [[0, 0, -1]] * 2
    assert part.mesh.normals.tolist() == [[1, 0, 0]] * 4
    assert not part.material.double_sided


def test_faults_in_a_mesh_are_named():
    with pytest.raises(fr.LoadError, match="/strip: vertex index 9"):
        load_usda(strip().replace("5, 4]", "5, 9]"))
    with pytest.warns(fr.FrustaWarning, match="displayColor of 'strip' was left out"):
        load_usda(strip('color3f[] primvars:displayColor = [(1, 0, 0)] (interpolation = "vertex")'))


def test_points_and_curves():
    points = "point3f[] points = [(0, 0, 0), (0, 4, 0), (1, 4, 0), (1, 0, 0)]"
    cloud, curve = load_usda(
        f'def Points "p" {{\n{points}\n}}\ndef BasisCurves "c" {{\n{points}\nint[] curveVertexCounts = [4]\n}}'
    ).meshes
    assert (cloud.topology, len(cloud.positions), curve.topology) == ("points", 4, "lines")
    assert_allclose(curve.bounds, [(0, 0, 0), (1, 3, 0)])  # a Bézier curve rises three quarters of the way


def test_purposes_and_visibility():
    def cube(name, attribute):
        return f'def Xform "{name}" {{\n{attribute}\ndef Cube "{name}_cube" {{}}\n}}\n'

    proxy = cube("proxy", 'uniform token purpose = "proxy"') + cube("guide", 'uniform token purpose = "guide"')
    model = load_usda(
        proxy + cube("render", 'uniform token purpose = "render"') + cube("off", 'token visibility = "invisible"')
    )
    assert model.names == ["render", "render_cube", "off", "off_cube"]
    assert model.hidden == [2]
    assert load_usda(proxy).names == ["proxy", "proxy_cube"]


def test_a_prim_can_leave_its_parents_transform():
    reset = 'uniform token[] xformOpOrder = ["!resetXformStack!"]'
    assert load_usda(f'def Xform "a" {{\n{moved(5)}{strip(reset)}}}').bounds()[0, 0] == 0


def test_native_instances_share_a_mesh_and_inherit_their_materials():
    copies = "".join(
        f'def Xform "copy{x}" (instanceable = true\nreferences = </part>\n{BINDS}) {{\n'
        f"{moved(x)}rel material:binding = </{name}>\n}}\n"
        for x, name in enumerate(["red", "red", "blue"])
    )
    looks = material("red", "color3f inputs:diffuseColor = (1, 0, 0)") + material("blue", "")
    model = load_usda(f'class Xform "part" {{\n{strip()}}}\n{copies}{looks}')
    assert len(model.meshes) == 1
    assert [parts[0].material.name for parts in model.parts if parts] == ["red", "red", "blue"]
    assert model.bounds()[1].tolist() == [4, 1, 0]


def test_plain_references_to_one_mesh_are_charged_once_against_the_limits():
    cloud = f'class Points "cloud" {{\npoint3f[] points = {[(x, 0, 0) for x in range(5000)]}\n}}\n'
    copies = "".join(f'def "copy{k}" (references = </cloud>) {{}}\n' for k in range(50))
    model = load_usda(cloud + copies, limits=fr.LoadLimits(unpacked_bytes=2e5, expansion=0))
    assert (len(model.names), len(model.meshes)) == (50, 1)


def instancer(more, prototype, name="many"):
    return f"""def PointInstancer "{name}" {{
        rel prototypes = [<store/one>]
        int[] protoIndices = [0, 0, 0]
        {more}
        over "store" {{\ndef Xform "one" {{\n{prototype}\n}}\n}}
    }}"""


def test_point_instancers_become_instance_arrays_even_when_nested():
    inner = instancer("point3f[] positions = [(0, 0, 0), (0, 0, 1), (0, 0, 2)]", strip(), "inner")
    placing = """point3f[] positions = [(0, 0, 0), (0, 10, 0), (0, 99, 0)]
        quath[] orientations = [(1, 0, 0, 0), (0, 0, 0, 1), (1, 0, 0, 0)]
        float3[] scales = [(1, 1, 1), (2, 2, 2), (1, 1, 1)]
        int64[] invisibleIds = [2]"""
    model = load_usda(instancer(placing, moved(1) + inner))
    assert [len(arrays.positions) for arrays in model.instancing.values()] == [6]
    assert_allclose(model.bounds(), [(-6, 0, 0), (3, 10, 4)], atol=1e-5)
    with pytest.raises(fr.LoadError, match=r"LoadLimits\.instances"):
        load_usda(instancer(placing, inner), limits=fr.LoadLimits(instances=5))


def test_an_instancers_copies_move():
    samples = {10: [(0, 0, 0)] * 3, 30: [(0, 0, 0), (0, 0, 0), (0, 0, 8)]}
    model = load_usda(instancer(f"point3f[] positions.timeSamples = {samples}", strip()), ANIMATED)
    assert posed_bounds(model, 1)[1, 2] == pytest.approx(4)


def test_subsets_have_their_own_materials():
    subset = f"""rel material:binding = </rest>
        def GeomSubset "right" ({BINDS}) {{
            uniform token familyName = "materialBind"
            int[] indices = [1]
            rel material:binding = </right>
        }}"""
    model = load_usda(strip(subset, metadata=BINDS) + material("rest", "") + material("right", ""))
    assert {part.material.name: part.mesh.bounds[0, 0] for part in model.distinct_parts()} == {"rest": 0, "right": 1}


def image(name, path, more=""):
    return f"""def Shader "{name}" {{
        uniform token info:id = "UsdUVTexture"
        asset inputs:file = @{path}@
        float3 outputs:rgb
        float outputs:r
        float outputs:a
        {more}
    }}
    """


def textured(inputs, shaders, files, primvars=ST):
    layer = usda(strip(primvars + "rel material:binding = </m>", metadata=BINDS) + material("m", inputs, shaders))
    return fr.load(usdz({"root.usda": layer, **files}))


def test_a_preview_surfaces_channels_are_scaled_and_packed():
    inputs = """color3f inputs:diffuseColor.connect = </m/color.outputs:rgb>
        float inputs:opacity.connect = </m/data.outputs:a>
        float inputs:opacityThreshold = 0.25
        float inputs:roughness.connect = </m/data.outputs:r>
        float inputs:metallic = 0.75
        color3f inputs:emissiveColor = (4, 2, 0)"""
    shaders = image("color", "./maps/c.png", 'float4 inputs:scale = (0.5, 1, 1, 1)\ntoken inputs:wrapS = "mirror"')
    shaders += image("data", "maps/d.png", "float4 inputs:scale = (-1, 1, 1, 1)\nfloat4 inputs:bias = (1, 0, 0, 0)")
    [m] = textured(inputs, shaders, {"maps/c.png": png([[(9, 8, 7)]]), "maps/d.png": png([[(55, 0, 0, 99)]])}).materials
    assert (m.base_color, m.alpha_mode, m.alpha_cutoff, m.metallic, m.roughness) == (
        (0.5, 1, 1, 1),
        "mask",
        0.25,
        0.75,
        1,
    )
    assert (m.emissive, m.emissive_strength, m.base_color_texture.wrap) == ((1, 0.5, 0), 4, ("mirror", "repeat"))
    assert m.base_color_texture.image.pixels.tolist() == [[[9, 8, 7, 99]]]
    assert m.metallic_roughness_texture.image.pixels[0, 0, 1:3].tolist() == [200, 255]


def drawn_colors(model, points):
    """The colours at (x, y) points of the strip, unlit."""
    model.materials[0].unlit = True
    scene = fr.Scene()
    scene.add_model(model)
    pose = np.eye(4)
    pose[:3, 3] = 1, 0.5, 5
    with fr.Renderer(size=(64, 32), antialias="none") as renderer:
        picture = renderer.render(scene, fr.Camera.from_pose(pose, ortho_height=1)).color
    return [(picture[int((1 - y) * 32), int(x * 32), :3] > 127).astype(int).tolist() for x, y in points]


def test_a_texture_is_sampled_at_the_named_primvar_through_its_transform():
    shaders = image("color", "c.png", "float2 inputs:st.connect = </m/turn.outputs:result>")
    shaders += """def Shader "turn" {
            uniform token info:id = "UsdTransform2d"
            float2 inputs:in.connect = </m/reader.outputs:result>
            float inputs:rotation = 90
            float2 inputs:scale = (1, 0.5)
            float2 inputs:translation = (1, 0)
            float2 outputs:result
        }
        string inputs:primvar = "mine"
        def Shader "reader" {
            uniform token info:id = "UsdPrimvarReader_float2"
            string inputs:varname.connect = </m.inputs:primvar>
            float2 outputs:result
        }"""
    quarters = np.kron([[(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (255, 255, 0)]], np.ones((8, 8, 1)))
    primvars = "texCoord2f[] primvars:st = [(0, 0)]\n" + ST.replace(":st", ":mine")
    model = textured(
        "color3f inputs:diffuseColor.connect = </m/color.outputs:rgb>", shaders, {"c.png": png(quarters)}, primvars
    )
    # (s, t) goes to (1 - t / 2, s): the right half of the image, from its bottom to its top.
    assert (
        drawn_colors(model, [(0.5, 0.25), (0.5, 0.75), (1.5, 0.25), (1.5, 0.75)]) == [[1, 1, 0]] * 2 + [[0, 1, 0]] * 2
    )


def test_udim_tiles():
    tiles = {
        "c.1001.png": png([[(255, 0, 0)] * 4] * 4),
        "c.1002.png": png([[(0, 255, 0)] * 4] * 4),
        "c.1012.png": png([[0]]),
    }
    primvars = ST.replace("(1, ", "(2, ").replace("(0.5, ", "(1, ")
    model = textured(
        "color3f inputs:diffuseColor.connect = </m/c.outputs:rgb>", image("c", "c.<UDIM>.png"), tiles, primvars
    )
    assert drawn_colors(model, [(0.5, 0.5), (1.5, 0.5)]) == [[1, 0, 0], [0, 1, 0]]


def test_other_surfaces():
    def bound(look):
        return load_usda(
            strip("color3f[] primvars:displayColor = [(0, 0, 1)]\nrel material:binding = </m>", metadata=BINDS) + look
        )

    inputs = "color3f inputs:base_color = (1, 0.5, 0)\nfloat inputs:base = 0.5\nfloat inputs:metalness = 1"
    [read] = bound(material("m", inputs, kind="ND_standard_surface_surfaceshader", output="mtlx:surface")).materials
    assert (read.base_color, read.metallic) == ((0.5, 0.25, 0, 1), 1)
    with pytest.warns(fr.FrustaWarning, match="no preview surface"):
        assert bound(material("m", "", kind="PxrSurface")).materials[0].base_color == (0, 0, 1, 1)


def test_cameras_and_lights_are_in_metres():
    body = f"""def Camera "eye" {{
        {moved(300)}float focalLength = 10
        float verticalAperture = 20
        float2 clippingRange = (10, 900)
        }}
        def Camera "plan" {{\ntoken projection = "orthographic"\nfloat verticalAperture = 2000\n}}
        def DistantLight "sun" {{}}
        def SphereLight "bulb" {{
            {moved(500)}float inputs:radius = 10
            float inputs:intensity = 50
            float inputs:exposure = 1
            }}
        def Cube "cube" {{}}"""
    scene = fr.Scene()
    scene.add_model(load_usda(body, "metersPerUnit = 0.01"))
    eye, plan = scene.cameras
    assert (eye.fov_y, eye.near, eye.far, eye.eye[0], plan.ortho_height) == pytest.approx((90, 0.1, 9, 3, 2))
    assert [light.intensity for light in scene.lights] == pytest.approx([3.36, np.pi], rel=1e-2)


def test_blinding_lights_are_dimmed():
    with pytest.warns(fr.FrustaWarning, match="dimmed 1,000.0 times"):
        model = load_usda(
            strip() + 'def DistantLight "sun" {\nbool inputs:normalize = 1\nfloat inputs:intensity = 3000\n}'
        )
    assert model.lights[0][1].intensity == pytest.approx(3)


@pytest.mark.parametrize("mirror", [1, -1])
def test_a_whole_turn_between_two_samples(mirror):
    operations = f"""float xformOp:rotateZ.timeSamples = {{10: 0, 30: 360}}
        float3 xformOp:scale = (1, {mirror}, 1)
        uniform token[] xformOpOrder = ["xformOp:rotateZ", "xformOp:scale"]
        token visibility.timeSamples = {{10: "inherited", 25: "invisible"}}"""
    model = load_usda(strip(operations), ANIMATED)
    assert model.clips[0].duration == 2
    assert_allclose(posed_bounds(model, 0.5), [(min(-mirror, 0), 0, 0), (max(-mirror, 0), 2, 0)], atol=1e-5)
    [visible] = [channel for channel in model.clips[0].channels if channel.path == "visible"]
    assert (visible.times.tolist(), visible.values.tolist()) == ([0, 1.5], [[1], [0]])


def test_splines():
    spline = "double xformOp:translateZ.spline = {\n10: 0; post linear,\n30: 8; post linear,\n}\n"
    spline += 'uniform token[] xformOpOrder = ["xformOp:translateZ"]'
    assert posed_bounds(load_usda(strip(spline), ANIMATED), 0.5)[0, 2] == pytest.approx(2)


def translation(x, y=0):
    return (1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (x, y, 0, 1)


def figure():
    """A strip, bound one unit up, whose right end follows a joint that rises, and whose first point bulges."""
    skel = 'prepend apiSchemas = ["SkelBindingAPI"]'
    binding = f"""rel skel:skeleton = </figure/bones>
        uniform token[] skel:joints = ["hip/hand", "hip"]
        int[] primvars:skel:jointIndices = [1, 1, 0, 1, 1, 0] (interpolation = "vertex"\nelementSize = 1)
        float[] primvars:skel:jointWeights = [1, 1, 1, 1, 1, 1] (interpolation = "vertex"\nelementSize = 1)
        matrix4d primvars:skel:geomBindTransform = {translation(0, 1)}
        uniform token[] skel:blendShapes = ["bulge"]
        rel skel:blendShapeTargets = </figure/strip/bulge>
        def BlendShape "bulge" {{
            uniform vector3f[] offsets = [(0, 0, 1)]
            uniform int[] pointIndices = [0]
            uniform vector3f[] inbetweens:half = [(0, 0, 4)] (weight = 0.5)
        }}"""
    return f"""def SkelRoot "figure" {{
        {strip(binding, metadata=skel)}
        def Skeleton "bones" ({skel}) {{
            uniform token purpose = "guide"
            uniform token[] joints = ["hip", "hip/hand"]
            uniform matrix4d[] bindTransforms = [{translation(0)}, {translation(2)}]
            uniform matrix4d[] restTransforms = [{translation(0)}, {translation(2)}]
            rel skel:animationSource = </figure/wave>
        }}
        def SkelAnimation "wave" {{
            uniform token[] joints = ["hip/hand"]
            float3[] translations.timeSamples = {{10: [(2, 0, 0)], 30: [(2, 6, 0)]}}
            quatf[] rotations = [(1, 0, 0, 0)]
            half3[] scales = [(1, 1, 1)]
            uniform token[] blendShapes = ["bulge"]
            float[] blendShapeWeights.timeSamples = {{10: [0], 30: [1]}}
        }}
    }}
    """


@pytest.mark.parametrize("schema", ["SkelBindingAPI", "MaterialBindingAPI"], ids=["today", "older files"])
def test_a_skeleton_and_a_blend_shape(schema):
    model = load_usda(figure().replace("SkelBindingAPI", schema), ANIMATED)
    assert model.names[model.parents[model.names.index("hand")]] == "hip"
    assert_allclose(model.bounds(), [(0, 1, 0), (2, 2, 0)])
    assert_allclose(posed_bounds(model, 1), [(0, 1, 0), (2, 5, 4)], atol=1e-5)


def test_copies_of_a_figure_share_its_mesh_and_follow_their_own_skeletons():
    crowd = """def PointInstancer "crowd" {
        rel prototypes = [</figure>]
        int[] protoIndices = [0, 0]
        point3f[] positions = [(10, 0, 0), (-10, 0, 0)]
    }
    def "twin" (references = </figure>\ninstanceable = true) {}"""
    model = load_usda(figure() + crowd, ANIMATED)
    assert (len(model.meshes), len(model.skins)) == (1, 4)
    assert_allclose(posed_bounds(model, 1), [(-10, 1, 0), (12, 5, 4)], atol=1e-5)
