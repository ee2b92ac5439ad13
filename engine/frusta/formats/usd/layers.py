"""The files of a USD stage.

OpenUSD would open whatever a layer names. So it is given only copies, in a scratch folder, and every asset path in them
is replaced by a *stand-in*: the path of a file in that folder, which exists once frusta has read the real one.
"""

import os
import posixpath
import re
from pathlib import Path
from typing import Any, NamedTuple

from pxr import Sdf, Tf, UsdUtils

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.parsing.archive import Archive, member_key
from frusta.formats.parsing.text import decode_text
from frusta.formats.sidecars import IMAGE_SUFFIXES, UnavailableFileError

LAYER_SUFFIXES = (".usd", ".usda", ".usdc", ".usdz")
_STAND_IN = re.compile(r"frusta-asset-(\d+)\.usd")


class UsdAsset(NamedTuple):
    """A file as a layer names it: in a USDZ package, or else from the model's folder."""

    package: Archive | None
    path: str


class Layers:
    """Copies the layers that a stage needs, and reads the other files that they name."""

    def __init__(self, folder: Path, context: LoadContext) -> None:
        self._folder, self._context = folder, context
        self._assets: list[UsdAsset] = []
        self._numbers: dict[UsdAsset, int] = {}
        self._packages: dict[bytes, Archive] = {}
        # The edits to a layer last only while it is held.
        self._layers: list[Any] = []
        self._variables: dict[str, Any] = {}
        self._tried: dict[int, LoadError | None] = {}

    def open_root(self, data: bytes) -> Any:
        asset = UsdAsset(None, Path(self._context.name).name)
        self._stand_in(asset)
        self._tried[0] = None
        return self._open(0, asset, data)

    def fetch(self, text: str) -> bool:
        """Copy the layers whose stand-ins occur in `text`. Return whether any was new."""
        new = [number for number in _numbers_in(text) if number not in self._tried and number < len(self._assets)]
        for number in new:
            if number not in self._tried:
                self._tried[number] = None
                try:
                    self._open(number, *self._read(self._assets[number]))
                except UnavailableFileError as error:
                    self._tried[number] = error
                except LoadError as error:
                    self._tried[number] = LoadError(f"in {self._assets[number].path!r}: {error}")
        return bool(new)

    def failed(self, text: str) -> list[LoadError]:
        """Why the layers whose stand-ins occur in `text` could not be copied."""
        return [error for number in _numbers_in(text) if (error := self._tried.get(number))]

    def report(self, text: str) -> None:
        """Pass on a complaint of OpenUSD's, or the reason why a layer that it mentions could not be copied."""
        errors = self.failed(text)
        for error in errors:
            if not isinstance(error, UnavailableFileError):
                raise error
            self._context.skip(f"a layer was left out: {error}")
        if not errors:
            self._context.skip(self.explain(text))

    def explain(self, error: object) -> str:
        """OpenUSD's words, with the real names of files."""
        text = str(error.args[0].commentary if isinstance(error, Tf.ErrorException) else error)
        if syntax := re.search(r":(\d+):\d+: (parse error matching)?", text):  # which goes on with C++ types
            return f"line {syntax[1]}: " + (
                "wrong syntax" if syntax[2] else " ".join(text[syntax.end() :].split())[:200]
            )
        for folder in (self._folder.as_posix() + "/", str(self._folder) + os.sep):
            text = text.replace(folder, "")
        return " ".join(_STAND_IN.sub(lambda found: self.asset(found[0]).path, text).split())[:300]

    def asset(self, stand_in: str) -> UsdAsset:
        numbers = [number for number in _numbers_in(stand_in) if number < len(self._assets)]
        return self._assets[numbers[0]] if numbers else UsdAsset(None, stand_in)

    def read(self, asset: UsdAsset) -> bytes:
        return self._read(asset)[1]

    def _read(self, asset: UsdAsset) -> tuple[UsdAsset, bytes]:
        """A file's contents, and where it was found."""
        package, path = asset
        if inner := re.fullmatch(r"(?i)(.*?\.usdz)\[(.*)\]", path):
            return self._read(UsdAsset(self._package(self.read(UsdAsset(package, inner[1]))), inner[2]))
        if package is not None:
            data = package.read(path)
            if path not in package:  # it was found by its file name alone
                name = posixpath.basename(member_key(path))
                path = next((key for key in reversed(package.names) if posixpath.basename(key) == name), name)
            return UsdAsset(package, path), data
        kinds, sidecars = {*LAYER_SUFFIXES, *IMAGE_SUFFIXES}, self._context.sidecars
        data = self._context.read_sidecar(path, outside=kinds)
        found = sidecars.find(path, outside=kinds)
        inside = sidecars.folder is not None and found.anchor == sidecars.folder.anchor
        return UsdAsset(None, Path(os.path.relpath(found, sidecars.folder) if inside else found).as_posix()), data

    def _package(self, data: bytes) -> Archive:
        if data not in self._packages:
            self._packages[data] = Archive(data, self._context)
        return self._packages[data]

    def _open(self, number: int, asset: UsdAsset, data: bytes) -> Any:
        if data.startswith(b"PK"):
            package = self._package(data)
            if (first := next((name for name in package.names if name.endswith(LAYER_SUFFIXES[:3])), None)) is None:
                raise LoadError("the package holds no USD layer")
            asset, data = UsdAsset(package, first), package.read(first)
        if not data.startswith(b"PXR-USDC"):
            if not (text := decode_text(data).lstrip()).startswith("#usda"):
                if number and not asset.path.lower().endswith(LAYER_SUFFIXES):
                    raise UnavailableFileError(f"{asset.path!r} is not a USD layer")
                raise LoadError("it is not a USD layer: it begins with neither '#usda' nor 'PXR-USDC'")
            data = text.encode()
        path = self._path(number)
        path.write_bytes(data)
        try:
            layer = Sdf.Layer.FindOrOpen(path.as_posix())
            if not layer:
                raise LoadError("it is damaged or cut short")
            self._layers.append(layer)
            self._replace_paths(layer, asset)
        except BaseException as error:
            path.rename(path.with_suffix(".refused"))  # or the stage would open it with its paths as they were
            if isinstance(error, Tf.ErrorException):
                raise LoadError(f"it is damaged or cut short ({self.explain(error)})") from error
            raise
        return layer

    def _replace_paths(self, layer: Any, origin: UsdAsset) -> None:
        self._variables = {**layer.expressionVariables, **self._variables}

        def replace(path: str) -> str:
            if Sdf.VariableExpression.IsExpression(path):
                path = str(Sdf.VariableExpression(path).Evaluate(self._variables).value or "")
            if not path:
                return ""
            path = path.partition(":SDF_FORMAT_ARGS:")[0].replace("\\", "/")
            if not re.match(r"/|[A-Za-z][A-Za-z0-9+.-]*:", path):
                path = posixpath.normpath(posixpath.join(posixpath.dirname(origin.path), path))
            return self._stand_in(UsdAsset(origin.package, path))

        offsets = [Sdf.LayerOffset(item.offset, item.scale) for item in layer.subLayerOffsets]
        UsdUtils.ModifyAssetPaths(layer, replace, keepEmptyPathsInArrays=True)
        if len(layer.subLayerPaths) == len(offsets):  # replacing the paths resets their offsets
            for index, offset in enumerate(offsets):
                layer.subLayerOffsets[index] = offset
        if not all(_STAND_IN.search(path) for path in layer.GetCompositionAssetDependencies() if path):
            raise LoadError("it names a layer in a way that cannot be checked")
        # References and payloads wait until the stage misses them, as most variants are not chosen.
        self.fetch(" ".join(layer.subLayerPaths))

    def _stand_in(self, asset: UsdAsset) -> str:
        if asset not in self._numbers:
            self._numbers[asset] = len(self._assets)
            self._assets.append(asset)
        return self._path(self._numbers[asset]).as_posix()

    def _path(self, number: int) -> Path:
        return self._folder / f"frusta-asset-{number}.usd"


def _numbers_in(text: str) -> list[int]:
    return list(dict.fromkeys(map(int, _STAND_IN.findall(text))))
