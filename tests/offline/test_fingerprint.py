import copy
import dataclasses
import inspect
import json
import os
import pickle
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import frusta as fr
from frusta.offline.animation import Timeline
from frusta.offline.fingerprint import fingerprint
from frusta.offline.fingerprint_v1 import fingerprint_v1
from frusta.offline.job_spec import JobSpec
from frusta.offline.settings import defaults
from support.datasets import make_shot, table
from support.released_jobs import animated_model, cameras, captured_values, model_scene, still_scene

EDITS = [
    lambda scene: setattr(scene.find("table"), "visible", False),
    lambda scene: setattr(scene.find("table"), "label", 1),
    lambda scene: setattr(scene.find("table"), "name", "desk"),
    lambda scene: setattr(scene.find("table").material, "base_color_texture", fr.Texture(np.zeros((2, 2)))),
    lambda scene: scene.find("table").mesh.update(colors="red"),
    lambda scene: scene.find("balls").update(positions=np.zeros((2, 3))),
    lambda scene: setattr(scene.lights[0], "intensity", 1),
    lambda scene: setattr(scene, "exposure", 2),
    lambda scene: scene.add(fr.Mesh.box(), fr.Material()),
    lambda scene: scene.find("balls").remove(),
]


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_changes_it_and_history_does_not(edit):
    scene = table()
    before, state = fingerprint(scene), scene.snapshot()
    edit(scene)
    assert fingerprint(scene) != before
    scene.bounds()
    scene.restore(state)
    assert fingerprint(scene) == fingerprint(pickle.loads(pickle.dumps(scene))) == before


def test_functions_count_with_what_they_refer_to():
    def closure(value):
        return lambda scene, number: value

    def module(text):
        exec(f"{text}\ndef shot(scene, number): return helper()", namespace := {"__name__": "script"})
        return namespace["shot"]

    def functions():
        return [
            *(closure(value) for value in (1, 2, "1", np.zeros(2), np.ones(2), {"a": [1]}, threading.Lock())),
            *(partial(closure, value) for value in (1, 2)),
            *(module(f"SEED = {seed}\ndef helper(): return SEED {op} 1") for seed in (1, 2) for op in "+-"),
            *(module(f"class helper:\n def __init__(self): self.x = {x}") for x in (1, 2)),
        ]

    digests = [fingerprint(function) for function in functions()]
    assert len(set(digests)) == len(digests)
    assert [fingerprint(function) for function in functions()] == digests


def test_it_is_the_same_in_another_process():
    script = (
        "from support.datasets import *; from frusta.offline.fingerprint import fingerprint\n"
        "print(fingerprint([table(), make_shot(), set('abcdef')]))"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONHASHSEED": "7"}
    theirs = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True, timeout=60)
    assert theirs.strip() == fingerprint([table(), make_shot(), set("abcdef")])


PINNED = json.loads((Path(__file__).parent / "fingerprints.json").read_bytes())
VALUES = captured_values() | {"timeline": Timeline(tuple(cameras()), fps=2.0, clip="walk")}


@pytest.mark.parametrize("name", VALUES)
def test_it_is_what_stored_folders_hold(name):
    assert fingerprint(VALUES[name]) == PINNED[name], "every stored folder with such an object would be refused"


def test_a_setting_at_its_default_counts_for_nothing():
    assert fingerprint(fr.Material(roughness=0.5, ior=1.5, params={})) == fingerprint(fr.Material())
    assert fingerprint(fr.Material(ior=1.25)) != fingerprint(fr.Material())


@pytest.fixture
def add_setting(monkeypatch):
    """Give a class the setting `later`, as a later version might. Returns a dict of its values by `id`."""
    values = {}

    def add(kind, default):
        setting = property(lambda self: values.get(id(self), default(self)), lambda self, value: None)
        monkeypatch.setattr(kind, "later", setting, raising=False)
        defaults.cache_clear()
        return values

    yield add
    defaults.cache_clear()


OWNERS = {
    "Material": lambda scene: scene.find("group").children[3].material,
    "Texture": lambda scene: scene.find("group").children[3].material.base_color_texture,
    "Mesh": lambda scene: scene.find("box").mesh,
    "DirectionalLight": lambda scene: scene.lights[0],
    "SpotLight": lambda scene: scene.lights[2],
    "Fog": lambda scene: scene.fog,
    "Camera": lambda scene: scene.camera,
    "Scene": lambda scene: scene,
    "Node": lambda scene: scene.find("box"),
    "Instances": lambda scene: scene.roots[-1],
}


