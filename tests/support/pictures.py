"""Small generated scenes that between them use every render pass. `tests/pictures/` stores how each should look.

Each function draws its picture through the public API. Its keywords switch off one feature each, so that a test can
show that the comparison would notice the feature's loss.
"""

import numpy as np

import frusta as fr
from support.targets import make_target, read_target

SIZE = (160, 120)
PICTURES = {}
_CAMERA = fr.Camera.look_at((0, 2, 4.2), (0, 0.5, 0))


def picture(function):
    PICTURES[function.__name__] = function
    return function


def _render(scene, device, camera=_CAMERA, **options):
    with fr.Renderer(SIZE, device, **options) as renderer:
        return renderer.render(scene, camera).color


def _lit_floor(size=6, *, shadows=False):
    scene = fr.Scene(background="#30405a", environment_intensity=0.4)
    scene.add_light(fr.DirectionalLight((-1, -1.2, -0.5), intensity=2.5, shadows=shadows))
    scene.add(fr.Mesh.plane(size), fr.Material("#b0b0b0", roughness=1))
    return scene


def _dark_floor():
    scene = fr.Scene(environment=None, background="black")
    scene.add(fr.Mesh.plane(8), fr.Material(roughness=1))
    return scene


def _card(width, height):
    corners = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]) * (width / 2, height / 2, 0)
    return fr.Mesh(corners, [(0, 1, 2), (0, 2, 3)], uvs=[(0, 1), (1, 1), (1, 0), (0, 0)])


def _checks(count, first, second):
    squares = np.indices((count, count)).sum(0) % 2
    return fr.Texture(np.array([first, second], np.uint8)[squares], wrap="clamp", filter="nearest", mipmaps=False)


def _grid(xs, y, zs):
    return np.array([(x, y, z) for z in zs for x in xs], float)


def _rainbow(count):
    return 0.5 + 0.5 * np.cos(np.arange(count)[:, None] * 2.4 + (0, 2.1, 4.2))


@picture
def materials(device, *, backdrop=True, texture=True, normal_map=True, clearcoat=True):
    scene = fr.Scene(environment="sky", backdrop=backdrop, environment_intensity=0.7)
    scene.add_light(fr.DirectionalLight((-1, -1, -1), intensity=2))
    slope = 0.6 * np.sin(np.indices((64, 64)) * np.pi / 8)
    bumps = fr.Texture(np.stack([*slope, np.sqrt(1 - (slope**2).sum(0))], -1) / 2 + 0.5)
    checks = _checks(4, (230, 120, 20), (20, 60, 160))
    scene.add(fr.Mesh.box(), fr.Material(base_color_texture=checks if texture else None), (-1.3, 0, 0))
    scene.add(fr.Mesh.box(), fr.Material("#60a060", normal_texture=bumps if normal_map else None), (1.3, 0, 0))
    ball = fr.Mesh.sphere(0.55)
    scene.add(ball, fr.Material("gold", metallic=1, roughness=0.3), (0, 0, 0))
    scene.add(ball, fr.Material("#500008", roughness=1, clearcoat=clearcoat * 1.0), (-0.7, 1.15, 0))
    scene.add(ball, fr.Material("navy", roughness=1, sheen_color="white", sheen_roughness=0.5), (0.7, 1.15, 0))
    return _render(scene, device, fr.Camera.look_at((0, 1.2, 4), (0, 0.5, 0)))


@picture
def sun_cascades(device, *, shadows=True, cut_out=True, fog=True):
    scene = _lit_floor(400, shadows=shadows)
    scene.fog = fr.Fog("#30405a", density=0.03, start=8) if fog else None
    pillars = _grid((-2.5, 3.5), 1.5, -np.arange(0, 90, 6))
    scene.add_instances(fr.Mesh.box((0.7, 3, 0.7)), fr.Material("tan"), pillars)
    holes = _checks(4, (200, 40, 40, 255), (200, 40, 40, 0))
    fence = fr.Material(base_color_texture=holes, alpha_mode="mask" if cut_out else "opaque", double_sided=True)
    scene.add(_card(1.6, 1.6), fence, (1.2, 0.8, 2.5), rotation=(0, 0.3, 0, 1))
    return _render(scene, device, fr.Camera.look_at((0, 3, 8), (0, 0.5, 0)))


