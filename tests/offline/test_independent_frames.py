"""A frame depends on its number alone, whatever the job's function edits."""

import functools

import numpy as np
import pytest

import frusta as fr
from frusta.offline.fingerprint import fingerprint
from support.figures import arm, cart

CAMERA = fr.Camera.look_at((0, 0, 3), (0, 0, 0))
RED, BLUE = [1, 0, 0], [0, 0, 1]


def box_model(color=RED):
    return fr.Model(["box"], [-1], parts=[(fr.Part(fr.Mesh.box(), fr.Material(color)),)])


def albedos(shot, numbers, device):
    job = fr.Job(fr.Scene(environment=None), shot, 3, size=(8, 8), outputs=("albedo",), culling="none")
    return [frame.albedo[4, 4].round(2).tolist() for frame in job.frames(numbers, device=device)]


class World:
    """A scene and the things made outside it, with a function that edits any of them."""

    def __init__(self, seed):
        self.seed, rng = seed, np.random.default_rng(seed)
        self.textures = [fr.Texture(rng.integers(256, size=(4, 4, 3))) for _ in range(2)]
        self.materials = [fr.Material("teal"), *(fr.Material(base_color_texture=each) for each in self.textures)]
        self.level, ball = fr.Mesh.sphere(0.45, 4), fr.Mesh.sphere(0.5, 12)
        with_level = fr.Mesh(ball.positions, ball.indices, levels=[(self.level, 0.01)])
        self.meshes = [fr.Mesh.box(0.8), fr.Mesh.sphere(0.5, 24), with_level, self.level]
        self.models = [cart(), arm(), box_model()]
        self.models[2].lights = [(0, fr.DirectionalLight((1, -1, -1), shadows=False))]
        self.lights = [fr.DirectionalLight((-1, -2, -1), shadows=False) for _ in range(2)]
        self.scene = scene = fr.Scene(environment=None)
        scene.add_light(self.lights[0])
        scene.add(self.meshes[1], self.materials[1], name="ball")
        scene.add_instances(with_level, self.materials[0], rng.uniform(-2, 2, (3, 3)), name="copies")
        scene.add_model(self.models[1], (1, 0, 0), name="arm").play(0)
        scene.cameras.append(fr.Camera.look_at((0, 1, 7), (0, 0, 0)))

    def things(self):
        return [self.scene, self.textures, self.materials, self.meshes, self.models, self.lights]

    def __call__(self, scene, number):
        rng = np.random.default_rng([self.seed, number])

        def pick(options):
            return options[rng.integers(len(options))]

        def spot():
            return rng.uniform(-2, 2, 3)

        edits = [
            lambda: pick(self.textures).update(rng.integers(256, size=(4, 4, 3))),
            lambda: setattr(pick(self.textures + self.meshes), "name", f"frame {number}"),
            lambda: pick(self.materials).update(base_color=rng.random(3), roughness=rng.random()),
            lambda: setattr(pick(self.materials[1:]), "base_color_texture", pick(self.textures)),
            lambda: (mesh := pick(self.meshes)).update(positions=mesh.positions * rng.uniform(0.6, 1.5, 3)),
            lambda: (mesh := pick(pick(self.models).meshes)).update(positions=mesh.positions * 1.2),
            lambda: setattr(pick(pick(self.models).materials), "base_color", rng.random(3)),
            lambda: setattr(pick(pick(self.models).distinct_parts()), "material", pick(self.materials)),
            lambda: setattr(model := pick(self.models), "scales", model.scales * 1.2),
            lambda: self.models[2].parts.__setitem__(0, (fr.Part(pick(self.meshes), pick(self.materials)),)),
            lambda: self.models[2].lights.append((0, fr.DirectionalLight(spot(), shadows=False))),
            lambda: [setattr(light, "color", rng.random(3)) for _, light in self.models[2].lights],
            lambda: setattr(channel := pick(self.models[1].clips[0].channels), "times", channel.times * 2),
            lambda: setattr(light := pick(self.lights), "intensity", light.intensity * 1.5),
            lambda: setattr(scene.find("ball"), "position", scene.find("ball").position + spot() / 4),
            lambda: scene.find("copies").append(spot()),
            lambda: scene.add_instances(self.meshes[1], self.materials[0], rng.uniform(-9, -3, (60, 3))),
            lambda: scene.cameras.append(fr.Camera.look_at(np.add(spot(), (0, 0, 8)), (0, 0, 0))),
            lambda: setattr(scene, "exposure", scene.exposure * 1.2),
        ]
        for _ in range(rng.integers(8)):
            pick(edits)()
        for model in self.models:
            scene.add_model(model, spot())
        scene.roots[-2].play(0)
        scene.add(pick(self.meshes), pick(self.materials), spot())
        scene.add_light(self.lights[1])
        scene.advance(0.3)
        for _ in range(rng.integers(3)):
            pick(edits)()
        return scene.cameras[-1]

    def frames(self, numbers, device):
        options = {"outputs": ("color", "depth", "instance"), "antialias": "none", "lod_error": 2}
        job = fr.Job(self.scene, self, 100, size=(48, 36), expected_frames=120, **options)
        return [[frame[name].tobytes() for name in frame.outputs] for frame in job.frames(numbers, device=device)]


