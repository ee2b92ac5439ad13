"""Buffer views packed with EXT_meshopt_compression or its successor KHR_meshopt_compression."""

import numpy as np

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.decoders import import_decoder
from frusta.formats.gltf.json_object import JsonObject

_ROW_SIZES = range(4, 257, 4)
_MODE_STRIDES = {"ATTRIBUTES": _ROW_SIZES, "TRIANGLES": (2, 4), "INDICES": (2, 4)}
_FILTER_STRIDES = {
    "NONE": range(2, 257),
    "OCTAHEDRAL": (4, 8),
    "QUATERNION": (8,),
    "EXPONENTIAL": _ROW_SIZES,
    "COLOR": (4, 8),
}


def decode_meshopt(data: memoryview, packing: JsonObject, context: LoadContext) -> memoryview:
    # The native decoder trusts these parameters, though not the stream.
    count, stride = packing.integer("count", least=1), packing.integer("byteStride")
    if stride not in packing.choice("mode", _MODE_STRIDES) or stride not in packing.choice(
        "filter", _FILTER_STRIDES, "NONE"
    ):
        raise packing.wrong("byteStride", "a size that its mode and filter allow")
    mode = packing.text("mode")
    if mode == "TRIANGLES" and count % 3:
        raise packing.wrong("count", "a multiple of 3")
    context.reserve(count * stride, f"{packing.place} (count {count:,})")

    meshopt = import_decoder("meshopt", "meshopt", "meshopt compression")
    try:
        rows = meshopt.decode_gltf_buffer(bytes(data), count, stride, mode, packing.text("filter", "NONE"))
    except (ValueError, RuntimeError) as error:
        raise LoadError(f"{packing.place} is damaged ({error})") from error
    return np.ascontiguousarray(rows).reshape(-1).view(np.uint8).data