@picture
def local_shadows(device, *, spot_shadows=True, point_shadows=True):
    scene = _dark_floor()
    scene.add_light(fr.SpotLight((-2.2, 2.5, 0), (0.5, -1, 0), 25, None, 20, 30, "orange", shadows=spot_shadows))
    scene.add_light(fr.PointLight((1.2, 0.9, 0), 4, 3, "skyblue", shadows=point_shadows))
    scene.add(fr.Mesh.sphere(0.35), position=(-1.4, 0.8, 0))
    scene.add_instances(fr.Mesh.box((0.25, 0.6, 0.25)), positions=_grid((0.8, 1.6), 0.3, (-0.4, 0.4)))
    return _render(scene, device, fr.Camera.look_at((0, 4, 3.5), (0, 0, 0)))


@picture
def many_lights(device, *, last_light=True):
    scene = _dark_floor()
    positions = _grid(np.linspace(-3, 3, 11), 0.2, np.linspace(-3, 2, 9))
    positions = positions[np.argsort(-np.linalg.norm(positions - (0, 0, 1), axis=1), kind="stable")]
    for position, color in zip(positions[: None if last_light else -1], _rainbow(len(positions)), strict=False):
        scene.add_light(fr.PointLight(position, intensity=0.12, range=0.6, color=color))
    return _render(scene, device, fr.Camera.look_at((0, 4, 3.5), (0, 0, 0)))


@picture
def occlusion(device, *, wall_moves=True):
    """The second frame, in which a wall has moved: what was hidden in the first must be drawn."""
    scene = _lit_floor(12)
    positions = _grid(np.linspace(-3, 3, 13), 0.2, np.linspace(-5, -1, 9))
    scene.add_instances(fr.Mesh.sphere(0.2, 16), positions=positions, colors=_rainbow(len(positions)))
    wall = scene.add(fr.Mesh.box((2, 2, 0.1)), fr.Material("sienna"), (-0.8, 1, 1))
    with fr.Renderer(SIZE, device, culling="occlusion", lod_error=0) as renderer:
        renderer.render(scene, _CAMERA)
        wall.position = (0.8 if wall_moves else -0.8, 1, 1)
        frame = renderer.render(scene, _CAMERA)
    assert frame.stats.drawn < frame.stats.in_frustum, "nothing was occluded"
    return frame.color


@picture
def levels_and_merging(device, *, levels=True):
    """Balls whose coarse level is a box, so that the switch shows, above distinct small meshes that share a draw."""
    scene = _lit_floor(40)
    ball = fr.Mesh.sphere(0.4).vertices()
    mesh = fr.Mesh(ball.positions, ball.indices, levels=[(fr.Mesh.box(0.8), 0.045)])
    scene.add_instances(mesh, fr.Material("tomato"), [(-1.6 + 1.2 * i, 1.3, -2 * i) for i in range(5)])
    material, positions = fr.Material(), _grid(np.linspace(-2, 2, 20), 0.1, np.linspace(-1.5, 1.5, 15))
    for index, (position, color) in enumerate(zip(positions, _rainbow(len(positions)), strict=True)):
        scene.add(fr.Mesh.box((0.12, 0.05 + index / 2000, 0.12)), material, position, color=color)
    with fr.Renderer(SIZE, device, lod_error=1 if levels else 0) as renderer:
        frame = renderer.render(scene, _CAMERA)
    assert frame.stats.draws < 10, "the small meshes were not merged"
    return frame.color