@pytest.mark.parametrize("seed", range(3))
def test_a_frame_alone_is_the_frame_in_order_and_everything_is_put_back(seed, device):
    world = World(seed)
    before = fingerprint(world.things())
    in_order = world.frames(range(12), device)
    assert fingerprint(world.things()) == before
    assert len({color for color, *_ in in_order}) == 12
    for number in (11, 8, 5, 2):
        assert World(seed).frames([number], device) == [in_order[number]], f"frame {number}"


def test_recolouring_a_model_from_outside_lasts_for_one_frame(device):
    model = box_model()

    def shot(scene, number):
        node = scene.add_model(model)
        if number == 1:
            node.materials[0].base_color = BLUE
        return CAMERA

    assert albedos(shot, [2, 1, 2], device) == [RED, BLUE, RED]


@pytest.mark.parametrize("numbers", [[1, 2, 1, 0], [2, 1, 0]])
def test_a_cached_model_keeps_how_it_was_set_up_and_loses_what_a_frame_did(numbers, device):
    @functools.cache
    def library():
        model = box_model((1, 1, 1))
        model.materials[0].base_color = RED
        return model

    def shot(scene, number):
        if number == 1:
            library().materials[0].base_color = BLUE
            library().positions = [(0.1, 0, 0)]
        scene.add_model(library())
        return CAMERA

    assert albedos(shot, numbers, device) == [BLUE if number == 1 else RED for number in numbers]
    assert not library().positions.any() and library.cache_info().misses == 1


@pytest.mark.parametrize("in_scene", [True, False])
def test_a_mesh_that_a_frame_updates_has_its_levels_again_in_the_next(in_scene, device):
    ball, scene = fr.Mesh.sphere(0.5, 12), fr.Scene(environment=None)
    mesh = fr.Mesh(ball.positions, ball.indices, levels=[(fr.Mesh.box(0.5), 0.01)])
    if in_scene:
        scene.add(mesh)

    def shot(scene, number):
        if not in_scene:
            scene.add(mesh)
        if number == 1:
            mesh.update(colors="red")
        return CAMERA

    job = fr.Job(scene, shot, 3, size=(48, 36), outputs=("depth",), lod_error=2)
    assert [frame.stats.triangles <= 12 for frame in job.frames(device=device)] == [True, False, True]


def test_levels_that_one_frame_builds_do_not_reorder_the_triangles_of_the_next(device):
    ball, rng = fr.Mesh.sphere(1, 128), np.random.default_rng(0)
    flat = ball.positions @ [(1, 0, 0), (0, 1, 0), (0.7, 0, 0)]  # its triangles overlap, and tie in depth
    faces = rng.permutation(ball.indices.reshape(-1, 3))
    mesh = fr.Mesh(flat, faces, colors=rng.random((len(flat), 3)))

    def shot(scene, number):
        scene.add_instances(mesh, fr.Material(double_sided=True), np.zeros((1 if number else 9, 3)))
        return CAMERA

    options = {"outputs": ("albedo",), "lod_error": 1, "expected_frames": 120}
    job = fr.Job(fr.Scene(environment=None), shot, 2, size=(200, 200), **options)
    (_, in_order), (alone,) = job.frames(device=device), job.frames([1], device=device)
    assert np.array_equal(in_order.albedo, alone.albedo)


@pytest.mark.parametrize("cache", [True, False])
def test_an_interrupted_job_accepts_its_own_folder(cache, tmp_path, device):
    model, loaded = box_model(), {}

    def shot(scene, number):
        model.materials[0].roughness = number / 4
        scene.add_model(loaded.setdefault(number, box_model()) if cache else model)
        if number == 3 and not (tmp_path / "once").exists():
            (tmp_path / "once").touch()
            raise KeyboardInterrupt
        return CAMERA

    def run():
        job = fr.Job(fr.Scene(environment=None), shot, 4, size=(8, 8), outputs=("albedo",), culling="none")
        return job.run(tmp_path / "data", device=device)

    with pytest.raises(KeyboardInterrupt):
        run()
    assert (run().kept, run().kept) == (2, 4)
