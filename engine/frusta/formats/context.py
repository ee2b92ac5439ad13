"""What every reader needs while it reads one model: its files, its limits and its list of skipped parts."""

import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from frusta.errors import LoadError
from frusta.formats.cancellation import stop_if_cancelled
from frusta.formats.limits import LoadLimits
from frusta.formats.sidecars import IMAGE_SUFFIXES, Sidecars, UnavailableFileError


class LoadContext:
    """The state of one call of `load`, passed to the reader.

    `load` puts the file's name before each error, and warns of each skipped part.

    Attributes
    ----------
    up : {"x", "y", "z", "-x", "-y", "-z"} or None
        The axis that `load` will turn to +Y. A reader sets it to the file's own where the caller gave none.
    unit : float or None
        The metres in one unit of the coordinates that the reader returns. A reader sets it where the file declares one.
    applied_unit : float
        The metres in the file's own unit, where the reader has converted that to metres itself.
    scene : int, str or None
        The scene that the caller asked for, by index or name.
    variants, variant_sets : dict
        The USD variants that the caller asked for, and those that the reader found, by the names of their sets.
    """

    def __init__(
        self,
        name: str = "<bytes>",
        folder: Path | None = None,
        *,
        limits: LoadLimits | None = None,
        up: str | None = None,
        scene: int | str | None = None,
        confine: bool = False,
    ) -> None:
        self.name = name
        self.sidecars = Sidecars(folder, confine, Path(name).name)
        self.limits = limits or LoadLimits()
        self.up = up
        self.unit: float | None = None
        self.applied_unit = 1.0
        self.scene = scene
        self.variants: dict[str, str] = {}
        self.variant_sets: dict[str, list[str]] = {}
        #: Set where version 0.1 made another model of the file. The datasets that it began from one must still resume.
        self.corrected = False
        #: Whether the file being read is a piece of another model; see `load_referred`.
        self.is_referred = False
        self._skipped: dict[str, None] = {}
        self._files: dict[str, bytes] = {}
        self._read_bytes = self._objects = 0
        self._spent = {"unpacked_bytes": 0, "image_bytes": 0}
        #: Called when `allowed_seconds` or `peak_bytes` may have grown.
        self.on_growth: Callable[[], None] | None = None

    @property
    def skipped(self) -> list[str]:
        return list(self._skipped)

    def skip(self, message: str) -> None:
        """Record that a part was left out or approximated. A repeated message counts once."""
        self._skipped[message] = None

    def read_sidecar(self, reference: str, *, outside: Collection[str] = IMAGE_SUFFIXES, uri: bool = False) -> bytes:
        """The contents of a file that the model refers to; see `Sidecars.find`."""
        path = os.path.realpath(self.sidecars.find(reference, outside=outside, uri=uri))
        if path not in self._files:
            try:
                self.check("file_bytes", os.path.getsize(path), f"the size of {reference!r}")
                self._files[path] = Path(path).read_bytes()
            except OSError as error:
                raise UnavailableFileError(f"{reference!r} cannot be read ({error.strerror})") from error
            self.count_input(0 if self.sidecars.is_unpacked else len(self._files[path]))
        return self._files[path]

    def count_input(self, size_bytes: int) -> None:
        """Count bytes read from a file. Each raises the allowances by `LoadLimits.expansion`."""
        stop_if_cancelled()
        self._read_bytes += size_bytes
        if self.on_growth:
            self.on_growth()

    def count_object(self) -> None:
        """Count an object that has been read. A compact file of very many needs more time than its size tells."""
        stop_if_cancelled()
        self._objects += 1
        if self.on_growth and self._objects % 1000 == 0:
            self.on_growth()

    def check(self, limit: str, value: int, what: str) -> None:
        """Refuse `value` if it is above the field of `LoadLimits` named `limit`."""
        stop_if_cancelled()
        if value > (allowed := getattr(self.limits, limit)):
            raise LoadError(f"{what} is {value:,}, above the limit of {allowed:,.0f}; {_advice(limit)}")

    def reserve(self, size_bytes: int, what: str, limit: str = "unpacked_bytes") -> None:
        """Take `size_bytes` from an allowance. Call it before allocating."""
        stop_if_cancelled()
        total = self._spent[limit] + size_bytes
        allowed = getattr(self.limits, limit) + self.limits.expansion * max(self._read_bytes, 1)
        if total > allowed:
            raise LoadError(
                f"{what} would bring the unpacked data to {total:,} bytes, above the limit of {allowed:,.0f} "
                f"for {self._read_bytes:,} bytes of input; {_advice(limit)}"
            )
        self._spent[limit] = total
        if self.on_growth and limit == "image_bytes":
            self.on_growth()

    @property
    def allowed_seconds(self) -> float:
        """How long a reader in a child process may take, for the input so far."""
        return self.limits.seconds * (1 + self._read_bytes / 1e7 + self._objects // 1000 / 10)

    @property
    def peak_bytes(self) -> float:
        """The most memory that a load within the allowances should need, for the input and the images so far."""
        unpacked = self.limits.unpacked_bytes + self.limits.expansion * max(self._read_bytes, 1)
        return 4 * (self._read_bytes + unpacked + self._spent["image_bytes"])

    def findings(self) -> dict[str, Any]:
        """The attributes that a reader may have changed, to be carried back from a child process."""
        return {name: value for name, value in vars(self).items() if name not in ("sidecars", "_files", "on_growth")}


def _advice(limit: str) -> str:
    return f"if the file is sound, raise LoadLimits.{limit}"