@picture
def skins_and_morphs(device, *, skin=True, morph=True):
    scene = _lit_floor(shadows=True)
    ball = fr.Mesh.sphere().vertices()
    points = ball.positions * (0.5, 2, 0.5) + (0, 1, 0)
    upper = np.clip(points[:, 1] - 0.5, 0, 1)
    weights = np.stack([1 - upper, upper, 0 * upper, 0 * upper], 1)
    limb = fr.Mesh(points, ball.indices, joints=np.tile((0, 1, 0, 0), (len(points), 1)), weights=weights)
    elbow_from_mesh = np.eye(4)
    elbow_from_mesh[1, 3] = -1
    model = fr.Model(
        ["limb", "shoulder", "elbow"],
        [-1, 0, 1],
        positions=[(0, 0, 0), (0, 0, 0), (0, 1, 0)],
        parts=[(fr.Part(limb, fr.Material("teal")),), (), ()],
        skins={0: fr.Skin(np.array([1, 2]), np.array([np.eye(4), elbow_from_mesh]))},
        clips=[fr.Clip("bend", [fr.Channel(2, "rotation", [0, 1], [(0, 0, 0, 1), (0, 0, 0.6, 0.8)])])],
    )
    scene.add_model(model, (-0.6, 0, 0)).pose("bend", 1.0 if skin else 0.0)
    lobes = ball.positions * 0.4 * np.cos(ball.positions[:, 1:2] * 14)
    blob = fr.Mesh(ball.positions, ball.indices, morphs=[fr.MorphTarget(lobes)])
    scene.add(blob, fr.Material("orchid"), (1, 0.7, 0.3), scale=1.2).morph_weights = [1.0 if morph else 0.0]
    return _render(scene, device)


@picture
def transparency(device, *, transmission=True, refraction=True, far_layer=True):
    scene = _lit_floor()
    wall = fr.Material(base_color_texture=_checks(8, (240, 240, 240), (40, 40, 40)))
    scene.add(_card(5, 2.5), wall, (0, 1.25, -1))
    glass = fr.Material("#c0ffd0", roughness=0.1, transmission=transmission * 1.0, thickness=refraction * 1.0)
    scene.add(fr.Mesh.sphere(0.7), glass, (-1, 0.8, 0.3))
    layers = [(1, 0, 0, 0.5), (0, 1, 0, 0.5), (0, 0, 1, 0.5)]
    for index, color in enumerate(layers[: None if far_layer else -1]):
        position = (0.6 + 0.3 * index, 0.8, 1 - 0.5 * index)
        scene.add(_card(1.1, 1.1), fr.Material(color, alpha_mode="blend"), position)
    return _render(scene, device)


def _spokes(device, antialias):
    """Slanted edges of full contrast, on which the ways of anti-aliasing differ most."""
    scene = fr.Scene(environment=None, background="black")
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False) + 0.05
    rim = np.stack([np.cos(angles), np.sin(angles), 0 * angles], 1)
    spokes = fr.Mesh([(0, 0, 0), *rim], [(0, i, i + 1) for i in range(1, 24, 2)])
    scene.add(spokes, fr.Material(unlit=True), (-0.6, 0, 0))
    # MSAA leaves edges within a texture as they are, where SSAA smooths them.
    checks = fr.Material(base_color_texture=_checks(6, (255, 200, 0), (0, 0, 90)), unlit=True)
    scene.add(_card(0.9, 1.6), checks, (1.05, 0, 0), rotation=(0, 0, 0.06, 1))
    return _render(scene, device, fr.Camera.look_at((0, 0, 3), (0, 0, 0)), antialias=antialias)


@picture
def antialias_none(device, *, aliased=True):
    return _spokes(device, "none" if aliased else "fxaa")


@picture
def antialias_msaa(device, *, msaa=True):
    return _spokes(device, "msaa" if msaa else "none")


