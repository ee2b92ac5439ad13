"""How much a model file may ask for."""

from dataclasses import dataclass, fields
from numbers import Real


@dataclass(frozen=True)
class LoadLimits:
    """Bounds on what `load` reads and allocates, checked before the allocation.

    A big file is allowed much and a small one little: every byte that is read adds `expansion` bytes to both
    `unpacked_bytes` and `image_bytes`. ``math.inf`` lifts a limit.

    Parameters
    ----------
    file_bytes
        The size of the model file, and of each file that it refers to.
    unpacked_bytes
        Geometry, animation and archive contents after unpacking, in all.
    image_bytes
        Decoded images at four bytes a pixel, in all.
    expansion
        The further unpacked bytes that each byte read allows.
    image_pixels
        The width times the height of one image.
    nodes
        The nodes of one model.
    instances
        The drawn parts of one model, counting every copy.
    seconds
        The time for a format that a native library reads in a child process. Every 10 MB read, and every 10,000
        prims of a USD stage, allow as much again.
    """

    file_bytes: float = 8 << 30
    unpacked_bytes: float = 256 << 20
    image_bytes: float = 1536 << 20
    expansion: float = 100
    image_pixels: float = 16384 * 16384
    nodes: float = 5_000_000
    instances: float = 20_000_000
    seconds: float = 60

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, bool) or not isinstance(value, Real):
                raise TypeError(f"LoadLimits.{field.name} must be a number, not {type(value).__name__}")
            if value < 0 or value != value:
                raise ValueError(f"LoadLimits.{field.name} must be zero or more, not {value}")
