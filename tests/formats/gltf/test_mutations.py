"""Whatever is done to a file, it gives a usable model or a LoadError. FRUSTA_MUTATIONS sets the number of tries."""

import copy
import os
import random

import pytest

import frusta as fr
from support.gltf import Gltf, ball, everything, pack_glb, solid_ktx2

TRIES = int(os.environ.get("FRUSTA_MUTATIONS", 300))
NUMBERS = [-1, 0, 1, 2, 3, 4, 7, 255, 5121, 5126, 2**31, 2**40, 10**400, 0.5, 1e-320, 1e30, -1e39, float("nan")]
OTHERS = [
    None,
    True,
    "",
    "VEC4",
    "MAT2",
    "weights",
    "\0",
    "..",
    "data:,",
    [],
    [0],
    [[]],
    [None],
    {},
    {"index": 0},
    [{}],
]
FILES = {
    "everything": everything,
    "draco": lambda: ball("draco", 6),
    "meshopt": lambda: ball("meshopt", 6),
    "quantised": lambda: ball("quantised", 6),
    "ktx2": lambda: Gltf().textured(solid_ktx2([1, 2, 3, 4])),
}


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def mutated(file, chance):
    document, binary = copy.deepcopy(file.document()), bytearray(file.binary)
    for _ in range(chance.randint(1, 3)):
        spots = list(places(document))
        (owner, key), kind = chance.choice(spots), chance.random()
        if kind < 0.3:
            binary[chance.randrange(len(binary))] = chance.choice([0, 127, 128, 255, chance.randrange(256)])
        elif kind < 0.45:
            del owner[key]
        elif kind < 0.55:
            other, other_key = chance.choice(spots)
            owner[key] = copy.deepcopy(other[other_key])
        else:
            owner[key] = copy.deepcopy(chance.choice(NUMBERS if kind < 0.85 else OTHERS))
    data = bytearray(pack_glb(document, binary))
    if chance.random() < 0.05:
        data[chance.randrange(chance.choice([20, len(data)]))] = chance.randrange(256)
    return data[: chance.randrange(len(data))] if chance.random() < 0.02 else data


@pytest.mark.filterwarnings("ignore::frusta.FrustaWarning")
@pytest.mark.parametrize("name", FILES)
def test_a_mutated_file_loads_or_is_refused(name, tmp_path):
    file, loaded, path = FILES[name](), 0, tmp_path / "mutated.glb"
    for seed in range(TRIES):
        path.write_bytes(mutated(file, random.Random(seed)))
        try:
            use(fr.load(path))
            loaded += 1
        except fr.LoadError as error:
            assert "mutated.glb" in str(error)
        except Exception as error:
            raise AssertionError(f"seed {seed} raised {error!r}") from error
    assert 0.1 * TRIES < loaded < 0.9 * TRIES


def use(model):
    scene = fr.Scene()
    node = scene.add_model(model)
    for clip in range(len(model.clips)):
        node.pose(clip, time=0.5)
    scene.bounds()
    scene.light_rows()
    assert len(scene.cameras) <= len(model.cameras)
    for mesh in model.meshes:
        mesh.vertices()
