"""`frusta doctor`: what is installed, which adapters there are, and whether a frame comes out right."""

import argparse
import platform
import re
import textwrap
import time
from importlib import metadata
from pathlib import Path

import numpy as np
import wgpu
from PIL import Image

import frusta as fr
from frusta.cli.doctor_checks import CHECKS, SIZE, Comparison
from frusta.cli.main import describe, print_escaped
from frusta.gpu.device import choose_adapter, list_adapters, open_device
from frusta.lod.cache import cache_folder

_LIBRARIES = ("wgpu", "numpy", "rendercanvas", "imgui-bundle", "trimesh")
EXTRAS = {
    "draco": "DracoPy",
    "meshopt": "meshopt",
    "ktx2": "opengl-basisu",
    "usd": "usd-core",
    "fbx": "ufbx",
    "cad": "cadquery-ocp-novtk",
    "ifc": "ifcopenshell",
    "las": "laspy",
    "e57": "pye57",
    "pcd": "pypcd4",
    "spz": "zstandard",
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
    parser.add_argument("--check", action="store_true", help="test the adapter's pictures against computed ones")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default="frusta-check",
        metavar="FOLDER",
        help="for pictures that --check finds wrong",
    )


def run(args: argparse.Namespace) -> int:
    _line("frusta", f"{fr.__version__} on Python {platform.python_version()}, {platform.platform()}")
    _line("libraries", ", ".join(f"{name} {_version(name) or 'missing'}" for name in _LIBRARIES))
    _line("extras", ", ".join(extra for extra, name in EXTRAS.items() if _version(name)) or "none")
    if absent := [extra for extra, name in EXTRAS.items() if not _version(name)]:
        _line("not installed", ", ".join(absent))
    if not args.check:  # That report is for posting, and the path may have the user's name.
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
    if args.check:
        _check(open_device(chosen), args.output, args.debug)
        return 0
    start = time.perf_counter()
    _draw_test_frame(open_device(chosen))
    _line("test frame", f"ok, in {time.perf_counter() - start:.1f} s with shader compilation")
    return 0


def _check(device: wgpu.GPUDevice, folder: Path, debug: bool) -> None:
    """Run every check, and then raise DeviceError if any failed."""
    start, failed = time.perf_counter(), []
    print()
    for name, check in CHECKS.items():
        try:
            # So many frames repay clusters for any mesh that can have them.
            with fr.Renderer(SIZE, device, antialias="none", lod_error=0, expected_frames=10**6) as renderer:
                differences = [comparison for comparison in check(renderer) if comparison.wrong.any()]
        except fr.FrustaError as error:
            if debug:
                raise
            _line(name, f"FAILED: {describe(error)}")
            failed.append(name)
            continue
        _line(name, "FAILED" if differences else "ok")
        failed += [name] * bool(differences)
        for each in differences:
            path = folder / (re.sub(r"\W+", "-", f"{name} {each.name}") + ".png")
            _line("", f"{each.name}: {each.wrong.sum():,} of {each.wrong.size:,} pixels differ ({path.name})")
            _save(each, path)
    print()
    _line("result", f"{len(CHECKS) - len(failed)} of {len(CHECKS)} passed, in {time.perf_counter() - start:.0f} s")
    if failed:
        advice = f"update the driver or try --adapter. Please report the text above, with any pictures in {folder}"
        raise fr.DeviceError(f"this adapter failed at {', '.join(failed)}; {advice}")


def _save(comparison: Comparison, path: Path) -> None:
    """Write what was drawn, what was expected, and in red where they differ, side by side."""
    _, drawn, expected, wrong = comparison
    values = np.nan_to_num(np.hstack([drawn, expected, expected]) / (expected.max() or 1))
    picture = np.repeat(255 * values.clip(0, 1)[..., None], 3, axis=-1).astype(np.uint8)
    picture[:, -wrong.shape[1] :][wrong] = 255, 0, 0
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(picture).save(path)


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
