"""Imports point one way, stay light, and name only declared dependencies."""

import ast
import re
import subprocess
import sys
import tomllib
from functools import cache
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = ROOT / "engine" / "frusta"
MAY_IMPORT = {
    "scene": set(),
    "gpu": set(),
    "formats": {"scene"},
    "lod": {"scene"},
    "render": {"gpu", "lod", "scene", "formats"},
    "offline": {"render", "gpu", "lod", "scene", "formats"},
    "viewer": {"offline", "render", "gpu", "scene", "formats"},
    "hosts": {"viewer", "render", "gpu", "scene"},
    "cli": {"viewer", "offline", "render", "gpu", "lod", "scene", "formats"},
}
VIEWER_MAY_IMPORT = {"state": set(), "platform": set(), "input": {"state"}, "panels": {"input", "state", "platform"}}
# From the bottom up. The last is the top level, which has the public handles.
SCENE_LAYERS = ["base", "assets", "storage", "text", "animation", "instancing", "spatial", ""]
# Texture("wood.png") and Scene(environment="sky.hdr") read their file at the call, through these leaves.
FILE_READERS = ("frusta.formats.images", "frusta.formats.panoramas")
OPTIONAL = ["pygame", "PySide6", "distributed", "av", "OpenEXR", "DracoPy", "meshopt", "opengl_basisu", "anywidget"]
OPTIONAL += ["OCP", "ifcopenshell"]
OPTIONAL += ["pxr", "ufbx", "laspy", "lazrs", "pye57", "pypcd4"]


@cache
def imports(path):
    """Return every dotted name that a file imports, inside functions too."""
    package = ".".join(path.parent.relative_to(PACKAGE.parent if path.is_relative_to(PACKAGE) else ROOT).parts)
    names = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    return names


def modules_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True, timeout=120).split())


def test_every_subpackage_has_a_place_in_the_order():
    assert {path.parent.name for path in PACKAGE.glob("[!_]*/__init__.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_point_one_way(part):
    banned = [f"frusta.{other}." for other in MAY_IMPORT if other != part and other not in MAY_IMPORT[part]]
    if part in ("scene", "lod", "formats"):
        banned += ["wgpu.", "rendercanvas."]
    if part not in ("viewer", "hosts", "cli"):
        banned += ["imgui_bundle.", "glfw."]
    wrong = [
        f"{path.relative_to(PACKAGE)} imports {name}"
        for path in (PACKAGE / part).rglob("*.py")
        for name in imports(path)
        if f"{name}.".startswith(tuple(banned)) and not (part == "scene" and name.startswith(FILE_READERS))
    ]
    assert wrong == []


@pytest.mark.parametrize("folder", VIEWER_MAY_IMPORT)
def test_the_viewers_folders_import_one_way(folder):
    names = {name for path in (PACKAGE / "viewer" / folder).glob("*.py") for name in imports(path)}
    used = {name.split(".")[2] for name in names if name.startswith("frusta.viewer.")}
    assert used and used <= VIEWER_MAY_IMPORT[folder] | {folder}


def imports_within(part):
    """Map each module of a subpackage to the modules of it that it imports, for types and inside functions too."""
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in (PACKAGE / part).rglob("*.py")
    }
    return {
        module: {found for name in imports(path) for found in (name, name.rpartition(".")[0]) if found in paths}
        for module, path in paths.items()
    }


def test_the_folders_of_scene_import_only_those_below_them():
    def layer(module):
        return SCENE_LAYERS.index(".".join(module.split(".")[2:-1]))

    graph = imports_within("scene")
    assert {*map(layer, graph)} == {*range(len(SCENE_LAYERS))}
    assert [(module, other) for module in graph for other in graph[module] if layer(other) > layer(module)] == []


def test_the_only_circle_among_the_files_of_scene_and_lod_is_a_node_naming_its_scene():
    graph = imports_within("scene") | imports_within("lod")
    graph["frusta.scene.handle"].remove("frusta.scene.scene")
    TopologicalSorter(graph).prepare()  # a CycleError lists the circle


def test_built_in_scenes_and_examples_use_the_public_api_alone():
    paths = [*(ROOT / "scenes").glob("*.py"), *(ROOT / "docs" / "examples").glob("*.py")]
    assert paths
    assert [(path.name, name) for path in paths for name in imports(path) if name.startswith("frusta.")] == []


def test_every_library_imported_is_declared():
    def plain(name):
        return re.match(r"[\w.-]+", name)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [name for extra, names in project["optional-dependencies"].items() if extra != "dev" for name in names]
    # PySide6 brings shiboken6 and distributed brings dask; the hook runs inside PyInstaller.
    declared = {*map(plain, project["dependencies"] + extras), "shiboken6", "dask", "pyinstaller"}
    used = {name.partition(".")[0] for path in PACKAGE.rglob("*.py") for name in imports(path)}
    providers = packages_distributions()
    libraries = used - sys.stdlib_module_names - {"frusta"}
    assert {name for name in libraries if not declared & set(map(plain, providers.get(name, [name])))} == set()


def test_import_frusta_is_light():
    assert not modules_after("import frusta") & {"numpy", "wgpu", "imgui_bundle", "trimesh"}


def test_building_a_scene_needs_no_gpu_library():
    loaded = modules_after("import frusta as fr; fr.load; fr.Scene().add(fr.Mesh.box(), fr.Material())")
    assert not loaded & {"wgpu", "imgui_bundle", "trimesh"}


def test_the_renderer_loads_no_gui_and_no_trimesh():
    assert not modules_after("import frusta as fr; fr.Renderer") & {"imgui_bundle", "glfw", "trimesh"}


def test_every_public_name_imports_without_extras_and_imposes_nothing():
    loaded = modules_after(
        "import logging, signal\n"
        "def state(): return logging.root.handlers[:], logging.root.level, [*map(signal.getsignal, (2, 15))]\n"
        "before = state()\n"
        "from frusta import *\n"
        "assert state() == before"
    )
    assert not loaded & set(OPTIONAL)


def test_no_two_classes_share_a_name():
    names = [
        name for path in PACKAGE.rglob("*.py") for name in re.findall(r"^class (\w+)", path.read_text("utf-8"), re.M)
    ]
    assert {name for name in names if names.count(name) > 1} == set()
