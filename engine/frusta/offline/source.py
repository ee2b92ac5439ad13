"""Turns what the command line calls SCENE (a model file, a script or a built-in name) into a Scene."""

import os
import runpy
import sys
import traceback
from importlib import import_module
from pathlib import Path
from typing import Any

from frusta.errors import LoadError
from frusta.offline.point_look import PointLook
from frusta.resources import data_path
from frusta.scene.lights import DirectionalLight
from frusta.scene.model import Model
from frusta.scene.scene import Scene


def builtin_names() -> list[str]:
    """Return the names of the built-in scenes."""
    return sorted(path.stem for path in data_path("scenes").glob("[!_]*.py"))


def open_scene(
    spec: str | os.PathLike[str], *, points: PointLook | None = None, for_dataset: bool = False, **load_options: Any
) -> Scene:
    """Open a model file, a Python script with ``build()``, or a built-in scene.

    Parameters
    ----------
    spec
        A path, or a built-in scene's name. A file of that name takes precedence.
    points
        How its points are shown.
    for_dataset
        Whether colourless points stay as they are, unless `points` says otherwise.
    **load_options
        Passed to `load` for a model file. With ``confine=True`` a script is refused, since it would run.

    Returns
    -------
    Scene
        A model is placed as ``scene.roots[0]``, in the studio environment, with a sun if it brings no light.
    """
    scene, path = _open(spec, load_options), Path(spec)
    is_model = not for_dataset and path.is_file() and path.suffix.lower() != ".py"
    if points or is_model:
        (points or PointLook()).apply(scene, is_model)
    return scene


def _open(spec: str | os.PathLike[str], load_options: dict[str, Any]) -> Scene:
    name, path = os.fspath(spec), Path(spec)
    if not path.is_file():
        if name in builtin_names():
            scene: Scene = import_module(f"frusta._scenes.{name}").build()
            return scene
        if not path.suffix and not path.exists():
            raise LoadError(f"{name}: no such file or built-in scene ({', '.join(builtin_names())})")
    if path.suffix.lower() == ".py":
        if load_options.get("confine"):
            raise LoadError(f"{name}: a scene script is code, and confine forbids running it")
        return _run_script(path)

    from frusta.formats.load import load  # scripts and built-in scenes start sooner without the readers

    return scene_for_model(load(path, **load_options))


def scene_for_model(model: Model) -> Scene:
    """Return a new scene with a model in the studio environment, and a sun if the model has no light."""
    scene = Scene(environment="studio")
    scene.add_model(model)
    if not model.lights:
        scene.add_light(DirectionalLight(direction=(-0.5, -1.0, -0.7), intensity=1.5, shadows=False))
    return scene


def _run_script(path: Path) -> Scene:
    if not path.is_file():
        raise LoadError(f"{path}: no such file")
    script = path.resolve()
    sys.path.insert(0, str(script.parent))  # as under `python script.py`, it may import its neighbours
    try:
        build = runpy.run_path(str(script), run_name="frusta_scene_script").get("build")
        scene = build() if callable(build) else None
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(script)]
        where = f"{path}, line {lines[-1]}" if lines else str(path)
        raise LoadError(f"{where}: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(str(script.parent))
    if not callable(build):
        raise LoadError(f"{path}: a scene script must define build(), which returns a Scene")
    if not isinstance(scene, Scene):
        raise LoadError(f"{path}: build() returned {type(scene).__name__}, not a Scene")
    return scene
