"""A field job in Panda3D, set up as a careful user would.

That is a spatial tree, levels of detail made beforehand, a short Lambert shader, hardware skinning, one 2048²
shadow map fitted to the view, and all views in one buffer.
"""

import json
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import fast_simplification
import numpy as np
import panda3d.core as p
import trimesh
from direct.actor.Actor import Actor
from direct.showbase.ShowBase import ShowBase
from field_jobs import CHARACTER, FOV_Y, NEAR, SUN, Batch, Job
from renderers import pose
from scipy.spatial import cKDTree

TAN_HALF_FOV = np.tan(np.radians(FOV_Y / 2))
VERTEX = """
uniform mat4 p3d_ModelViewProjectionMatrix, p3d_ModelViewMatrix; uniform mat3 p3d_NormalMatrix;
in vec4 p3d_Vertex; in vec3 p3d_Normal; in vec2 p3d_MultiTexCoord0; out vec3 normal; out vec2 uv; out vec4 shadow;
#ifdef SKIN
uniform mat4 p3d_TransformTable[32]; in vec4 transform_weight; in uvec4 transform_index;
#endif
void main() {
    vec4 at = p3d_Vertex; vec3 n = p3d_Normal;
#ifdef SKIN
    mat4 m = mat4(0); for (int i = 0; i < 4; i++) m += p3d_TransformTable[transform_index[i]] * transform_weight[i];
    at = m * at; n = mat3(m) * n;
#endif
    gl_Position = p3d_ModelViewProjectionMatrix * at; normal = p3d_NormalMatrix * n; uv = p3d_MultiTexCoord0;
#ifdef SHADOWS
    shadow = p3d_LightSource[0].shadowViewMatrix * (p3d_ModelViewMatrix * at);
#endif
}"""
FRAGMENT = """
uniform sampler2D p3d_Texture0; in vec3 normal; in vec2 uv; in vec4 shadow; out vec4 color;
void main() {
    vec4 base = texture(p3d_Texture0, uv); float lit = 1.0;
#ifdef CUT_OUT
    if (base.a < 0.5) discard;
#endif
#ifdef SHADOWS
    lit = texture(p3d_LightSource[0].shadowMap, shadow.xyz / shadow.w - vec3(0, 0, 0.001));
#endif
    float facing = dot(normalize(gl_FrontFacing ? normal : -normal), p3d_LightSource[0].position.xyz);
    color = vec4(base.rgb * pow(max(facing, 0.0) * lit, 0.45), 1);
}"""
DEPTH = """
uniform sampler2D p3d_Texture0; in vec2 uv;
void main() {
#ifdef CUT_OUT
    if (texture(p3d_Texture0, uv).a < 0.5) discard;
#endif
}"""


class Level(NamedTuple):
    """A level of detail, and the distance from which it serves."""

    vertices: np.ndarray
    faces: np.ndarray
    normals: np.ndarray
    uvs: np.ndarray
    start: float


