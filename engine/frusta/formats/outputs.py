"""The table of a frame's outputs: how each is drawn, read back, previewed and saved."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.formats import previews

_EXACT = (".npy", ".exr")
_EXACT_OR_PNG = (*_EXACT, ".png")


@dataclass(frozen=True)
class Output:
    """One array of a frame.

    Attributes
    ----------
    dtype, channels
        Of the array. One channel gives (H, W).
    preview
        Maps the array to colours.
    wgsl
        A data output's value at a fragment, from `v: Vertex`, `f: Fragment` and `s: Surface`.
    reads
        What `wgsl` needs carried to the fragment stage: fields of Vertex, "orientation" for `f.normal`,
        "color" for `s.base_color`, and "primitive" for the primitive's number, which is drawn without indices.
    background
        The value where nothing is. The GPU stores each value less this, so that cleared texels read as it.
    color_format
        Marks a colour output, which is shaded and anti-aliased, and gives its texture format.
    derived_from
        Marks an output that is worked out on the CPU from these others.
    suffixes
        The file formats that hold it without loss. An output with none is the engine's own.
    """

    dtype: type
    channels: int
    preview: Callable[[NDArray[Any]], NDArray[np.uint8]]
    wgsl: str = ""
    reads: tuple[str, ...] = ()
    background: int = 0
    color_format: str = ""
    derived_from: tuple[str, ...] = ()
    suffixes: tuple[str, ...] = _EXACT

    @property
    def format(self) -> str:
        """Its texture's. Floats travel as their bits, as wgpu's OpenGL back end cannot draw into 32-bit floats."""
        return self.color_format or ("r32uint" if self.channels == 1 else "rgba32uint")

    def decode(self, data: NDArray[np.uint8]) -> NDArray[Any]:
        """Return a copy of a texture's rows of bytes as the output's array."""
        texels: NDArray[Any] = data.view(np.float16 if self.format == "rgba16float" else self.dtype)
        if self.channels > 1:
            texels = texels.reshape(len(data), -1, 4)[..., : self.channels]
        return texels + self.background if self.background else texels.astype(self.dtype)


OUTPUTS = {
    "color": Output(
        np.uint8, 4, np.asarray, color_format="rgba8unorm", suffixes=(".png", ".jpg", ".jpeg", ".webp", ".npy")
    ),
    "hdr": Output(np.float32, 4, previews.linear_color, color_format="rgba16float"),
    # From the depth buffer's value, so that surfaces that tie there give the same depth.
    "depth": Output(np.float32, 1, previews.depth, "true_depth(v)", suffixes=_EXACT_OR_PNG),
    "normal": Output(np.float32, 3, previews.direction, "f.normal", ("orientation",)),
    "instance": Output(np.uint32, 1, previews.ids, "v.ids.x", ("ids",), suffixes=_EXACT_OR_PNG),
    "label": Output(np.uint32, 1, previews.ids, "v.ids.y", ("ids",), suffixes=_EXACT_OR_PNG),
    "slot": Output(np.uint32, 1, previews.ids, "v.ids.z", ("ids",), suffixes=()),
    "triangle": Output(np.int32, 1, previews.indices, "v.ids.w", ("ids", "primitive"), background=-1),
    "albedo": Output(np.float32, 3, previews.linear_color, "s.base_color.rgb", ("color",)),
    "motion": Output(np.float32, 4, previews.flow, "motion_of(v)", ("earlier",), suffixes=()),
    "slope": Output(np.uint32, 1, previews.ids, "depth_slope(v)", suffixes=()),
    "position": Output(np.float64, 3, previews.position, derived_from=("depth",)),
    "flow": Output(np.float32, 2, previews.flow, derived_from=("depth", "slot", "triangle")),
}


def public_outputs() -> list[str]:
    """Return the names that users can ask for."""
    return [name for name, output in OUTPUTS.items() if output.suffixes]


def check_outputs(outputs: str | Iterable[str]) -> tuple[str, ...]:
    """Return the names without repeats, or raise."""
    if not isinstance(outputs, Iterable) or getattr(outputs, "ndim", 1) == 0:
        raise TypeError(f"outputs must be a sequence of names, not {type(outputs).__name__}")
    names = [outputs] if isinstance(outputs, str) else list(outputs)
    for name in names:
        # Motion exists only between the frames of temporal anti-aliasing, and slope in a lens's faces.
        if not isinstance(name, str) or name not in OUTPUTS or name in ("motion", "slope"):
            raise ValueError(f"unknown output {name!r}; choose from {', '.join(public_outputs())}")
    if not names:
        raise ValueError(f"outputs is empty; choose from {', '.join(public_outputs())}")
    return tuple(dict.fromkeys(names))


def drawn_outputs(names: Iterable[str]) -> tuple[str, ...]:
    """Return what the GPU must draw for these outputs, in the table's order."""
    needed = {source for name in names for source in OUTPUTS[name].derived_from or (name,)}
    return tuple(name for name in OUTPUTS if name in needed)
