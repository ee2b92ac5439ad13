"""LAS, LAZ, E57 and PCD, on small files made here."""

import io
import sys

import laspy
import numpy as np
import pypcd4
import pytest
from pye57 import libe57

import frusta as fr
from frusta.formats.building.parts import linear_colors
from frusta.offline.fingerprint_v1 import fingerprint_v1
from frusta.scene.base.transforms import compose
from support.mesh_files import SRGB_128, load, zipped

SURVEY = np.array([[654321.123, 5432109.876, 101.001], [654331.125, 5432119.877, 103.5]])
COLORS = [(1, SRGB_128, 0, 1), (0, 0, 1, 1)]


@pytest.fixture
def in_process(monkeypatch):
    """Most tests spare the start of a child process."""
    monkeypatch.setattr("frusta.formats.isolation.can_start_python", lambda: False)


def placed_points(model):
    """In the file's axes."""
    found = []
    for node, parts in enumerate(model.parts):
        matrix = np.eye(4)
        while node >= 0:
            matrix = compose(model.positions[node], model.rotations[node], model.scales[node]) @ matrix
            node = model.parents[node]
        found += [part.mesh.positions @ matrix[:3, :3].T + matrix[:3, 3] for part in parts]
    return np.concatenate(found)[:, [0, 2, 1]] * (1, -1, 1)


