"""The `frusta render` command that draws what the viewer shows."""

import dataclasses
import math
import os
import shlex
import subprocess
from collections.abc import Iterable
from typing import Any

import numpy as np

from frusta.formats.limits import LoadLimits
from frusta.render.renderer import Renderer
from frusta.scene.camera import Camera
from frusta.scene.lights import DirectionalLight
from frusta.scene.node import Node
from frusta.scene.scene import Scene
from frusta.scene.section_planes import SectionPlane

_SETTINGS = (
    "background",
    "environment",
    "environment_intensity",
    "environment_rotation",
    "backdrop",
    "ambient_occlusion",
    "environment_shadows",
    "exposure",
    "tone_mapping",
    "bloom",
    "eye_dome",
)


def scene_options(scene: Scene) -> dict[str, Any]:
    """Return the scene's settings that `frusta render` has flags for, by the flag's name."""
    look = {name.replace("_", "-"): getattr(scene, name) for name in _SETTINGS}
    if isinstance(look["environment"], np.ndarray):
        del look["environment"]
    return look | {"shadows": any(light.shadows for light in scene.lights if isinstance(light, DirectionalLight))}


def render_arguments(
    spec: str,
    load_options: dict[str, Any],
    scene: Scene,
    initial_options: dict[str, Any],
    model: Node | None,
    camera: Camera,
    size: tuple[int, int],
    renderer: Renderer,
    samples: int,
) -> list[str]:
    """Return the arguments of the `frusta` command. Settings that still equal `initial_options` are left out."""
    options: dict[str, Any] = {"size": f"{size[0]}x{size[1]}", **_camera_options(scene, camera, size)}
    options |= {name: value for name, value in scene_options(scene).items() if value != initial_options.get(name, ...)}
    if model is not None and (variant := model.variant) is not None:
        options["variant"] = variant
    if model is not None and isinstance(model.clip, int) and not scene.on_advance:
        options |= {"clip": model.clip, "time": model.time}
    elif scene.time:
        options["time"] = scene.time
    for name, default in (("antialias", "msaa"), ("culling", "occlusion"), ("lod_error", None)):
        if (value := getattr(renderer, name)) != default:
            options[name.replace("_", "-")] = value
    if samples > 1:  # That flag would turn both of these on.
        options["samples"] = samples
        options |= {name: scene_options(scene)[name] for name in ("ambient-occlusion", "environment-shadows")}
    for name in filter(load_options.get, ("up", "unit", "file_unit", "confine")):
        options[name.replace("_", "-")] = load_options[name]
    if look := load_options.get("points"):
        given = {name.replace("_", "-"): value for name, value in vars(look).items() if value is not None}
        options = given | options
    words = ["render", spec, "-o", "view.png", *(_option(name, value) for name, value in options.items())]
    if scene.section_planes != initial_options.get("section-planes", ()):
        words += [_section_option(plane) for plane in scene.section_planes if plane.enabled] or ["--section=none"]
    words += [f"--select={key}={name}" for key, name in load_options.get("variants", {}).items()]
    limits, defaults = (
        dataclasses.asdict(load_options.get("limits") or LoadLimits()),
        dataclasses.asdict(LoadLimits()),
    )
    return words + [f"--limit={name}={value}" for name, value in limits.items() if value != defaults[name]]


def shell_command(arguments: Iterable[str]) -> str:
    """Return the command as one line, quoted for this platform's shell."""
    words = ["frusta", *arguments]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _camera_options(scene: Scene, camera: Camera, size: tuple[int, int]) -> dict[str, Any]:
    if camera in scene.cameras:
        return {"camera": scene.cameras.index(camera)}
    # As many decimals as place the eye to a millionth of its distance, however far the scene is from the origin.
    decimals = max(0, 6 - math.floor(math.log10(min(camera.focus, camera.ortho_height or math.inf))))
    options: dict[str, Any] = {"eye": camera.eye.round(decimals), "target": camera.target.round(decimals)}
    if abs(camera.world_from_view[1, 0]) > 1e-7 or camera.up[1] < 1e-3:
        options["camera-up"] = camera.up.round(7)
    span = size[1] / camera.intrinsics(size)[1, 1]
    if camera.orthographic:
        options["ortho-height"] = float(f"{span:.7g}")
    else:
        options["fov"] = round(math.degrees(2 * math.atan(span / 2)), 5)
    return options | {name: value for name in ("near", "far") if (value := getattr(camera, name)) is not None}


def _section_option(plane: SectionPlane) -> str:
    parts = [plane.point, plane.normal, *([] if isinstance(plane.cap, bool) else [plane.cap])]
    numbers = (",".join(f"{number + 0.0:.15g}" for number in part) for part in parts)
    return "--section=" + ":".join(numbers) + ":open" * (plane.cap is False)


def _option(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    if isinstance(value, tuple | np.ndarray):
        return f"--{name}=" + ",".join(f"{number + 0.0:.15g}" for number in value)
    if isinstance(value, float):
        return f"--{name}={value:.7g}"
    return f"--{name}={'none' if value is None else value}"
