"""Opening an FBX file with ufbx, and the care that its Python binding needs."""

import ctypes
import re
import sysconfig
from typing import Any

import numpy as np

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.decoders import import_decoder
from frusta.formats.parsing.text import decode_text
from frusta.scene.base.values import Array

_BINARY = b"Kaydara FBX Binary"


def open_fbx(data: bytes, context: LoadContext) -> tuple[Any, Any]:
    """The ufbx module and a scene whose root turns its axes to ours, unless the caller named the up axis.

    ufbx is given no file name and no leave to open files, so it reads nothing but `data`. The scene is never freed,
    as that crashes the binding; its memory goes with the child process.
    """
    ufbx = import_decoder("ufbx", "fbx", "reading FBX")
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        raise LoadError("ufbx does not work in a free-threaded Python")
    upright = ufbx.axes_right_handed_y_up
    try:
        scene = ufbx.load_memory(
            data if data.startswith(_BINARY) else _whole_text(data),
            file_format=ufbx.FileFormat.FBX,
            target_camera_axes=upright,
            target_light_axes=upright,
            # Helper nodes express what a plain hierarchy cannot, and leave meshes shared.
            geometry_transform_handling=ufbx.GeometryTransformHandling.HELPER_NODES,
            inherit_mode_handling=ufbx.InheritModeHandling.HELPER_NODES,
            use_blender_pbr_material=True,
            index_error_handling=ufbx.IndexErrorHandling.CLAMP,
            **({} if context.up else {"target_axes": upright}),
        )
    except ufbx.UfbxError as error:
        raise LoadError(f"it is damaged, cut short or not an FBX file ({error})") from error
    pin_elements(scene)
    context.reserve(scene.metadata.result_memory_used, "its contents")
    for warning in scene.metadata.warnings:
        context.skip(f"it was mended: {warning.description}")
    return ufbx, scene


def array_of(items: Any, width: int = 0, dtype: Any = np.float64) -> Array:
    """A copy of one of ufbx's lists of numbers or, with a `width`, of vectors."""
    try:
        view = memoryview(items)
    except TypeError:  # Only some lists offer their memory.
        array = np.array(list(items), dtype)
    else:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(items))  # The view gives back a reference that it never took.
        array = np.array(view, dtype) if len(items) else np.zeros(0, dtype)
    return array.reshape(-1, width) if width else array


def matrix_of(columns: Any) -> Array:
    return np.vstack([np.array(columns).T, (0, 0, 0, 1)])


def pin_elements(scene: Any) -> None:
    """Keep the wrappers of a scene's elements for good.

    The binding caches each and hands it out again without counting the reference. After a few uses it would be freed,
    and the next use would crash. No function of Python's raises a count by more than one, so it is written directly.
    """
    elements = scene.elements
    for index in range(len(elements)):
        element = elements[index]
        ctypes.c_ssize_t.from_address(id(element)).value += 1 << 30


def _whole_text(data: bytes) -> bytes:
    """A text file as UTF-8. ufbx takes one that ends early for a smaller scene, so that is checked here."""
    text = decode_text(data)
    if "FBXHeaderExtension" in text[:4096] or text.lstrip().startswith("; FBX"):
        bare = re.sub(r'"[^"]*"|;[^\r\n]*', "", text)
        if bare.count("{") != bare.count("}") or ("Objects:" in bare and "Connections:" not in bare):
            raise LoadError("it is cut short")
    return text.encode()