@pytest.mark.parametrize("digest", [fingerprint, fingerprint_v1])
@pytest.mark.parametrize("kind", OWNERS)
@pytest.mark.parametrize(
    ("default", "other"), [(0.0, 1.0), (None, np.ones(3)), (fr.PointLight(), fr.PointLight(range=1))]
)
def test_a_new_setting_counts_only_when_it_is_not_at_its_default(add_setting, digest, kind, default, other):
    scene = still_scene()
    owner, before = OWNERS[kind](scene), digest(scene)
    values = add_setting(getattr(fr, kind), lambda self: copy.copy(default))
    assert digest(scene) == before
    values[id(owner)] = other
    assert digest(scene) != before


@pytest.mark.parametrize("digest", [fingerprint, fingerprint_v1])
def test_so_does_a_new_column_of_instances(add_setting, digest):
    scene = still_scene()
    copies, before = scene.roots[-1], digest(scene)
    values = add_setting(fr.Instances, lambda self: np.zeros((len(self), 2)))
    assert digest(scene) == before
    values[id(copies)] = np.eye(len(copies), 2)
    assert digest(scene) != before


def test_every_parameter_is_a_setting_that_the_fingerprint_can_find():
    def parameters(function, *apart_from):
        return inspect.signature(function).parameters.keys() - {"self", "more", *apart_from}

    for kind in (fr.Scene, fr.Material, fr.Mesh, fr.Model, fr.Camera, fr.DirectionalLight, fr.PointLight, fr.SpotLight):
        assert parameters(kind) <= defaults(kind).keys()
    assert parameters(fr.Texture, "source") <= defaults(fr.Texture).keys()
    assert parameters(fr.Scene.add) | parameters(fr.Scene.add_model, "model") <= defaults(fr.Node).keys()
    assert parameters(fr.Scene.add_instances) <= defaults(fr.Instances).keys()
    in_other_forms = ("frames", "outputs", "categories", "key")
    assert parameters(fr.Job, *in_other_forms) <= {field.name for field in dataclasses.fields(JobSpec)}


def test_where_things_are_stored_counts_for_nothing():
    def build(removed_first):
        scene = fr.Scene()
        spare = scene.add_model(animated_model())
        if removed_first:
            spare.remove()
        scene.add_model(animated_model(), name="walker").play("walk")
        scene.add_light(fr.PointLight(), scene.add(fr.Mesh.box(), fr.Material("red")))
        if not removed_first:
            spare.remove()
        return scene

    assert fingerprint(build(True)) == fingerprint(build(False))
    assert fingerprint_v1(build(True)) != fingerprint_v1(build(False)), "the two are stored alike, and prove nothing"


def with_model(edit):
    edit(model := animated_model())
    (scene := fr.Scene()).add_model(model)
    return scene


def test_every_part_of_a_scene_counts():
    def edited(edit):
        edit(scene := model_scene())
        return scene

    scenes = [
        model_scene(),
        edited(lambda scene: setattr(scene.find("box"), "parent", scene.find("walker"))),
        edited(lambda scene: setattr(scene.find("box"), "casts_shadow", False)),
        edited(lambda scene: setattr(scene.find("box"), "layers", 2)),
        edited(lambda scene: setattr(scene.find("box"), "color", "red")),
        edited(lambda scene: setattr(scene.find("box"), "matrix", np.eye(4) + np.diag([1, 0, 0], 1))),
        edited(lambda scene: setattr(scene.find("box"), "material", scene.find("skin").material)),
        edited(lambda scene: setattr(scene.find("skin"), "morph_weights", [1])),
        edited(lambda scene: scene.find("walker").stop()),
        edited(lambda scene: scene.find("crowd").play("walk", loop=False)),
        edited(lambda scene: scene.find("posed").play("walk", fade=1)),
        edited(lambda scene: scene.find("posed").play("grow", fade=1)),
        edited(lambda scene: scene.find("posed").play("grow", fade=2)),
        edited(lambda scene: scene.add_light(fr.PointLight())),
        edited(lambda scene: scene.add_light(fr.PointLight(), scene.find("box"))),
        edited(lambda scene: scene.debug.line((0, 0, 0), (1, 0, 0))),
        edited(lambda scene: scene.on_advance.append(print)),
        with_model(lambda model: None),
        with_model(lambda model: setattr(model, "skins", {0: fr.Skin([1, 2], [np.eye(4)] * 2)})),
        with_model(lambda model: setattr(model, "skins", {0: fr.Skin([2, 1], [np.eye(4)] * 2)})),
        with_model(lambda model: setattr(model.clips[0].channels[0], "interpolation", "step")),
        with_model(lambda model: model.parts[0][0].variants.update(wet=fr.Material())),
    ]
    assert len(set(map(fingerprint, scenes))) == len(scenes)
