"""Writes small glTF files for tests."""

import base64
import io
import json
import struct
import zlib

import numpy as np
from PIL import Image

import frusta as fr

COMPONENTS = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "uint32": 5125, "float32": 5126}
TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
QUAD = np.float32([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
QUAD_UVS = np.float32([[0, 1], [1, 1], [1, 0], [0, 0]])
QUAD_NORMALS = np.float32([[0, 0, 1]] * 4)
QUAD_INDICES = np.uint16([0, 1, 2, 0, 2, 3])
PIXELS = np.uint8([[[255, 0, 0, 255], [0, 255, 0, 128]], [[0, 0, 255, 64], [9, 99, 199, 255]]])


class Gltf:
    def __init__(self):
        self.json = {"asset": {"version": "2.0"}}
        self.binary = bytearray()

    def add(self, kind, **values):
        self.json.setdefault(kind, []).append(values)
        return len(self.json[kind]) - 1

    def use(self, extension, required=False):
        for key in ["extensionsUsed"] + ["extensionsRequired"] * required:
            self.json.setdefault(key, []).append(extension)

    def place(self, data):
        where = {"buffer": 0, "byteOffset": len(self.binary), "byteLength": len(data)}
        self.binary += bytes(data) + bytes(-len(data) % 4)
        return where

    def view(self, data, **more):
        return self.add("bufferViews", **self.place(data), **more)

    def describe(self, values, **more):
        kind = TYPES[values.size // len(values)]
        return self.add("accessors", componentType=COMPONENTS[values.dtype.name], count=len(values), type=kind, **more)

    def accessor(self, values, **more):
        values = values if isinstance(values, np.ndarray) else np.float32(values)
        return self.describe(values, bufferView=self.view(values.tobytes()), **more)

    def primitive(self, indices=QUAD_INDICES, **more):
        """Upper-case keywords are attributes, as arrays or accessor indices."""
        more.setdefault("POSITION", QUAD)
        attributes = {key: more.pop(key) for key in list(more) if key.isupper()}
        attributes = {key: v if isinstance(v, int) else self.accessor(v) for key, v in attributes.items()}
        if indices is not None:
            more["indices"] = indices if isinstance(indices, int) else self.accessor(indices)
        return {"attributes": attributes, **more}

    def mesh(self, **primitive):
        return self.add("meshes", primitives=[self.primitive(**primitive)])

    def draw(self, **primitive):
        return self.add("nodes", mesh=self.mesh(**primitive))

    def texture(self, image=None, **more):
        """`image` is a file's bytes or a URI."""
        source = {"uri": image} if isinstance(image, str) else {"bufferView": self.view(image or encoded(PIXELS))}
        return self.add("textures", source=self.add("images", **source), **more)

    def textured(self, image=None, **more):
        pbr = {"baseColorTexture": {"index": self.texture(image, **more)}}
        self.draw(TEXCOORD_0=QUAD_UVS, material=self.add("materials", pbrMetallicRoughness=pbr))
        return self

    def document(self, **buffer):
        first = {"byteLength": len(self.binary), **buffer}
        return {**self.json, "buffers": [first, *self.json.get("buffers", [])]}

    def text(self, uri=None):
        uri = uri or "data:application/octet-stream;base64," + base64.b64encode(self.binary).decode()
        return json.dumps(self.document(uri=uri), ensure_ascii=False, indent=1)

    def glb(self):
        return pack_glb(self.document(), self.binary)

    def save(self, path, uri="data.bin", name=None):
        (path.parent / (name or uri)).write_bytes(self.binary)
        path.write_text(self.text(uri), encoding="utf-8")
        return path

    def load(self, **options):
        return fr.load(self.glb(), **options)


def pack_glb(document, binary):
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    body = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(binary), b"BIN\0") + binary
    return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body


def edited(file, place, value):
    *steps, last = (int(step) if step.isdigit() else step for step in place.split("."))
    owner = file.json
    for step in steps:
        owner = owner[step]
    owner[last] = value
    return file.glb()


def quad(**primitive):
    file = Gltf()
    file.draw(**primitive)
    return file


def encoded(image, format="PNG", **options):
    stream = io.BytesIO()
    (Image.fromarray(image) if isinstance(image, np.ndarray) else image).save(stream, format, **options)
    return stream.getvalue()


def raw_png(width, height, depth=8, color_type=2, rows=b""):
    """A PNG of any header, since Pillow writes neither 16-bit colour nor lies."""
    header = struct.pack(">IIBBBBB", width, height, depth, color_type, 0, 0, 0)
    chunks = [b"IHDR" + header, b"IDAT" + zlib.compress(rows), b"IEND"]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )


def solid_ktx2(color):
    """4 x 4 pixels: one UASTC block in its solid-colour mode."""
    block = (0x17 | int.from_bytes(bytes(color), "little") << 5).to_bytes(16, "little")
    sample = struct.pack("<HBB4BII", 0, 127, 3, 0, 0, 0, 0, 0, 0xFFFFFFFF)
    description = struct.pack("<IIHH4B4BB7x", 44, 0, 2, 40, 166, 1, 2, 0, 3, 3, 0, 0, 16) + sample
    header = b"\xabKTX 20\xbb\r\n\x1a\n" + struct.pack("<9I4I2Q", 0, 1, 4, 4, 0, 0, 1, 1, 0, 104, 44, 0, 0, 0, 0)
    return (header + struct.pack("<3Q", 160, 16, 16) + description).ljust(160, b"\0") + block


def ball(encoding, segments=16):
    """A textured sphere as "plain", "draco", "meshopt" or "quantised"."""
    sphere, file = fr.Mesh.sphere(1.0, segments), Gltf()
    indices = sphere.indices.astype(np.uint16)
    arrays = {"POSITION": sphere.positions, "NORMAL": sphere.normals, "TEXCOORD_0": sphere.uvs}
    arrays = {name: values.astype(np.float32) for name, values in arrays.items()}
    texture, node = {"index": file.texture(encoded(PIXELS | np.uint8([0, 0, 0, 255])))}, {}
    if encoding == "plain":
        primitive = file.primitive(indices, **arrays)
    elif encoding == "quantised":
        file.use("KHR_mesh_quantization", required=True)
        file.use("KHR_texture_transform", required=True)
        node = {"translation": [-1, -1, -1], "scale": [2 / 16383] * 3}
        texture["extensions"] = {"KHR_texture_transform": {"scale": [1 / 4095] * 2}}
        primitive = file.primitive(
            indices,
            POSITION=_padded(file, np.rint((arrays["POSITION"] + 1) * 16383 / 2).astype(np.uint16)),
            NORMAL=_padded(file, np.rint(arrays["NORMAL"] * 127).astype(np.int8), normalized=True),
            TEXCOORD_0=np.rint(arrays["TEXCOORD_0"] * 4095).astype(np.uint16),
        )
    else:
        primitive = {"draco": _draco, "meshopt": _meshopt}[encoding](file, indices, arrays)
    primitive["material"] = file.add(
        "materials", pbrMetallicRoughness={"baseColorTexture": texture, "metallicFactor": 0}
    )
    file.add("nodes", mesh=file.add("meshes", primitives=[primitive]), **node)
    return file


def _padded(file, values, **more):
    rows = np.pad(values, ((0, 0), (0, 1)))
    return file.describe(values, bufferView=file.view(rows.tobytes(), byteStride=rows.strides[0]), **more)


def _draco(file, indices, arrays, **options):
    import DracoPy

    data = DracoPy.encode(
        arrays["POSITION"],
        indices.reshape(-1, 3),
        quantization_bits=14,
        normals=arrays["NORMAL"].astype(float),
        tex_coord=arrays["TEXCOORD_0"].astype(float),
        **options,
    )
    kinds = {0: "POSITION", 1: "NORMAL", 3: "TEXCOORD_0"}
    ids = {kinds[item["attribute_type"]]: item["unique_id"] for item in DracoPy.decode(data).attributes}
    file.use("KHR_draco_mesh_compression", required=True)
    return file.primitive(
        file.describe(indices),
        **{name: file.describe(values) for name, values in arrays.items()},
        extensions={"KHR_draco_mesh_compression": {"bufferView": file.view(data), "attributes": ids}},
    )


def _meshopt(file, indices, arrays):
    import meshopt

    def view(rows, mode="ATTRIBUTES", **more):
        stride = rows.strides[0]
        packing = file.place(meshopt.encode_gltf_buffer(rows, mode))
        packing.update(byteStride=stride, count=len(rows), mode=mode, **more)
        layout = {"byteStride": stride} if mode == "ATTRIBUTES" else {}
        extensions = {"EXT_meshopt_compression": packing}
        return file.add("bufferViews", buffer=1, byteLength=rows.nbytes, extensions=extensions, **layout)

    file.use("EXT_meshopt_compression", required=True)
    file.use("KHR_mesh_quantization", required=True)
    file.add("buffers", byteLength=1 << 20, extensions={"EXT_meshopt_compression": {"fallback": True}})
    normals = view(meshopt.encode_filter_oct(np.pad(arrays["NORMAL"], ((0, 0), (0, 1))), 8, 12), filter="OCTAHEDRAL")
    return file.primitive(
        file.describe(indices, bufferView=view(indices, "TRIANGLES")),
        NORMAL=file.describe(arrays["NORMAL"].astype(np.int16), bufferView=normals, normalized=True),
        **{name: file.describe(arrays[name], bufferView=view(arrays[name])) for name in ("POSITION", "TEXCOORD_0")},
    )


def everything():
    """One file with nearly every kind of object."""
    file = Gltf()
    sampler = file.add("samplers", magFilter=9728, minFilter=9985, wrapS=33071, wrapT=33648)
    transform = {"KHR_texture_transform": {"offset": [0.5, 0], "rotation": 0.5, "scale": [2, 2], "texCoord": 1}}
    file.texture(sampler=sampler)
    paint = file.add(
        "materials",
        name="paint",
        pbrMetallicRoughness={
            "baseColorFactor": [1, 0, 0, 1],
            "baseColorTexture": {"index": 0, "extensions": transform},
        },
        normalTexture={"index": 0, "scale": 0.5},
        alphaMode="MASK",
        extensions={"KHR_materials_ior": {"ior": 1.4}, "KHR_materials_volume": {"attenuationDistance": 2}},
    )
    glossy = {"glossinessFactor": 0.5, "specularGlossinessTexture": {"index": 0}}
    file.add("materials", name="gloss", extensions={"KHR_materials_pbrSpecularGlossiness": glossy})
    sparse = {
        "count": 1,
        "indices": {"bufferView": file.view(bytes([2])), "componentType": 5121},
        "values": {"bufferView": file.view(np.float32([0, 0, 1]).tobytes())},
    }
    skinned = file.mesh(
        NORMAL=QUAD_NORMALS,
        TEXCOORD_0=QUAD_UVS,
        TEXCOORD_1=QUAD_UVS,
        COLOR_0=QUAD,
        JOINTS_0=np.uint8([[0, 1, 0, 0]] * 4),
        WEIGHTS_0=[[0.5, 0.5, 0, 0]] * 4,
        targets=[{"POSITION": file.describe(QUAD, sparse=sparse)}],
        material=paint,
        extensions={"KHR_materials_variants": {"mappings": [{"material": 1, "variants": [0]}]}},
    )
    copies = {"attributes": {"TRANSLATION": file.accessor(QUAD), "ROTATION": file.accessor([[0, 0, 0, 1]] * 4)}}
    file.add("skins", joints=[1, 2], inverseBindMatrices=file.accessor([np.eye(4)] * 2))
    file.add("cameras", name="front", type="perspective", perspective={"yfov": 1, "znear": 0.1, "zfar": 50})
    file.add("nodes", name="body", mesh=skinned, skin=0, weights=[0.25])
    file.add("nodes", name="hip", children=[2], translation=[0, 1, 0], scale=[1, 1, 1])
    file.add("nodes", name="knee", rotation=[0, 0, 0, 1], extensions={"KHR_lights_punctual": {"light": 0}})
    file.add("nodes", camera=0, matrix=[1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 5, 1])
    file.add("nodes", mesh=file.mesh(indices=None, mode=6), extensions={"EXT_mesh_gpu_instancing": copies})
    times = file.accessor([0, 2])
    file.add(
        "animations",
        name="walk",
        samplers=[
            {"input": times, "output": file.accessor([[0, 0, 0, 1], [0, 1, 0, 0]])},
            {"input": times, "output": file.accessor([0, 0, 0, 0, 1, 0]), "interpolation": "CUBICSPLINE"},
        ],
        channels=[
            {"sampler": 0, "target": {"node": 2, "path": "rotation"}},
            {"sampler": 1, "target": {"node": 0, "path": "weights"}},
        ],
    )
    file.json["scene"] = file.add("scenes", name="main", nodes=[0, 1, 3, 4])
    file.json["extensions"] = {
        "KHR_materials_variants": {"variants": [{"name": "shiny"}]},
        "KHR_lights_punctual": {"lights": [{"type": "spot", "range": 9, "spot": {"outerConeAngle": 0.5}}]},
    }
    return file
