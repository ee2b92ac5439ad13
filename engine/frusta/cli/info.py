"""`frusta info`: what a model or scene holds. It opens no device."""

import argparse
import contextlib
import json
import math
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from frusta.cli.main import print_escaped
from frusta.cli.source import add_scene_arguments, load_options
from frusta.errors import FrustaWarning
from frusta.formats.load import load
from frusta.formats.units import unit_symbol
from frusta.offline.source import open_scene
from frusta.scene.animation.linkage import Joint
from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.splats import Splats
from frusta.scene.camera import Camera
from frusta.scene.model import Model
from frusta.scene.scene import Scene
from frusta.scene.storage.rows import NONE

FORMAT_VERSION = 1
_MAX_LINES = 20

Report = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scene", metavar="SCENE", help="a model file, a script with build(), or a built-in scene")
    parser.add_argument("--json", action="store_true", help="print everything, as JSON")
    add_scene_arguments(parser)


def run(args: argparse.Namespace) -> int:
    report = _open_and_describe(args.scene, load_options(args))
    text = json.dumps(report, indent=2, allow_nan=False) if args.json else "\n".join(map(_printable, _lines(report)))
    print_escaped(text)
    return 0


def _open_and_describe(spec: str, options: dict[str, Any]) -> Report:
    path = Path(spec)
    if not path.is_file() or path.suffix.lower() == ".py":
        with contextlib.redirect_stdout(sys.stderr):  # What a script prints must not spoil the JSON.
            scene = open_scene(spec, **options)
        return _describe(spec, scene, None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FrustaWarning)  # The report lists them.
        model = load(path, **options)
    scene = Scene()
    scene.add_model(model)
    return _describe(spec, scene, model)


def _describe(spec: str, scene: Scene, model: Model | None) -> Report:
    store = scene.store
    owners = store.shape["node"][: store.slot_count]
    drawn = np.bincount(store.nodes["mesh"][owners[owners != NONE]], minlength=len(store.meshes))
    meshes = [(mesh, int(copies)) for mesh, copies in zip(store.meshes, drawn, strict=True) if mesh is not None]
    materials = model.materials if model else [material for material in store.materials if material is not None]
    images = {texture.image for material in materials for texture in material.textures.values()}
    return {
        "format_version": FORMAT_VERSION,
        "source": spec,
        "format": model.source_format if model else "scene",
        "unit": model.unit if model else None,
        "counts": {
            **({"nodes": len(model.names)} if model else {}),
            "instances": sum(copies for _, copies in meshes),
            "meshes": len(meshes),
            "vertices": sum(len(mesh.positions) for mesh, _ in meshes),
            "triangles": sum(mesh.triangle_count for mesh, _ in meshes),
            "drawn_triangles": sum(mesh.triangle_count * copies for mesh, copies in meshes),
            "points": sum(_point_count(mesh) for mesh, _ in meshes if not isinstance(mesh, Splats)),
            "splats": sum(len(mesh.positions) for mesh, _ in meshes if isinstance(mesh, Splats)),
            "skinned_meshes": sum(mesh.joints is not None for mesh, _ in meshes),
            "morph_targets": sum(len(mesh.morphs) for mesh, _ in meshes),
            "materials": len(materials),
            "images": len(images),
            "image_bytes": sum(4 * math.prod(image.size) for image in images),
            "lights": len(scene.lights),
        },
        "bounds": scene.bounds().tolist() if drawn.any() else None,
        "materials": [_material(material) for material in materials],
        "clips": [
            {"name": clip.name, "duration": clip.duration, "channels": len(clip.channels)}
            for clip in (model.clips if model else [])
        ],
        "cameras": [_camera(camera) for camera in scene.cameras or filter(None, [scene.camera])],
        "joints": [_joint(joint) for joint in (model.joints if model else []) if joint.type != "fixed"],
        "variants": model.variants if model else [],
        "variant_sets": [f"{key}={name}" for key, names in model.variant_sets.items() for name in names]
        if model
        else [],
        "scenes": model.scenes if model else [],
        "skipped": model.skipped if model else [],
    }


