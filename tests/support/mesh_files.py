"""Small files of the mesh formats, and ways to measure what was read from them."""

import io
import struct
import warnings
import zipfile

import numpy as np
from PIL import Image

import frusta as fr
from frusta.scene.base.transforms import accumulate, compose, transform_points

# An L of area 3 facing +Z, begun at a corner from which a fan would cover the notch, and a triangle of area 1/2.
POINTS = np.array([(2, 1, 0), (1, 1, 0), (1, 2, 0), (0, 2, 0), (0, 0, 0), (2, 0, 0), (3, 0, 0)], float)
FACES = [(0, 1, 2, 3, 4, 5), (5, 6, 0)]
TRIANGLES = np.array([(1, 2, 3), (1, 3, 4), (1, 4, 5), (1, 5, 0), (5, 6, 0)])
AREA = 3.5
SRGB_128 = 0.21586


def lines(rows, prefix=""):
    return "".join(prefix + " ".join(map(str, row)) + "\n" for row in rows)


def obj(points=POINTS):
    return ("o Stück\n" + lines(points, "v ") + lines([np.add(face, 1) for face in FACES], "f ")).encode()


def off(points=POINTS):
    return (f"OFF\n{len(points)} 2 0\n" + lines(points) + lines((len(face), *face) for face in FACES)).encode()


def xyz(points=POINTS):
    return lines(points).encode()


def ply_header(format, *statements):
    return "\n".join(["ply", f"format {format} 1.0", *statements, "end_header\n"]).encode()


def ply_vertices(count, kind="float", more=()):
    return [f"element vertex {count}", *(f"property {kind} {axis}" for axis in "xyz"), *(f"property {p}" for p in more)]


PLY_FACES = ["element face 2", "property list uchar int vertex_indices"]


def ply(points=POINTS):
    body = lines(points) + lines((len(face), *face) for face in FACES)
    return ply_header("ascii", *ply_vertices(len(points)), *PLY_FACES) + body.encode()


def binary_ply(points=POINTS, order="<"):
    format = "binary_little_endian" if order == "<" else "binary_big_endian"
    faces = b"".join(struct.pack(f"{order}B{len(face)}i", len(face), *face) for face in FACES)
    header = ply_header(format, *ply_vertices(len(points), "double"), *PLY_FACES)
    return header + points.astype(f"{order}f8").tobytes() + faces


def stl(points=POINTS, name="Stück"):
    facets = (f"facet normal 0 0 1\nouter loop\n{lines(t, 'vertex ')}endloop\nendfacet\n" for t in points[TRIANGLES])
    return f"solid {name}\n{''.join(facets)}endsolid {name}\n".encode()


def binary_stl(points=POINTS, header=b"", word=0):
    facets = b"".join(struct.pack("<12fH", 0, 0, 1, *corners.ravel(), word) for corners in points[TRIANGLES])
    return header.ljust(80) + struct.pack("<I", len(TRIANGLES)) + facets


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def threemf_mesh(points=POINTS, paint=""):
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in points)
    triangles = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}" {paint}/>' for a, b, c in TRIANGLES)
    return f"<mesh><vertices>{vertices}</vertices><triangles>{triangles}</triangles></mesh>"


def threemf_model(resources, build='<item objectid="1"/>'):
    return f'<model xmlns:m="m" xmlns:p="p"><resources>{resources}</resources><build>{build}</build></model>'


def threemf(points=POINTS):
    return zipped({"3D/3dmodel.model": threemf_model(f'<object id="1" name="Stück">{threemf_mesh(points)}</object>')})


DAE_INPUT = '<input semantic="VERTEX" source="#v" offset="0"/>'
DAE_POLYLIST = f'<polylist material="m">{DAE_INPUT}<vcount>6 3</vcount><p>{lines(FACES)}</p></polylist>'
DAE_INSTANCE = '<instance_geometry url="#g"/>'


def dae_source(name, rows):
    return (
        f'<source id="{name}"><float_array id="{name}-array">{lines(rows)}</float_array><technique_common>'
        f'<accessor source="#{name}-array" count="{len(rows)}" stride="{len(rows[0])}"/></technique_common></source>'
    )


def dae(points=POINTS, primitives=DAE_POLYLIST, nodes=f'<node name="Stück">{DAE_INSTANCE}</node>', more=""):
    return f"""<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">{more}
<library_geometries><geometry id="g"><mesh>{dae_source("p", points)}
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>{primitives}</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s">{nodes}</visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#s"/></scene></COLLADA>
""".encode()


def zae(points=POINTS):
    return zipped({"manifest.xml": "<dae_root>./models/a%20b.dae</dae_root>", "models/a b.dae": dae(points)})


TEXT_WRITERS = {"obj": obj, "off": off, "ply": ply, "stl": stl, "dae": dae, "xyz": xyz}
WRITERS = {**TEXT_WRITERS, "binary.ply": binary_ply, "binary.stl": binary_stl, "3mf": threemf, "zae": zae}


def png(pixels):
    Image.fromarray(np.array(pixels, np.uint8)).save(buffer := io.BytesIO(), "PNG")
    return buffer.getvalue()


def load(data, format=None, **options):
    """The model, whose `skipped` holds what would have been warned of. Any other warning is an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", fr.FrustaWarning)
        data = data.encode() if isinstance(data, str) else data
        return fr.load(data, format=format and format.rpartition(".")[2], **options)


def world_corners(model):
    """The corners of all triangles, segments and points, in the model's space."""
    matrices = accumulate(compose(model.positions, model.rotations, model.scales, model.shears), model.parents)
    meshes = [(matrix, part.mesh) for matrix, parts in zip(matrices, model.parts, strict=True) for part in parts]
    return np.concatenate([transform_points(matrix, per_corner(mesh, "positions")) for matrix, mesh in meshes])


def per_corner(mesh, attribute):
    values = getattr(mesh, attribute)
    return values if mesh.indices is None else values[mesh.indices]


def area_vectors(model):
    a, b, c = world_corners(model).reshape(-1, 3, 3).swapaxes(0, 1)
    return np.cross(b - a, c - a) / 2


def covers(model, area=AREA):
    """Whether the triangles all face +Z and add up to `area`, as they do only without overlap."""
    areas = area_vectors(model)[:, 2]
    return areas.min() >= 0 and np.isclose(areas.sum(), area)
