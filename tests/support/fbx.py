"""Writes small FBX 7.4 files, binary or text, from nested (name, values, children) records."""

import base64
import struct
import zlib

import numpy as np

SECOND = 46186158000


class Name(str):
    """An object's name, written "Class::name"."""


def record(key, *values, children=()):
    return key, values, list(children)


def properties(**values):
    def entry(name, value):
        kind = "Vector3D" if np.ndim(value) else "int" if isinstance(value, int) else "Number"
        kind = "KTime" if name.startswith("LocalSt") else kind
        numbers = map(float, value) if np.ndim(value) else [value]
        return record("P", name.replace("_", " "), kind, "", "A", *numbers)

    return record("Properties70", children=[entry(*item) for item in values.items()])


def floats(values):
    return np.array(values, "<f8").ravel()


def ints(values):
    return np.array(values, "<i4").ravel()


class FbxFile:
    def __init__(self, **settings):
        self.settings = {"UnitScaleFactor": 100.0, "UpAxis": 1, "FrontAxis": 2, "CoordAxis": 0, **settings}
        self.objects, self.connections = [], []

    def add(self, key, name, kind, *children, to=None, slot=None):
        number = 1000 + len(self.objects)
        group = {"AnimationStack": "AnimStack", "AnimationLayer": "AnimLayer"}.get(key, key)
        self.objects.append(record(key, number, Name(f"{group}::{name}"), kind, children=children))
        if to is not None:
            self.connect(number, to, slot)
        return number

    def connect(self, source, target, slot=None):
        self.connections.append(record("C", "OP", source, target, slot) if slot else record("C", "OO", source, target))

    def node(self, name, parent=0, kind="Mesh", **values):
        return self.add("Model", name, kind, properties(InheritType=1, **values), to=parent)

    def quad(self, node, *layers):
        """The unit square in XY, as two triangles, with UVs equal to its positions."""
        uvs = layer("UV", "ByPolygonVertex", record("UV", floats([0, 0, 1, 0, 1, 1, 0, 0, 1, 1, 0, 1])))
        points = record("Vertices", floats([0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0]))
        faces = record("PolygonVertexIndex", ints([0, 1, -3, 0, 2, -4]))
        return self.add("Geometry", "quad", "Mesh", points, faces, uvs, *layers, to=node)

    def material(self, name, node, **values):
        return self.add("Material", name, "", record("ShadingModel", "phong"), properties(**values), to=node)

    def texture(self, material, slot, path, content=None, **values):
        name = record("RelativeFilename", path)
        texture = self.add("Texture", "map", "", name, properties(**values), to=material, slot=slot)
        if content:
            self.add("Video", "map", "Clip", name, record("Content", content), to=texture)

    def clip(self, name, start, end):
        stack = self.add("AnimationStack", name, "", properties(LocalStart=start * SECOND, LocalStop=end * SECOND))
        return self.add("AnimationLayer", "base", "", to=stack)

    def animate(self, clip, target, slot, component, keys):
        """Linear keys, as {seconds: value}."""
        holder = self.add("AnimationCurveNode", "", "", properties(**{component: 0.0}), to=clip)
        self.connect(holder, target, slot)
        columns = [
            record("KeyTime", np.array([time * SECOND for time in keys], "<i8")),
            record("KeyValueFloat", np.array(list(keys.values()), "<f4")),
            record("KeyAttrFlags", ints([4])),
            record("KeyAttrDataFloat", np.zeros(4, "<f4")),
            record("KeyAttrRefCount", ints([len(keys)])),
        ]
        self.add("AnimationCurve", "", "", *columns, to=holder, slot=component)

    def _records(self):
        return [
            record("FBXHeaderExtension", children=[record("FBXVersion", 7400)]),
            record("GlobalSettings", children=[properties(**self.settings)]),
            record("Objects", children=self.objects),
            record("Connections", children=self.connections),
        ]

    def text(self):
        return ("; FBX 7.4.0 project file\n" + "".join(map(_text, self._records()))).encode()

    def binary(self):
        start = b"Kaydara FBX Binary  \0\x1a\0" + struct.pack("<I", 7400)
        return start + _binary(self._records(), len(start))


def layer(kind, mapping, *children, reference="Direct"):
    how = record("MappingInformationType", mapping), record("ReferenceInformationType", reference)
    return record(f"LayerElement{kind}", 0, children=[*how, *children])


def _text(item):
    key, values, children = item
    if values and isinstance(values[0], np.ndarray):
        numbers = values[0].astype(int) if key == "KeyAttrDataFloat" else values[0]
        return f"{key}: *{len(numbers)} {{\na: {','.join(map(str, numbers.tolist()))}\n}}\n"
    values = [base64.b64encode(value).decode() if isinstance(value, bytes) else value for value in values]
    line = f"{key}: " + ", ".join(f'"{value}"' if isinstance(value, str) else str(value) for value in values)
    return f"{line} {{\n{''.join(map(_text, children))}}}\n" if children or not values else line + "\n"


def _binary(records, offset):
    data = b""
    for key, values, children in records:
        fields = b"".join(map(_field, values))
        inside = offset + len(data) + 13 + len(key) + len(fields)
        nested = _binary(children, inside) if children else b""
        data += struct.pack("<IIIB", inside + len(nested), len(values), len(fields), len(key))
        data += key.encode() + fields + nested
    return data + bytes(13)


def _field(value):
    if isinstance(value, np.ndarray):
        code, packed = {"<f8": b"d", "<f4": b"f", "<i4": b"i", "<i8": b"l"}[value.dtype.str], zlib.compress(value)
        return code + struct.pack("<III", len(value), 1, len(packed)) + packed
    if isinstance(value, Name):
        value = "\0\1".join(reversed(value.split("::")))
    if isinstance(value, str):
        return b"S" + struct.pack("<I", len(value.encode())) + value.encode()
    if isinstance(value, bytes):
        return b"R" + struct.pack("<I", len(value)) + value
    return b"L" + struct.pack("<q", value) if isinstance(value, int) else b"D" + struct.pack("<d", value)
