"""The public API, given wrong and extreme values, either works or raises a clear error and changes nothing.

Each parameter gets a seeded sample of the values. FRUSTA_ABUSE_VALUES=999 tries them all, and FRUSTA_ABUSE_SEED
chooses another sample.
"""

import inspect
import os
import random
import re
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pytest

import frusta as fr
from frusta.scene.base import transforms
from support.public_calls import (
    ODD_NAMES,
    SIZE,
    World,
    call_names,
    classes_with_calls,
    function_names,
    odd_value,
    prepare_call,
)

VALUES = int(os.environ.get("FRUSTA_ABUSE_VALUES", "6"))
SEED = os.environ.get("FRUSTA_ABUSE_SEED", "0")
OUTPUTS = ("color", "depth", "instance")
# Only a placed model has clips to play, and its animated copies cannot follow a buffer.
NEVER_SOUND = ("Node.p", "Instances.p", "ModelInstances.use_buffer")
# Splats inherit these from Mesh, and are never made of triangles.
NEVER_SOUND += ("Splats.box", "Splats.from_trimesh", "Splats.plane", "Splats.sphere")
# fmt: off
SUBJECTS = [
    "functions", "AnimationLayer", "Annotation", "Annotator", "Batch", "Camera", "DebugLines", "DebugView",
    "DirectionalLight", "Effect", "Frame", "Instances", "Job", "Joints", "Lidar", "Material", "Mesh", "Model",
    "ModelInstances", "Node", "Overlay", "PlacedModel", "PointLight", "Renderer", "Scene", "SectionPlane",
    "Splats", "SpotLight", "TextLabels", "Texture",
]
# fmt: on


@pytest.fixture(scope="module")
def renderer(device):
    with fr.Renderer(SIZE, device, antialias="none", reproducible=True) as renderer:
        yield renderer


def fault_in(error, lookup=False):
    """What is wrong with an error, if anything. One that we did not raise ourselves does not name the argument."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    ours = Path(last.filename).is_relative_to(Path(fr.__file__).parent) and last.line.startswith("raise")
    # A path that is none, or cannot be spelled or written, is the system's to report.
    bad_path = isinstance(error, OSError | UnicodeEncodeError) or re.search("embedded null|os.PathLike", str(error))
    unknown_keyword = isinstance(error, TypeError) and "unexpected keyword argument" in str(error)
    kinds = (TypeError, ValueError, fr.FrustaError, *[LookupError] * lookup)
    if bad_path or unknown_keyword or (ours and isinstance(error, kinds)):
        return None if str(error) else "an error without a message"
    return f"{type(error).__name__}: {str(error)[:100]} ({Path(last.filename).name}:{last.lineno})"


def use(world, result):
    """Draw what a call made or changed: a value that was let in must not fail later."""
    scene, camera = world.Scene, world.Camera
    match result:
        case fr.Renderer() | fr.Overlay():
            return result.close()
        case Iterator():
            return next(result, None)
        case fr.Scene():
            scene = result
        case fr.Camera():
            camera = result
        case fr.Mesh():
            scene.add(result)
        case fr.Material():
            world.Node.material = result
        case fr.Texture():
            world.Material.base_color_texture = result
        case fr.Model():
            scene.add_model(result)
        case fr.DirectionalLight() | fr.PointLight() | fr.SpotLight() if result not in scene.lights:
            scene.add_light(result)
        case fr.Fog():
            scene.fog = result
        case fr.Effect():
            scene.effects = [result]
        case fr.Lidar():
            result.scan(scene, np.eye(4))
        case fr.SectionPlane():
            scene.section_planes = result
    scene.advance(0.1)
    scene.bounds()
    return world.Renderer.render(scene, camera, OUTPUTS)


def reset(renderer):
    renderer.size, renderer.antialias, renderer.culling, renderer.lod_error = SIZE, "none", "occlusion", None
    for name, parameter in inspect.signature(type(renderer.debug)).parameters.items():
        setattr(renderer.debug, name, parameter.default)


def try_value(world, name, parameter, odd):
    """The fault, if any, and whether the world may have changed."""
    function, arguments, _ = prepare_call(world, name)
    arguments[parameter] = odd_value(world, odd)
    revision = world.Scene.revision
    try:
        result = function(**arguments)
    except Exception as error:
        if world.Scene.revision != revision:
            return f"the scene changed before {error!r}", True
        return fault_in(error, lookup="__getitem__" in name or "Joints" in name), False
    if result is not None and not type(result).__module__.startswith("frusta") and not isinstance(result, Iterator):
        return None, world.Scene.revision != revision
    try:
        use(world, result)
    except Exception as error:
        fault = fault_in(error)
        return fault and f"accepted, and then {fault}", True
    return None, True


def test_every_class_is_a_subject():
    assert classes_with_calls() - set(SUBJECTS) == set()


@pytest.mark.parametrize(
    ("call", "is_ours"),
    [
        (lambda: fr.Mesh.box("x"), True),
        (lambda: fr.Mesh.box(-np.inf), True),
        (lambda: fr.Mesh.box(no_such_option=1), True),
        (lambda: fr.Mesh.box(1, 2, 3), False),
        (lambda: transforms.rotation_matrices(None), False),
        (lambda: transforms.rotation_matrices(np.zeros((2, 3))), False),
    ],
)
def test_an_accidental_error_is_told_from_ours(call, is_ours):
    with pytest.raises(Exception) as caught:
        call()
    assert (fault_in(caught.value) is None) == is_ours


@pytest.mark.parametrize("subject", SUBJECTS)
def test_wrong_and_extreme_values(subject, renderer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("ignore", fr.FrustaWarning)
    world = World(renderer)
    world.Frame = before = renderer.render(world.Scene, world.Camera, OUTPUTS)
    assert before.instance.any()

    faults, tried = [], 0
    for name in function_names() if subject == "functions" else call_names(world, subject):
        function, sound, parameters = prepare_call(world, name)
        if parameters and not name.endswith("=") and not name.startswith(NEVER_SOUND):
            renderer.render(world.Scene, world.Camera)  # something to pick from
            function(**sound)  # or every error below could be the fault of another argument
            world = World(renderer, before)
        for parameter in parameters:
            for odd in random.Random(f"{SEED} {name} {parameter}").sample(ODD_NAMES, min(VALUES, len(ODD_NAMES))):
                print(call := f"{name}({parameter}={odd})", flush=True)  # with -s, the last line names an abort
                fault, changed = try_value(world, name, parameter, odd)
                faults += [f"{call}: {fault}"] if fault else []
                tried += 1
                if changed:
                    reset(renderer)
                    world = World(renderer, before)
    after = renderer.render(world.Scene, world.Camera, OUTPUTS)
    assert tried
    assert not faults, "\n".join(faults)
    assert all(np.array_equal(getattr(before, output), getattr(after, output)) for output in OUTPUTS)