class SpatialTree:
    """Nested square cells under a node, made as they are needed, for Panda3D's frustum culling."""

    def __init__(self, root: p.NodePath) -> None:
        self._root = root
        self._cells: dict[tuple[float, float, float], p.NodePath] = {}

    def cell(self, x: float, z: float, size: int = 10) -> p.NodePath:
        if size > 200:
            return self._root
        key = (size, x // size, z // size)
        if key not in self._cells:
            self._cells[key] = self.cell(x, z, size * 4).attach_new_node("cell")
        return self._cells[key]


def levels_of(b: Batch, height: int) -> list[Level]:
    """Make levels as a user does. Each serves from where 99% of the mesh's vertices lie within a pixel of it."""
    levels = [Level(b.vertices, b.faces, b.normals, b.uvs, 0.0)]
    whole = trimesh.Trimesh(b.vertices, b.faces)
    for share in (0.5, 0.25, 0.1, 0.03) if len(b.faces) > 200 and not b.cut_out else ():
        rough = trimesh.Trimesh(*fast_simplification.simplify(whole.vertices, whole.faces, 1 - share))
        gaps = trimesh.proximity.closest_point(rough, whole.vertices[:: 1 + len(whole.vertices) // 300])[1]
        start = np.percentile(gaps, 99) * height / 2 / TAN_HALF_FOV
        if start > levels[-1].start and len(rough.faces) < 0.8 * len(levels[-1].faces):
            nearest = cKDTree(b.vertices).query(rough.vertices)[1]
            levels.append(Level(rough.vertices, rough.faces, b.normals[nearest], b.uvs[nearest], start))
    return levels


def shader(fragment: str, *flags: str) -> p.Shader:
    light = "sampler2DShadow shadowMap; mat4 shadowViewMatrix;" if "SHADOWS" in flags else ""
    head = "#version 150\n" + "".join(f"#define {flag}\n" for flag in flags if flag)
    head += f"uniform struct {{ vec4 position; {light} }} p3d_LightSource[1];\n"
    return p.Shader.make(p.Shader.SL_GLSL, head + VERTEX, head + fragment)


def geom_node(level: Level) -> p.GeomNode:
    data = p.GeomVertexData("", p.GeomVertexFormat.get_v3n3t2(), p.Geom.UH_static)
    data.modify_array_handle(0).copy_data_from(np.c_[level.vertices, level.normals, level.uvs].astype("f4").tobytes())
    triangles = p.GeomTriangles(p.Geom.UH_static)
    triangles.set_index_type(p.Geom.NT_uint32)
    triangles.modify_vertices().modify_handle().copy_data_from(np.asarray(level.faces, "u4").tobytes())
    geom, node = p.Geom(data), p.GeomNode("")
    geom.add_primitive(triangles)
    node.add_geom(geom)
    return node


def add_batches(job: Job, tree: SpatialTree) -> list[list[p.NodePath]]:
    """Place the copies of each batch, and return them."""
    nodes, textures = [], {}
    for b in job.batches:
        if id(b.texture) not in textures:
            texture = textures[id(b.texture)] = p.Texture()
            texture.setup_2d_texture(*b.texture.shape[1::-1], p.Texture.T_unsigned_byte, p.Texture.F_rgba8)
            texture.set_ram_image_as(b.texture.tobytes(), "RGBA")
            texture.minfilter = p.SamplerState.FT_linear_mipmap_linear
        levels = levels_of(b, job.size[1])
        model = p.NodePath(p.LODNode("") if len(levels) > 1 else p.PandaNode(""))
        for level, end in zip(levels, [*(level.start for level in levels[1:]), 1e9], strict=True):
            model.attach_new_node(geom_node(level))
            if len(levels) > 1:
                model.node().add_switch(end, level.start)
        model.set_texture(textures[id(b.texture)])
        if b.cut_out:
            model.set_two_sided(True)
            model.set_tag("cut", "yes")
            model.set_shader(shader(FRAGMENT, "SHADOWS" * job.shadows, "CUT_OUT"))
        nodes.append([model.copy_to(tree.cell(x, z)) for x, _, z in b.positions.tolist()])
        for path, position in zip(nodes[-1], b.positions.tolist(), strict=True):
            path.set_pos(*position)
    return nodes


def load_character() -> tuple[Actor, p.Mat4]:
    """Load the character without the matrices above its skeleton, which panda3d-gltf misapplies. Return them too."""
    data = CHARACTER.read_bytes()
    end = 20 + int.from_bytes(data[12:16], "little")
    document, turn = json.loads(data[20:end]), np.eye(4)
    for node in document["nodes"][:2]:
        turn = turn @ np.reshape(node.pop("matrix"), (4, 4)).T
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / CHARACTER.name
        path.write_bytes(data[:20] + json.dumps(document, separators=(",", ":")).encode().ljust(end - 20) + data[end:])
        actor = Actor(p.Filename.from_os_specific(str(path)))
    return actor, p.Mat4.rotate_mat(-90, (1, 0, 0)) * p.Mat4(*turn.T.ravel())


def add_crowd(positions: np.ndarray, tree: SpatialTree) -> list[Actor]:
    first, upright = load_character()
    first.set_attrib(p.ShaderAttrib.make(shader(FRAGMENT, "SKIN")).set_flag(p.ShaderAttrib.F_hardware_skinning, True))
    actors = []
    for x, y, z in positions.tolist():
        actors.append(Actor(other=first))
        actors[-1].reparent_to(tree.cell(x, z))
        actors[-1].set_mat(upright * p.Mat4.translate_mat(x, y, z))
    return actors


def add_sun(job: Job, world: p.NodePath, camera: p.NodePath) -> p.NodePath:
    sun = world.attach_new_node(p.DirectionalLight("sun"))
    sun.look_at(p.Point3(*SUN), p.Vec3(0, 1, 0))
    if job.shadows:
        sun.node().set_shadow_caster(True, 2048, 2048)
        sun.node().tag_state_key = "cut"
        sun.node().initial_state = p.RenderState.make(p.ShaderAttrib.make(shader(DEPTH), 10))
        sun.node().set_tag_state("yes", p.RenderState.make(p.ShaderAttrib.make(shader(DEPTH, "CUT_OUT"), 20)))
        sun.node().lod_center = camera
    return sun


def fit_shadow_map(job: Job, frame: int, sun: p.NodePath, world: p.NodePath) -> None:
    """Fit the map to the part of the view that holds anything."""
    reach = job.far * TAN_HALF_FOV * job.size[0] / job.size[1]
    flat = np.array([[0, 0, 0, 1], [-reach, 0, -job.far, 1], [reach, 0, -job.far, 1]]) @ pose(*job.cameras[frame]).T
    seen = np.array([sun.get_relative_point(world, (x, y, z)) for x, _, z, _ in flat for y in (0, 8)])
    low, high, lens = seen.min(0), seen.max(0), sun.node().get_lens()
    lens.set_film_size(high[0] - low[0], high[2] - low[2])
    lens.set_film_offset((high[0] + low[0]) / 2, (high[2] + low[2]) / 2)
    lens.set_near_far(low[1] - 20, high[1])


def build(job: Job) -> Callable[[int], np.ndarray]:
    """Set a job up, and return the function that draws one of its frames."""
    os.environ.update(EGL_PLATFORM="surfaceless")
    width, height = job.size
    stations = [(0, 0, 0)] if job.stations is None else job.stations.tolist()
    count = len(stations)
    p.load_prc_file_data(
        "",
        "load-display p3headlessgl\nwindow-type offscreen\naudio-library-name null\ntextures-power-2 none\n"
        f"win-size {width} {height * count}\nsync-video 0\nhardware-animated-vertices 1\nmodel-cache-dir",
    )
    base = ShowBase()
    base.set_background_color(0.58, 0.73, 0.9)
    base.cam.node().active = False
    world = base.render.attach_new_node("y up")  # Panda3D's own space has Z up
    world.set_p(90)
    world.set_shader(shader(FRAGMENT, "SHADOWS" * job.shadows))

    lens = p.PerspectiveLens()
    lens.set_fov(np.degrees(2 * np.arctan(TAN_HALF_FOV * width / height)), FOV_Y)
    lens.set_near_far(NEAR, job.far)
    cameras = [world.attach_new_node(p.Camera("view", lens)) for _ in stations]
    for index, camera in enumerate(cameras):
        base.win.make_display_region(0, 1, 1 - (index + 1) / count, 1 - index / count).camera = camera
    sun = add_sun(job, world, cameras[0])
    base.render.set_light(sun)

    tree = SpatialTree(world)
    nodes = add_batches(job, tree)
    actors = [] if job.crowd is None else add_crowd(job.crowd, tree)
    controls = [actor.get_anim_control(actor.get_anim_names()[0]) for actor in actors]
    image = p.Texture()
    base.win.add_render_texture(image, p.GraphicsOutput.RTM_copy_ram)

    def draw(frame: int) -> np.ndarray:
        for paths, positions in zip(nodes, job.positions_at(frame), strict=True):
            for path, position in zip(paths, () if positions is None else positions.tolist(), strict=False):
                path.set_pos(*position)
        for index in range(len(actors)):  # naming the actors keeps them alive
            controls[index].pose((frame + index) % controls[index].get_num_frames())
        eye, target = (p.Point3(*point) for point in job.cameras[frame])
        for camera, station in zip(cameras, stations, strict=True):
            camera.set_pos(eye + p.Vec3(*station))
            camera.look_at(world, target + p.Vec3(*station), p.Vec3(0, 1, 0))
        if job.suns:
            sun.look_at(p.Point3(*job.suns[frame]), p.Vec3(0, 1, 0))
        if job.shadows:
            fit_shadow_map(job, frame, sun, world)
        base.graphics_engine.render_frame()
        return np.frombuffer(image.get_ram_image(), "u1").reshape(height * count, width, -1)[::-1, :, 2::-1]

    return draw
