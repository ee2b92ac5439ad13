"""SOG, versions 1 and 2: a meta.json and an image for each column, side by side or in a ZIP archive."""

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from frusta.errors import LoadError
from frusta.formats.containers import unpack_zip
from frusta.formats.context import LoadContext
from frusta.formats.images import decode_image
from frusta.formats.splats.columns import (
    W_LAST,
    SplatColumns,
    from_smallest_three,
    make_splats,
    reserve_splats,
    sigmoid,
    splat_model,
)
from frusta.scene.base.values import Array
from frusta.scene.model import Model

_PALETTE_COLUMNS = 64


def read_sog(data: bytes, context: LoadContext) -> Model:
    if not data.startswith(b"PK"):
        return _read(data, context)
    with tempfile.TemporaryDirectory(dir=getattr(context.sidecars, "root", None), ignore_cleanup_errors=True) as folder:
        if (meta := unpack_zip(data, Path(folder).resolve(), context)) is None:
            raise LoadError("the archive holds no meta.json that describes splats")
        return _read(meta.read_bytes(), context)


def _read(text: bytes, context: LoadContext) -> Model:
    try:
        meta = json.loads(text)
        if (version := meta.get("version", 1)) not in (1, 2):
            raise LoadError(f"it is of SOG version {version}, and frusta reads 1 and 2")
        columns = _columns(meta, context)
    except KeyError as error:
        raise LoadError(f"its meta.json lacks {error}") from error
    except (ValueError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise LoadError(f"its meta.json is cut short or damaged, or does not suit its images ({error})") from error
    return splat_model(make_splats(columns, context, antialiased=meta.get("antialias") is True), context)


def _columns(meta: Any, context: LoadContext) -> SplatColumns:
    count = int(meta["count"] if "count" in meta else meta["means"]["shape"][0])
    reserve_splats(context, count, 1)

    def image(column: str, index: int = 0) -> Array:
        name = meta[column]["files"][index]
        return decode_image(context.read_sidecar(name), context, repr(name))

    def texels(column: str, index: int = 0) -> Array:
        if len(pixels := image(column, index).reshape(-1, 4)) < count:
            raise LoadError(f"the image of its {column} has {len(pixels):,} pixels for {count:,} splats")
        return pixels[:count]

    def decoded(column: str, values: Array, top: int = 255) -> Array:
        if "codebook" in meta[column]:
            return np.asarray(np.array(meta[column]["codebook"], np.float32)[values])
        low, high = (np.array(meta[column][end], np.float32) for end in ("mins", "maxs"))
        return np.asarray(low + (high - low) * (values / np.float32(top)))

    logs = decoded("means", texels("means")[:, :3] + 256 * texels("means", 1)[:, :3].astype(np.uint16), 65535)
    quats, sh0 = texels("quats"), texels("sh0")
    base = decoded("sh0", sh0)
    harmonics = base[:, None, :3]
    if "shN" in meta:
        centroids, labels = image("shN")[..., :3], texels("shN", 1).astype(np.intp)
        if (terms := centroids.shape[1] / _PALETTE_COLUMNS) not in (3, 8, 15):
            raise LoadError(f"its palette of harmonics is {centroids.shape[1]} pixels wide, which suits no degree")
        context.reserve(12 * int(terms) * (count + _PALETTE_COLUMNS * len(centroids)), "its spherical harmonics")
        palette = decoded("shN", centroids.reshape(-1, int(terms), 3))
        harmonics = np.concatenate([harmonics, palette[labels[:, 0] + 256 * labels[:, 1]]], axis=1)
    return SplatColumns(
        np.sign(logs) * np.expm1(np.abs(logs)),
        np.exp(decoded("scales", texels("scales")[:, :3])),
        from_smallest_three((quats[:, :3] / np.float32(255) - 0.5) * 2**0.5, quats[:, 3] & 3)[:, W_LAST],
        sh0[:, 3] / 255 if "codebook" in meta["sh0"] else sigmoid(base[:, 3]),
        harmonics,
    )
