"""`frusta doctor`: what is installed, which adapters there are, and whether a frame comes out right."""

import argparse
import platform
import textwrap
import time
from importlib import metadata

import numpy as np
import wgpu

import frusta as fr
from frusta.cli.main import print_escaped
from frusta.gpu.device import choose_adapter, list_adapters, open_device
from frusta.lod.cache import cache_folder

_LIBRARIES = ("wgpu", "numpy", "rendercanvas", "imgui-bundle", "trimesh")
_EXTRAS = {
    "draco": "DracoPy",
    "meshopt": "meshopt",
    "ktx2": "opengl-basisu",
    "exr": "OpenEXR",
    "video": "av",
    "cluster": "distributed",
    "notebook": "anywidget",
    "pygame": "pygame-ce",
    "qt": "PySide6-Essentials",
}
_LIMITS = (
    "max-texture-dimension-2d",
    "max-buffer-size",
    "max-storage-buffer-binding-size",
    "max-storage-buffers-per-shader-stage",
    "max-sampled-textures-per-shader-stage",
    "max-compute-workgroups-per-dimension",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command has no arguments of its own."""


def run(args: argparse.Namespace) -> int:
    _line("frusta", f"{fr.__version__} on Python {platform.python_version()}, {platform.platform()}")
    _line("libraries", ", ".join(f"{name} {_version(name) or 'missing'}" for name in _LIBRARIES))
    _line("extras", ", ".join(extra for extra, name in _EXTRAS.items() if _version(name)) or "none")
    if absent := [extra for extra, name in _EXTRAS.items() if not _version(name)]:
        _line("not installed", ", ".join(absent))
    _line("cache", str(cache_folder()))

    for index, adapter in enumerate(list_adapters()):
        print()
        _line(f"adapter {index}", adapter.summary)
        _line("  driver", adapter.info["description"] or "not reported")
        _line("  features", ", ".join(sorted(adapter.features)) or "none")
        _line("  limits", ", ".join(f"{name}={adapter.limits[name]}" for name in _LIMITS))

    chosen = choose_adapter(args.adapter)  # if there is no adapter, the error says what to install
    print()
    _line("using", chosen.summary)
    if chosen.info["adapter_type"] == "CPU":
        _line("note", "this is a software rasteriser; if the machine has a GPU, install its driver")
    start = time.perf_counter()
    _draw_test_frame(open_device(chosen))
    _line("test frame", f"ok, in {time.perf_counter() - start:.1f} s with shader compilation")
    return 0


def _draw_test_frame(device: wgpu.GPUDevice) -> None:
    """Draw a red cube in front of a green one, with a third out of view, and check what comes back."""
    scene, cube = fr.Scene(environment=None, background=(0, 0, 1, 1)), fr.Mesh.box()
    scene.add_light(fr.DirectionalLight(direction=(0, -0.5, -1), intensity=3.0, shadows=False))
    front = scene.add(cube, fr.Material(base_color=(1, 0, 0, 1), roughness=1))
    scene.add_instances(cube, fr.Material(base_color=(0, 1, 0, 1)), positions=[(0, 0, -2), (0, 0, 20)])
    with fr.Renderer(size=(64, 64), device=device) as renderer:
        frame = renderer.render(scene, fr.Camera.look_at((0, 0, 4), (0, 0, 0)), outputs=("color", "depth", "instance"))
    red, green, blue, _ = frame.color[32, 32]
    checks = {
        "background": np.array_equal(frame.color[0, 0], (0, 0, 255, 255)),
        "shading": red > 150 and max(green, blue) < 100,
        "depth": abs(frame.depth[32, 32] - 3.5) < 1e-3,
        "id": frame.instance[32, 32] == front.id,
        "culling": frame.stats is not None and frame.stats.in_frustum == 2,
    }
    if wrong := [name for name, right in checks.items() if not right]:
        raise fr.DeviceError(f"the test frame has the wrong {', '.join(wrong)}; update the driver or try --adapter")


def _version(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def _line(label: str, text: str) -> None:
    lines = textwrap.wrap(text, 100, break_on_hyphens=False, break_long_words=False)
    print_escaped(f"{label:15}" + f"\n{'':15}".join(lines))
