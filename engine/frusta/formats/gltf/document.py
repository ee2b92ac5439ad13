"""The container (JSON or GLB), the version and the list of extensions."""

import json
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.gltf.json_object import InvalidValueError, JsonObject, as_name, checked_index
from frusta.formats.parsing.text import decode_text
from frusta.scene.assets.material_fields import FIELDS

MATERIAL_EXTENSIONS = {row.gltf.owner for row in FIELDS if row.gltf} - {"", "pbrMetallicRoughness"}
EXTENSIONS = frozenset(
    {
        *MATERIAL_EXTENSIONS,
        "EXT_mesh_gpu_instancing",
        "EXT_meshopt_compression",
        "EXT_texture_webp",
        "KHR_animation_pointer",
        "KHR_draco_mesh_compression",
        "KHR_gaussian_splatting",
        "KHR_gaussian_splatting_compression_spz_2",
        "KHR_lights_punctual",
        "KHR_materials_pbrSpecularGlossiness",
        "KHR_materials_unlit",
        "KHR_materials_variants",
        "KHR_mesh_quantization",
        "KHR_meshopt_compression",
        "KHR_node_visibility",
        "KHR_texture_basisu",
        "KHR_texture_transform",
    }
)
_NOT_IN_VERSION_0_1 = (
    "KHR_materials_anisotropy",
    "KHR_materials_iridescence",
    "KHR_animation_pointer",
    "KHR_gaussian_splatting",
)


class GltfDocument:
    """A parsed glTF file whose version and required extensions we can read."""

    def __init__(self, data: bytes, context: LoadContext) -> None:
        self.context = context
        self._warned: set[str] = set()
        self.is_binary = data.startswith(b"glTF")
        text, self.binary_chunk = _split_glb(data, self.warn) if self.is_binary else (data, None)
        self.root = JsonObject(_parse_json(text), "", self.warn)
        self._check_version()

        self.required = [as_name(name) for name in self.root.array("extensionsRequired")]
        if unknown := sorted(set(self.required) - EXTENSIONS):
            raise LoadError(f"it requires the unsupported extension {', '.join(unknown)}")
        self._note_extensions(self.root.array("extensionsUsed"))

    def warn(self, message: str) -> None:
        """Note something that was mended. An exporter repeats its mistake, so only the first of each kind is noted."""
        if (
            kind := re.sub(r"(?<= is ).*(?=, and was read)|(?<=read as ).*|[0-9][0-9,]*", "", message)
        ) not in self._warned:
            self._warned.add(kind)
            self.context.skip(message)

    @contextmanager
    def optional(self, what: str) -> Iterator[None]:
        """Read a part that the model can do without: an invalid value ends the block with a warning."""
        try:
            yield
        except InvalidValueError as error:
            self.warn(f"{what} was left out: {error}")

    def count(self, kind: str) -> int:
        return len(self.root.array(kind))

    def entry(self, kind: str, index: int) -> JsonObject:
        entry = JsonObject(self.root.array(kind)[index], f"{kind}[{index}]", self.warn)
        if "extensions" in entry:  # Some exporters leave extensionsUsed out.
            self._note_extensions(list(entry.child("extensions").values))
        return entry

    def index(self, owner: JsonObject, key: str, kind: str) -> int:
        """The index at `key`, checked against the top-level array `kind`."""
        return checked_index(owner.numeric(key), self.count(kind), owner.at(key), kind)

    def follow(self, owner: JsonObject, key: str, kind: str) -> JsonObject:
        return self.entry(kind, self.index(owner, key, kind))

    def _note_extensions(self, names: list[Any]) -> None:
        for name in map(as_name, names):
            self.context.corrected |= name in _NOT_IN_VERSION_0_1
            if name not in EXTENSIONS:
                self.context.skip(f"the extension {name} is not supported and was ignored")

    def _check_version(self) -> None:
        asset = self.root.child("asset")
        version = as_name(asset.get("version"))
        # glTF 1 has objects where glTF 2 has arrays.
        if not version and all(isinstance(self.root.get(key), list) for key in ("meshes", "accessors")):
            version = asset.mended("version", "2.0")
        elif "asset" not in self.root:
            raise LoadError("it is JSON but not glTF: there is no 'asset'")
        if version.partition(".")[0] != "2":
            raise LoadError(f"its glTF version is {version[:20] or 'not given'}; only 2.0 is supported")
        if (needed := as_name(asset.get("minVersion", "2.0"))) not in ("", "2", "2.0", "2.0.0"):
            raise LoadError(f"it needs a reader of glTF {needed[:20]}; only 2.0 is supported")


def _split_glb(data: bytes, warn: Callable[[str], None]) -> tuple[bytes, memoryview | None]:
    if len(data) < 20:
        raise LoadError(f"it is cut short: {len(data)} bytes cannot hold a GLB header")
    version, length = struct.unpack_from("<II", data, 4)
    if version != 2:
        raise LoadError(f"its GLB version is {version}; only 2 is supported")
    cut_short = LoadError(f"it is cut short: the header promises {length:,} bytes and there are {len(data):,}")

    # The format fixes the order: JSON, then the optional binary chunk, then chunks that readers ignore.
    chunks: list[tuple[bytes, memoryview]] = []
    offset = 12
    while offset + 8 <= len(data) and len(chunks) < 2:
        if chunks and (late := data.find(b"BIN\0", offset + 5, offset + 11)) > 0:
            warn("its JSON chunk's length leaves out the padding, which was passed over")
            offset = late - 4
        if offset >= length and chunks and data[offset + 4 : offset + 8] != b"BIN\0":
            break
        size, kind = struct.unpack_from("<I4s", data, offset)
        if (end := offset + 8 + size) > len(data):
            raise (
                cut_short
                if length > len(data)
                else LoadError(f"it is cut short: a chunk of {size:,} bytes runs past the end")
            )
        chunks.append((kind, memoryview(data)[offset + 8 : end]))
        offset = end
    if length > len(data) and (len(chunks) < 2 or offset < len(data)):
        raise cut_short
    if not offset <= length <= len(data):
        warn(f"its GLB header gives a length of {length:,}, which was ignored: its chunks end at {offset:,}")
    if not chunks or chunks[0][0] != b"JSON":
        raise LoadError("its first GLB chunk is not JSON")
    return bytes(chunks[0][1]), next((chunk for kind, chunk in chunks if kind == b"BIN\0"), None)


def _parse_json(data: bytes) -> Any:
    text = decode_text(data).rstrip("\0\x1a \t\r\n")
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        if not text.lstrip().startswith("{"):
            raise LoadError("it is not glTF: it begins with neither a JSON object nor the GLB mark") from error
        state = "cut short" if error.pos >= len(text) or not text.endswith("}") else "not valid"
        raise LoadError(f"its JSON is {state} ({error})") from error
    except ValueError as error:
        raise LoadError("its JSON holds a number with thousands of digits") from error
