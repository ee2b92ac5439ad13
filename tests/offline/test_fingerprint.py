import os
import pickle
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest

import frusta as fr
from frusta.offline.fingerprint import fingerprint
from support.datasets import make_shot, table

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