def las(points=SURVEY, top=65535, compress=False, point_format=3, records=(), scale=0.001):
    header = laspy.LasHeader(point_format=point_format)
    header.scales, header.offsets = [scale, scale, 0.001], points[0].round()
    header.vlrs.extend(records)
    file = laspy.LasData(header)
    file.x, file.y, file.z = points.T
    file.red, file.green, file.blue = np.array([[255, 0], [128, 0], [0, 255]]) * (top // 255)
    file.intensity, file.classification, file.withheld = [7, 60000], [2, 6], [0, 0]
    file.write(stream := io.BytesIO(), do_compress=compress)
    return stream.getvalue()


def e57(path, *scans):
    """Each scan is its fields by name, and its pose as (w, x, y, z) and a translation."""
    file = libe57.ImageFile(str(path), "w")
    file.extensionsAdd("", libe57.E57_V1_0_URI)
    file.root().set("data3D", listed := libe57.VectorNode(file, True))

    def structure(**children):
        node = libe57.StructureNode(file)
        for name, child in children.items():
            node.set(name, child)
        return node

    def numbers(names, values):
        return structure(**{name: libe57.FloatNode(file, float(v)) for name, v in zip(names, values, strict=True)})

    for number, (fields, rotation, translation) in enumerate(scans):
        tops = {name: 65535 if "color" in name else 2 for name in fields if "color" in name or "State" in name}
        kinds = {n: libe57.IntegerNode(file, 0, 0, tops[n]) if n in tops else libe57.FloatNode(file) for n in fields}
        points = libe57.CompressedVectorNode(file, structure(**kinds), libe57.VectorNode(file, True))
        pose = structure(rotation=numbers("wxyz", rotation), translation=numbers("xyz", translation))
        listed.append(structure(name=libe57.StringNode(file, f"station {number}"), pose=pose, points=points))
        arrays, buffers = [np.array(values, float) for values in fields.values()], libe57.VectorSourceDestBuffer()
        for name, values in zip(fields, arrays, strict=True):
            buffers.append(libe57.SourceDestBuffer(file, name, values, len(values), True, True))
        writer = points.writer(buffers)
        writer.write(len(arrays[0]))
        writer.close()
    file.close()
    return path.read_bytes()


def plain_scan(points):
    return dict(zip(("cartesianX", "cartesianY", "cartesianZ"), points.T, strict=True)), (1, 0, 0, 0), (0, 0, 0)


def pcd(encoding):
    packed = np.uint32([0xFF8000, 0, 0x0000FF] * 40).view(np.float32)
    columns = [
        *np.float32([[1, 2, 3], [np.nan] * 3, [4, 5, 6]] * 40).T,
        packed,
        np.float32([7, 0, 9] * 40),
        np.uint32([2, 0, 6] * 40),
    ]
    cloud = pypcd4.PointCloud.from_points(
        columns, ["x", "y", "z", "rgb", "intensity", "label"], [c.dtype for c in columns]
    )
    cloud.save(stream := io.BytesIO(), pypcd4.Encoding(encoding))
    return stream.getvalue()


@pytest.mark.parametrize(("top", "compress", "point_format"), [(65535, False, 3), (255, True, 7), (65535, True, 2)])
def test_las_keeps_its_millimetres_colours_intensities_and_classes(in_process, top, compress, point_format):
    model = load(las(top=top, compress=compress, point_format=point_format))
    (mesh,) = model.meshes
    assert np.abs(placed_points(model) - SURVEY).max() < 1e-6
    assert np.allclose(mesh.colors, COLORS, atol=1e-4)
    assert (mesh.intensities.tolist(), mesh.classes.tolist()) == ([7, 60000], [2, 6])
    assert (model.source_format, model.unit, mesh.positions.dtype) == ("laz" if compress else "las", 1, np.float32)


def test_a_scan_without_colours_is_drawn_by_intensity(in_process):
    assert [load(las(top=top)).materials[0].point_color for top in (0, 255)] == ["intensity", None]


def test_a_wide_las_is_not_rounded(in_process):
    points = SURVEY + np.array([[0], [1]]) * (200_000, 0, 0)
    assert np.abs(placed_points(load(las(points))) - points).max() < 1e-6


def geo_keys(**keys):
    rows = [(1, 1, 0, len(keys)), *((int(key[1:]), 0, 1, value) for key, value in keys.items())]
    return laspy.VLR("LASF_Projection", 34735, record_data=np.uint16(rows).tobytes())


def wkt(text):
    return laspy.VLR("LASF_Projection", 2112, record_data=text.encode() + b"\0")


FEET = 'PROJCS["a",GEOGCS["b",UNIT["degree",0.0174]],UNIT["US survey foot",0.3048006096]]'


@pytest.mark.parametrize(
    ("record", "across", "up"),
    [
        (geo_keys(_3076=9002), 0.3048, 0.3048),
        (geo_keys(_3076=9001, _4099=9003), 1, 1200 / 3937),
        (wkt(FEET), 1200 / 3937, 1200 / 3937),
        (wkt(f'COMPD_CS["c",{FEET},VERT_CS["d",UNIT["metre",1]]]'), 1200 / 3937, 1),
    ],
)
def test_las_in_feet_arrives_in_metres(in_process, record, across, up):
    assert np.abs(placed_points(load(las(records=[record]))) - SURVEY * (across, across, up)).max() < 1e-5


def test_las_in_degrees_is_laid_out_flat(in_process):
    model = load(las(np.array([[10, 60, 5], [10.001, 60.001, 7]]), records=[geo_keys(_1024=2)], scale=1e-7))
    assert np.allclose(np.ptp(placed_points(model), axis=0), (55.8, 111.4, 2), atol=0.05)


def test_e57_scans_are_posed_and_lose_only_their_invalid_points(in_process, tmp_path):
    fields = plain_scan(np.array([[1, 0, 0], [0, 0, 0], [0, 2, 1]]))[0] | {"cartesianInvalidState": [0, 2, 0]}
    fields |= {"colorRed": [65535, 9, 0], "colorGreen": [128 * 257, 9, 0], "colorBlue": [0, 9, 65535]}
    turned = fields | {"intensity": [0.25, 0, 0.5]}, (0.5**0.5, 0, 0, 0.5**0.5), SURVEY[0]
    spherical = {"sphericalRange": [2], "sphericalAzimuth": [np.pi / 2], "sphericalElevation": [np.pi / 6]}
    e57(path := tmp_path / "Büro.e57", turned, (spherical, (1, 0, 0, 0), (0, 0, 0)), plain_scan(SURVEY))
    model = load(path)
    expected = [SURVEY[0] + (0, 1, 0), SURVEY[0] + (-2, 0, 1), (0, 3**0.5, 1), *SURVEY]
    assert np.abs(placed_points(model) - expected).max() < 1e-6
    assert model.names[:3] == ["station 0", "station 1", "station 2"]
    assert np.allclose(model.meshes[0].colors, COLORS, atol=1e-4)
    assert model.meshes[0].intensities.tolist() == [0.25, 0.5]


@pytest.mark.parametrize("encoding", ["binary", "binary_compressed"])
def test_pcd_without_its_gaps(in_process, encoding):
    model = load(pcd(encoding))
    (mesh,) = model.meshes
    assert np.allclose(placed_points(model), [[1, 2, 3], [4, 5, 6]] * 40)
    assert np.allclose(mesh.colors[:2], COLORS, atol=1e-4)
    assert (mesh.intensities[:2].tolist(), mesh.classes[:2].tolist(), model.skipped) == ([7, 9], [2, 6], [])


OLD_PCD = "# .PCD v.5\r\nFIELDS x y z rgb\r\nWIDTH 2\r\nDATA ascii\r\n1  2 3 16744448 \r\n4 5 6 3.57331e-43\r\n"


def test_text_pcd_with_an_old_header_and_both_ways_to_write_a_colour(in_process):
    assert np.allclose(load(OLD_PCD).meshes[0].colors, COLORS, atol=1e-4)


def files(tmp_path):
    return {
        "las": las(),
        "laz": las(compress=True),
        "e57": e57(tmp_path / "made.e57", plain_scan(SURVEY)),
        "pcd": pcd("binary_compressed"),
        "binary.pcd": pcd("binary"),
        "text.pcd": OLD_PCD.encode()[:-14] + b" 1\n",
    }


@pytest.mark.parametrize("ending", ["las", "laz", "e57", "pcd", "binary.pcd", "text.pcd"])
def test_an_empty_or_cut_file_is_refused(in_process, tmp_path, ending):
    data, path = files(tmp_path)[ending], tmp_path / f"cut.{ending}"
    for size in (0, 6, 30, len(data) // 2, len(data) - 20):
        path.write_bytes(data[:size])
        with pytest.raises(fr.LoadError, match=r"cut\."):
            fr.load(path)
        assert path.exists()


@pytest.mark.parametrize("ending", ["laz", "e57", "pcd"])
def test_in_a_child_process_and_out_of_an_archive(tmp_path, ending):
    model = load(zipped({f"scans/a.{ending}": files(tmp_path)[ending]}))
    assert np.allclose(placed_points(model)[0], (1, 2, 3) if ending == "pcd" else SURVEY[0], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("ending", "module", "extra"), [("laz", "laspy", "las"), ("e57", "pye57", "e57"), ("pcd", "pypcd4", "pcd")]
)
def test_a_missing_library_names_its_extra(monkeypatch, tmp_path, ending, module, extra):
    data = files(tmp_path)[ending]
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(fr.LoadError, match=rf"frusta\[{extra}\]"):
        fr.load(data)


def test_a_count_that_the_file_cannot_hold_is_refused_before_allocating(in_process):
    data = las(compress=True)
    with pytest.raises(fr.LoadError, match="unpacked_bytes"):
        fr.load(data[:107] + b"\xff\xff\xff\xff" + data[111:])


def ply(alpha):
    names = ["float x", "float y", "float z", *(f"uchar {name}" for name in ("red", "green", "blue", "alpha"))]
    properties = "".join(f"property {name}\n" for name in (*names, "float scalar_Intensity", "int class"))
    return f"ply\nformat ascii 1.0\nelement vertex 1\n{properties}end_header\n1 2 3 255 128 7 {alpha} 0.5 6\n"


def test_ply_points_keep_intensity_and_class_and_are_not_hidden_by_data_in_alpha():
    model = load(ply(6))
    (mesh,) = model.meshes
    assert (mesh.intensities.tolist(), mesh.classes.tolist(), mesh.colors[0, 3]) == ([0.5], [6], 1)
    assert "alpha" in model.skipped[0]
    assert load(ply(128)).materials[0].alpha_mode == "blend"


def test_a_loaded_cloud_keeps_its_first_fingerprint():
    as_released = fr.Mesh([[1.0, 2, 3]], colors=linear_colors(np.uint8([[255, 128, 7, 255]])), topology="points")
    assert fingerprint_v1(load(ply(255)).meshes[0]) == fingerprint_v1(as_released)
    assert fingerprint_v1(fr.Model([""], [-1], unit=1)) == fingerprint_v1(fr.Model([""], [-1]))
