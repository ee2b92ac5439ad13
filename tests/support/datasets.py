"""A small randomised job, and ways to compare its folders."""

import numpy as np

import frusta as fr


def table():
    scene = fr.Scene(environment=None)
    scene.add_light(fr.DirectionalLight(direction=(-1, -2, -1), intensity=3.0, shadows=False))
    scene.add(fr.Mesh.plane(6), fr.Material(), name="table")
    scene.add(fr.Mesh.box(), fr.Material(), name='the "box"', label=3, position=(0, 0.5, 0))
    scene.add_instances(fr.Mesh.sphere(0.4, 8), positions=[(-1.5, 0.4, 0), (1.5, 0.4, 0)], labels=5, name="balls")
    return scene


def make_shot():
    """Made here, so that it is pickled by value: workers cannot import the tests."""

    def shot(scene, number):
        rng = np.random.default_rng(number)
        box = scene.find('the "box"')
        box.position = np.add(box.position, rng.uniform(-0.3, 0.3, 3))  # would pile up, were the scene not put back
        if number % 2:
            box.material.base_color = rng.random(3)
            scene.add(fr.Mesh.box(0.5), name=f"extra {number}", label=9, position=(0, 0.3, 1.5))
        return fr.Camera.look_at((rng.uniform(-1, 1), 3, 5), (0, 0, 0))

    return shot


def job(frames=6, shot=None, **options):
    options = {"size": (48, 36), "outputs": ("color", "depth", "instance"), **options}
    return fr.Job(table(), shot or make_shot(), frames, **options)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
