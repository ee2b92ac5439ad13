"""The arrays of a batch of images."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from frusta.render.readback.frame import Frame

if TYPE_CHECKING:
    import wgpu

    from frusta.render.batch.cameras import Cameras
    from frusta.render.readback.stats import Stats


def _output(name: str, shape: str) -> property:
    return property(lambda self: self._get(name, AttributeError), doc=f"{shape}, as `Frame.{name}`.")


class Batch:
    """What `Renderer.render_batch` returns: each output as one array, whose first axis is the camera.

    ``batch[i]`` is a `Frame` that shares the arrays, and ``batch["depth"]`` an output. Reading one that was not asked
    for raises.

    Attributes
    ----------
    outputs : tuple of str
        Those that were asked for.
    size : (width, height)
    stats : Stats
        Of all its images together.
    buffers : dict
        With `on_gpu`, a wgpu buffer for each output that holds the bytes of its array. The array is then read back
        when it is first used.
    """

    def __init__(
        self,
        arrays: dict[str, NDArray[Any]],
        cameras: Cameras,
        stats: Stats,
        outputs: tuple[str, ...],
        buffers: Mapping[str, wgpu.GPUBuffer],
        read: Callable[[str], NDArray[Any]] | None,
    ) -> None:
        self._arrays = arrays
        self._cameras = cameras
        self._read = read
        self._held = tuple(arrays or buffers)
        self.outputs = outputs
        self.size = cameras.size
        self.stats = stats
        self.buffers = dict(buffers)

    color = _output("color", "(N, H, W, 4)")
    hdr = _output("hdr", "(N, H, W, 4)")
    depth = _output("depth", "(N, H, W)")
    normal = _output("normal", "(N, H, W, 3)")
    instance = _output("instance", "(N, H, W)")
    label = _output("label", "(N, H, W)")
    triangle = _output("triangle", "(N, H, W)")
    albedo = _output("albedo", "(N, H, W, 3)")
    position = _output("position", "(N, H, W, 3)")
    flow = _output("flow", "(N, H, W, 2)")

    def __len__(self) -> int:
        return len(self._cameras)

    def __iter__(self) -> Iterator[Frame]:
        return map(self._frame, range(len(self)))

    def __contains__(self, output: object) -> bool:
        return output in self._held or (output == "position" and "depth" in self._held)

    def __getitem__(self, key: int | str) -> Any:
        if isinstance(key, str):
            return self._get(key, KeyError)
        try:
            index = operator.index(key)
        except TypeError:
            raise TypeError(f"a batch takes a frame's number or an output's name, not {type(key).__name__}") from None
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no frame {index} in a batch of {len(self)}")
        return self._frame(index)

    def _frame(self, index: int) -> Frame:
        arrays = {name: self[name][index] for name in self._held}
        return Frame(arrays, self._cameras[index], self.size, self.stats, self.outputs)

    def _get(self, output: str, error: type[Exception]) -> NDArray[Any]:
        if output not in self:
            held = ", ".join(self.outputs)
            raise error(f"this batch has no {output!r} output, only {held}; name it in render_batch(outputs=...)")
        if output not in self._arrays:
            read = self._read if output in self._held else None
            self._arrays[output] = read(output) if read else self._cameras.unproject(self["depth"])
        return self._arrays[output]

    def __repr__(self) -> str:
        return f"<Batch of {len(self)}, {self.size[0]}×{self.size[1]}: {', '.join(self.outputs)}>"
