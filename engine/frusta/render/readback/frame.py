"""The arrays of one rendered image."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from frusta.errors import FrustaWarning
from frusta.formats.atomic import write_atomically
from frusta.formats.encode import default_output, encode_output
from frusta.formats.outputs import OUTPUTS
from frusta.scene.base.values import as_flag, as_text
from frusta.scene.camera import Camera

if TYPE_CHECKING:
    from frusta.render.readback.stats import Stats


class Frame:
    """What `Renderer.render` returns. Row 0 of every array is the top, and the arrays outlive later frames.

    Each output is an attribute, and ``frame["depth"]`` too. Reading one that was not asked for raises.

    Attributes
    ----------
    outputs : tuple of str
        Those that were asked for.
    camera : Camera
    size : (width, height)
    stats : Stats
    """

    def __init__(
        self,
        arrays: dict[str, NDArray[Any]],
        camera: Camera,
        size: tuple[int, int],
        stats: Stats,
        outputs: tuple[str, ...] | None = None,
    ) -> None:
        self._arrays = dict(arrays)
        self.outputs = outputs or tuple(arrays)
        self.camera = camera
        self.size = size
        self.stats = stats
        if camera.calibration and camera.size and abs(camera.size[0] * size[1] / camera.size[1] - size[0]) > 1:
            warnings.warn(
                f"the camera is calibrated for {camera.size[0]}×{camera.size[1]} but the frame is {size[0]}×{size[1]}, "
                "so its sides were cropped or extended; frame.intrinsics is the K that applies",
                FrustaWarning,
                stacklevel=4,
            )

    def __contains__(self, output: object) -> bool:
        if not isinstance(output, str):
            return False
        return output in self._arrays or (output == "position" and "depth" in self._arrays)

    def __getitem__(self, output: str) -> NDArray[Any]:
        if output not in self:
            raise KeyError(self._absent(output))
        return self._get(output)

    def _absent(self, output: str) -> str:
        return f"this frame has no {output!r} output, only {', '.join(self.outputs)}; name it in render(outputs=...)"

    def _get(self, output: str) -> NDArray[Any]:
        if output not in self:
            raise AttributeError(self._absent(output))
        if output not in self._arrays:
            position = np.zeros((*self.depth.shape, 3))
            position[self.depth != 0] = self.points()
            self._arrays[output] = position
        return self._arrays[output]

    @property
    def color(self) -> NDArray[np.uint8]:
        """(H, W, 4) sRGB with straight alpha."""
        return self._get("color")

    @property
    def hdr(self) -> NDArray[np.float32]:
        """(H, W, 4) linear colour before tone mapping, with straight alpha."""
        return self._get("hdr")

    @property
    def depth(self) -> NDArray[np.float32]:
        """(H, W) distance along the view axis, or from the eye of a fisheye or panorama; 0 where nothing is."""
        return self._get("depth")

    @property
    def normal(self) -> NDArray[np.float32]:
        """(H, W, 3) unit normals in world space, 0 where nothing is."""
        return self._get("normal")

    @property
    def instance(self) -> NDArray[np.uint32]:
        """(H, W) object ids, 0 where nothing is."""
        return self._get("instance")

    @property
    def label(self) -> NDArray[np.uint32]:
        """(H, W) labels, 0 where nothing is."""
        return self._get("label")

    @property
    def triangle(self) -> NDArray[np.int32]:
        """(H, W) triangle index in the source mesh, -1 where nothing is."""
        return self._get("triangle")

    @property
    def albedo(self) -> NDArray[np.float32]:
        """(H, W, 3) linear base colour."""
        return self._get("albedo")

    @property
    def position(self) -> NDArray[np.float64]:
        """(H, W, 3) world position, 0 where nothing is. Any frame with depth has it."""
        return self._get("position")

    @property
    def flow(self) -> NDArray[np.float32]:
        """(H, W, 2) motion in pixels (right, down) from this frame to another."""
        return self._get("flow")

    @property
    def intrinsics(self) -> NDArray[np.float64]:
        """OpenCV's K for this frame."""
        return self.camera.intrinsics(self.size)

    def points(self) -> NDArray[np.float64]:
        """The visible surface as (N, 3) world points. ``frame.color[frame.depth != 0]`` are their colours."""
        rows, columns = np.nonzero(self.depth)
        return self.camera.unproject(np.column_stack([columns, rows, self.depth[rows, columns]]), self.size)

    def preview(self, output: str | None = None) -> NDArray[np.uint8]:
        """An output as (H, W, 4) colours to look at."""
        if output is None:
            output = "color" if "color" in self else self.outputs[0]
        array = self._saved(output)
        return OUTPUTS[output].preview(array)

    def save(
        self,
        path: str | os.PathLike[str],
        output: str | None = None,
        *,
        depth_scale: float = 1000.0,
        quality: int = 92,
        preview: bool = False,
    ) -> Path:
        """Write one output to a file, atomically, and return the path.

        Parameters
        ----------
        path
            Its suffix picks the format: .png, .jpg, .webp, .exr or .npy. One that would lose data is refused.
        output
            By default the colour (for .exr, `hdr` if the frame has it), or else the frame's first output.
        depth_scale
            Steps per scene unit in a 16-bit depth PNG. The default stores millimetres.
        quality
            For JPEG and WebP, 1 to 100. WebP at 100 is lossless.
        preview
            Write a colour-mapped picture instead of the values.
        """
        path = Path(path)
        data = self.encode(path.suffix, output, depth_scale=depth_scale, quality=quality, preview=preview)
        write_atomically(path, data)
        return path

    def encode(
        self,
        suffix: str = ".png",
        output: str | None = None,
        *,
        depth_scale: float = 1000.0,
        quality: int = 92,
        preview: bool = False,
    ) -> bytes:
        """The bytes that `save` would write to a file with this suffix."""
        suffix, preview = as_text(suffix, "suffix"), as_flag(preview, "preview")
        output = default_output(self.outputs, suffix) if output is None else output
        kind, array = ("color", self.preview(output)) if preview else (output, self._saved(output))
        return encode_output(kind, array, suffix, depth_scale=depth_scale, quality=quality)

    def _saved(self, output: str) -> NDArray[Any]:
        if as_text(output, "output") not in self:
            raise ValueError(self._absent(output))
        return self._get(output)

    def _repr_png_(self) -> bytes:
        return self.encode(preview=True)

    def __repr__(self) -> str:
        return f"<Frame {self.size[0]}×{self.size[1]}: {', '.join(self.outputs)}>"