@picture
def antialias_ssaa(device, *, ssaa=True):
    return _spokes(device, "ssaa" if ssaa else "msaa")


@picture
def antialias_fxaa(device, *, fxaa=True):
    return _spokes(device, "fxaa" if fxaa else "none")


_STRIPES = """
fn surface(base: Surface, at: SurfaceInput, params: Params) -> Surface {
    var s = base;
    s.emissive = params.glow * smoothstep(0.0, 0.5, sin(params.frequency * at.position.y));
    return s;
}
"""


@picture
def points_lines_billboards(device, *, point_size=True, lines=True, billboard=True, surface=True):
    scene = _lit_floor()
    scene.debug.box((-0.3, 0.05, 1), (0.5, 0.4, 1.5), "magenta")
    turns = np.linspace(0, 6 * np.pi, 60)
    helix = np.stack([0.4 * np.cos(turns), turns / 11, 0.4 * np.sin(turns)], 1)
    dots = fr.Mesh(helix[::2], colors=_rainbow(30), topology="points")
    scene.add(dots, fr.Material(unlit=True, point_size=5 if point_size else 1), (-1.6, 0.1, 0))
    scene.add(fr.Mesh(helix, topology="line-strip"), fr.Material("yellow", unlit=True), (-0.5, 0.1, 0), visible=lines)
    sign = fr.Material(base_color_texture=_checks(2, (255, 60, 60), (255, 255, 255)), unlit=True, billboard=billboard)
    scene.add(_card(0.7, 0.7), sign, (0.5, 1.4, 0), rotation=(0, 0.5, 0.2, 1))
    stripes = {"surface": _STRIPES, "params": {"glow": (0, 0.6, 0.9), "frequency": 22}} if surface else {}
    scene.add(fr.Mesh.sphere(0.55), fr.Material("#202020", **stripes), (1.3, 0.55, 0.3))
    return _render(scene, device)


@picture
def guides_in_a_viewport(device, *, grid=True, bounds=True, outline=True):
    """`draw` with a debug shading fills the target, then `draw` with the guides replaces most of it."""
    scene = fr.Scene(background="#202830")
    box = scene.add(fr.Mesh.box(), fr.Material("steelblue"), (-0.9, 0.5, 0), rotation=(0, 0.3, 0, 1))
    scene.add(fr.Mesh.sphere(0.6), fr.Material("khaki"), (0.9, 0.6, 0))
    target = make_target(device, SIZE)
    with fr.Renderer(SIZE, device) as renderer:
        renderer.debug.shading = "normal"
        renderer.draw(scene, fr.Camera.look_at((0, 1.5, 2), (0, 0.5, 0)), target)
        renderer.debug.shading = "lit"
        renderer.debug.grid = (0, 1) if grid else None
        renderer.debug.bounds = bounds
        renderer.debug.selection = [box.id] if outline else []
        renderer.draw(scene, _CAMERA, target, viewport=(36, 8, 116, 96))
        return read_target(device, target)


@picture
def data_previews(device, *, motion=True):
    """Depth, normals, ids and flow, each in a quarter."""
    scene = _lit_floor()
    scene.add(fr.Mesh.box(), position=(-0.9, 0.5, 0), rotation=(0, 0.3, 0, 1))
    ball = scene.add(fr.Mesh.sphere(0.7), position=(0.9, 0.7, 0))
    before = fr.Moment(scene, fr.Camera.look_at((0.3, 2, 4.2), (0, 0.5, 0)))
    ball.position = (0.9, 1.0 if motion else 0.7, 0)
    outputs = ("depth", "normal", "instance", "flow")
    with fr.Renderer((SIZE[0] // 2, SIZE[1] // 2), device) as renderer:
        frame = renderer.render(scene, _CAMERA, outputs, flow_to=before)
    depth, normal, instance, flow = map(frame.preview, outputs)
    return np.vstack([np.hstack([depth, normal]), np.hstack([instance, flow])])