def _point_count(mesh: Mesh) -> int:
    return len(mesh.positions if mesh.indices is None else mesh.indices) if mesh.topology == "points" else 0


def _material(material: Material) -> Report:
    keys = ("name", "base_color", "metallic", "roughness", "alpha_mode", "double_sided", "unlit")
    textures = {slot.removesuffix("_texture"): texture.size for slot, texture in material.textures.items()}
    return {**{key: getattr(material, key) for key in keys}, "textures": textures}


def _camera(camera: Camera) -> Report:
    lens = {"ortho_height": camera.ortho_height} if camera.orthographic else {"fov_y": camera.fov_y}
    return {"name": camera.name, "eye": np.asarray(camera.eye).tolist(), **lens}


def _joint(joint: Joint) -> Report:
    return {key: getattr(joint, key) for key in ("name", "type", "limits", "mimics")}


def _lines(report: Report) -> Iterator[str]:
    yield f"{report['source']} ({report['format']})"
    for name, count in report["counts"].items():
        if count or name in ("meshes", "triangles"):
            yield f"  {name.replace('_', ' '):<17}{count:,}"
    if report["bounds"]:
        low, high = report["bounds"]
        yield f"  {'bounds':<17}{_numbers(low, 9)} to {_numbers(high, 9)}"
        yield f"  {'size':<17}{_numbers(np.subtract(high, low).tolist())}"
    if report["unit"]:
        yield f"  {'unit':<17}{unit_symbol(report['unit'])}"

    sections = {"materials": _material_line, "clips": _clip_line, "cameras": _camera_line, "joints": _joint_line}
    for section in (*sections, "variants", "variant_sets", "scenes", "skipped"):
        items = report[section]
        if len(items) > (section == "scenes"):
            yield f"{section.replace('_', ' ')}:"
            for index, item in enumerate(items[:_MAX_LINES]):
                text = f"{item['name'] or '(unnamed)'}: {sections[section](item)}" if section in sections else item
                yield f"  {index:>2}  {text or '(unnamed)'}"
            if len(items) > _MAX_LINES:
                yield f"      and {len(items) - _MAX_LINES:,} more, which --json lists"


def _material_line(material: Report) -> str:
    shading = "unlit" if material["unlit"] else "metallic {metallic:.3g}, roughness {roughness:.3g}".format(**material)
    words = [f"colour {_numbers(material['base_color'], 3)}", shading, material["alpha_mode"]]
    words += ["double-sided"] * material["double_sided"]
    words += [f"{slot} {width}x{height}" for slot, (width, height) in material["textures"].items()]
    return ", ".join(words)


def _clip_line(clip: Report) -> str:
    return f"{clip['duration']:.4g} s, {clip['channels']:,} channel{'s' * (clip['channels'] != 1)}"


def _camera_line(camera: Report) -> str:
    lens = f"{camera['fov_y']:.4g} degrees" if "fov_y" in camera else f"orthographic, {camera['ortho_height']:.4g} high"
    return f"{lens}, at {_numbers(camera['eye'], 9)}"


def _joint_line(joint: Report) -> str:
    limits = ", {:.4g} to {:.4g}".format(*joint["limits"]) if joint["limits"] else ""
    return f"{joint['type']}{limits}" + (f", mimics {joint['mimics']}" if joint["mimics"] else "")


def _numbers(values: list[float], digits: int = 6) -> str:
    """Format a vector, rounded to the precision of its largest value so that rounding noise shows as zero."""
    places = digits - 1 - math.floor(math.log10(max(*map(abs, values), 1e-30)))
    return f"({', '.join(f'{round(value, places) + 0.0:.{digits}g}' for value in values)})"


def _printable(line: str) -> str:
    """Escape control characters. Names come from files, and could hold line breaks or terminal escape sequences."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)
