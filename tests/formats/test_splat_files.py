"""Every format of Gaussian splats, on the same few splats."""

import base64
import gzip
import io
import json
import struct
import sys
import zipfile

import numpy as np
import pytest
import zstandard
from PIL import Image

import frusta as fr
from frusta.cli.main import main
from frusta.formats.listing import is_model_file
from frusta.offline.source import open_scene

COUNT, RNG, C0 = 8, np.random.default_rng(0), 0.28209479
POSITIONS = RNG.uniform(-2, 2, (COUNT, 3))
LOG_SCALES = RNG.uniform(-4, -1, (COUNT, 3))
OPACITIES = RNG.uniform(0.1, 0.9, COUNT)
HARMONICS = RNG.uniform(-0.9, 0.9, (COUNT, 4, 3))
COLORS, BY_CHANNEL = 0.5 + C0 * HARMONICS[:, 0], HARMONICS[:, 1:].mT.reshape(COUNT, 9)
XYZW = RNG.uniform(-0.5, 0.5, (COUNT, 4)) + 2 * np.tile(np.eye(4), (2, 1))  # each component is the largest in turn
XYZW *= np.sign(XYZW[:, 3:]) / np.linalg.norm(XYZW, axis=1, keepdims=True)
WXYZ = np.roll(XYZW, 1, axis=1)
REST = [f"f_rest_{index}" for index in range(9)]


def as_bytes(values):
    return np.rint(values).clip(0, 255).astype(np.uint8)


def smallest_three(quaternions):
    largest = np.abs(quaternions).argmax(axis=1)
    return np.array([np.delete(q * np.sign(q[i]), i) for q, i in zip(quaternions, largest, strict=True)]), largest


def packed(fractions, *widths):
    words = np.zeros(len(fractions), np.int64)
    for column, bits in zip(fractions.T, widths, strict=True):
        words = words << bits | np.rint(column * (2**bits - 1)).astype(np.int64)
    return words


def ply(**elements):
    head, body = "ply\nformat binary_little_endian 1.0\n", b""
    for name, (kind, names, values) in elements.items():
        head += f"element {name} {len(values)}\n" + "".join(f"property {kind} {each}\n" for each in names)
        body += np.asarray(values).astype({"float": "<f4", "uint": "<u4", "uchar": "u1"}[kind]).tobytes()
    return f"{head}end_header\n".encode() + body


def plain_ply(positions=POSITIONS):
    names = ["x", "y", "z", "f_dc_0", "f_dc_1", "f_dc_2", "opacity", "scale_0", "scale_1", "scale_2"]
    names += ["rot_0", "rot_1", "rot_2", "rot_3"]
    values = np.c_[positions, HARMONICS[:, 0], np.log(OPACITIES / (1 - OPACITIES)), LOG_SCALES, 3 * WXYZ, BY_CHANNEL]
    return ply(vertex=("float", names + REST, values))


def compressed_ply():
    groups = ("x y z", "scale_x scale_y scale_z", "r g b")
    ranges = [f"{end}_{name}" for group in groups for end in ("min", "max") for name in group.split()]
    three, largest = smallest_three(WXYZ)
    words = np.c_[
        packed((POSITIONS + 2) / 4, 11, 10, 11),
        largest << 30 | packed(three / 2**0.5 + 0.5, 10, 10, 10),
        packed((LOG_SCALES + 4) / 3, 11, 10, 11),
        packed(np.c_[(COLORS - 0.2) / 0.6, OPACITIES], 8, 8, 8, 8),
    ]
    return ply(
        chunk=("float", ranges, [np.repeat([-2, 2, -4, -1, 0.2, 0.8], 3)]),
        vertex=("uint", [f"packed_{name}" for name in ("position", "rotation", "scale", "color")], words),
        sh=("uchar", REST, np.floor((BY_CHANNEL / 8 + 0.5) * 256)),
    )


def splat():
    floats = np.c_[POSITIONS, np.exp(LOG_SCALES)].astype("<f4").view(np.uint8)
    return np.c_[floats, as_bytes(255 * np.c_[COLORS, OPACITIES]), as_bytes(128 * WXYZ + 128)].tobytes()


def spz(version, extensions=b"", count=COUNT):
    fixed = np.rint(POSITIONS * 4096).astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3]
    three, largest = smallest_three(XYZW)
    words = largest << 30 | packed((np.rint(np.abs(three) * 2**0.5 * 511) + 512 * (three < 0)) / 1023, 10, 10, 10)
    columns = [
        POSITIONS.astype("<f2") if version == 1 else fixed,
        as_bytes(255 * OPACITIES),
        as_bytes(255 * (0.15 * HARMONICS[:, 0] + 0.5)),
        as_bytes(16 * (LOG_SCALES + 10)),
        words.astype("<u4") if version > 2 else as_bytes(127.5 * (XYZW[:, :3] + 1)),
        as_bytes(128 * HARMONICS[:, 1:] + 128),
    ]
    header = struct.pack("<4sIIBBBB", b"NGSP", version, count, 1, 12, 2 * bool(extensions), 6 * (version > 3))
    if version < 4:
        return gzip.compress(header + b"".join(column.tobytes() for column in columns) + extensions)
    streams = [zstandard.compress(column.tobytes()) for column in columns]
    table = np.array([(len(a), b.nbytes) for a, b in zip(streams, columns, strict=True)], "<u8").tobytes()
    return header + struct.pack("<I12x", 32 + len(extensions)) + extensions + table + b"".join(streams)


def sog_files(version=2):
    def span(low, high):
        return {"codebook": np.linspace(low, high, 256).tolist()} if version == 2 else {"mins": low, "maxs": high}

    means = np.rint((np.sign(POSITIONS) * np.log1p(np.abs(POSITIONS)) + 2) / 4 * 65535)
    three, largest = smallest_three(WXYZ)
    opacities = OPACITIES if version == 2 else (np.log(OPACITIES / (1 - OPACITIES)) + 3) / 6
    palette = np.zeros((2 * 64, 3, 3))
    palette[(labels := 60 + np.arange(COUNT))] = 127.5 * (HARMONICS[:, 1:] + 1)
    images = {
        "means_l": means % 256,
        "means_u": means // 256,
        "scales": 255 * (LOG_SCALES + 4) / 3,
        "quats": np.c_[255 * (three / 2**0.5 + 0.5), 252 + largest],
        "sh0": 255 * np.c_[(HARMONICS[:, 0] + 3) / 6, opacities],
        "shN_centroids": palette,
        "shN_labels": np.c_[labels, 0 * labels, 0 * labels],
    }
    meta = {"version": 2, "count": COUNT} if version == 2 else {}
    meta["means"] = {"shape": [COUNT, 3], "mins": [-2] * 3, "maxs": [2] * 3}
    meta |= {"scales": span(-4, -1), "quats": {}, "sh0": span(-3, 3), "shN": span(-1, 1)}
    files = {}
    for name, values in images.items():
        Image.fromarray(as_bytes(values).reshape(2, -1, values.shape[-1])).save(
            out := io.BytesIO(), "webp", lossless=True
        )
        files[f"{name}.webp"] = out.getvalue()
        meta[name.split("_")[0]].setdefault("files", []).append(f"{name}.webp")
    return {"meta.json": json.dumps(meta).encode(), **files}


def sog(version):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, data in sog_files(version).items():
            archive.writestr(name, data)
    return out.getvalue()


def gltf(compressed=False, space="srgb_rec709_display"):
    name = "KHR_gaussian_splatting"
    columns = {"POSITION": POSITIONS, f"{name}:ROTATION": XYZW, f"{name}:SCALE": np.exp(LOG_SCALES)}
    columns |= {f"{name}:OPACITY": OPACITIES[:, None], f"{name}:SH_DEGREE_0_COEF_0": HARMONICS[:, 0]}
    columns |= {f"{name}:SH_DEGREE_1_COEF_{index}": HARMONICS[:, 1 + index] for index in range(3)}
    blobs = [spz(2)] if compressed else [values.astype("<f4").tobytes() for values in columns.values()]
    types = [{1: "SCALAR", 3: "VEC3", 4: "VEC4"}[values.shape[1]] for values in columns.values()]
    extension = {"kernel": "ellipse", "colorSpace": space}
    extension |= {"extensions": {f"{name}_compression_spz_2": {"bufferView": 0}}} if compressed else {}
    primitive = {"mode": 0, "attributes": {key: i for i, key in enumerate(columns)}, "extensions": {name: extension}}
    uri = "data:application/octet-stream;base64,"
    document = {
        "asset": {"version": "2.0"},
        "extensionsRequired": [name, *extension.get("extensions", ())],
        "buffers": [{"byteLength": len(blob), "uri": uri + base64.b64encode(blob).decode()} for blob in blobs],
        "bufferViews": [{"buffer": index, "byteLength": len(blob)} for index, blob in enumerate(blobs)],
        "accessors": [
            {"componentType": 5126, "count": COUNT, "type": kind, **({} if compressed else {"bufferView": index})}
            for index, kind in enumerate(types)
        ],
        "meshes": [{"primitives": [primitive]}],
        "nodes": [{"mesh": 0}],
        "scenes": [{"nodes": [0]}],
    }
    return json.dumps(document).encode()


FILES = {
    "plain.ply": plain_ply(),
    "compressed.ply": compressed_ply(),
    "a.splat": splat(),
    **{f"{version}.spz": spz(version) for version in (1, 2, 3, 4)},
    **{f"{version}.sog": sog(version) for version in (1, 2)},
    "plain.gltf": gltf(),
    "spz.gltf": gltf(compressed=True),
}


def check(model, axes):
    (splats,) = model.meshes
    assert isinstance(splats, fr.Splats) and not model.skipped and splats.color_space == "srgb"
    assert np.allclose(splats.positions, POSITIONS, atol=3e-3)
    assert np.allclose(np.log(splats.scales), LOG_SCALES, atol=0.04)
    assert np.abs((splats.rotations * XYZW).sum(axis=1)).min() > 0.99
    assert np.allclose(splats.opacities, OPACITIES, atol=0.005)
    assert np.allclose(splats.harmonics, HARMONICS[:, : 1 if model.source_format == "splat" else 4], atol=0.02)
    placed = POSITIONS @ np.transpose(axes)
    assert np.allclose(model.bounds(), [placed.min(axis=0), placed.max(axis=0)], atol=3e-3)


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_same_splats_upright(tmp_path, name):
    (path := tmp_path / name).write_bytes(FILES[name])
    axes = np.eye(3) if name.endswith(("spz", "gltf")) else np.diag([1, -1, -1])
    check(fr.load(path, confine=True), axes)
    check(fr.load(FILES[name], up="y", format="splat" if name == "a.splat" else None), np.eye(3))
    with pytest.raises(fr.LoadError, match="unpacked_bytes"):
        fr.load(path, limits=fr.LoadLimits(unpacked_bytes=100, expansion=0))


@pytest.mark.parametrize("name", FILES)
def test_a_cut_short_or_empty_file_is_a_load_error(tmp_path, name):
    for size in (0, 11, len(FILES[name]) // 2 + 1, len(FILES[name]) - 3):
        (path := tmp_path / name).write_bytes(FILES[name][:size])
        with pytest.raises(fr.LoadError):
            fr.load(path)


def test_an_unbundled_sog_is_listed_and_confined(tmp_path):
    (folder := tmp_path / "capture").mkdir()
    for name, data in sog_files().items():
        (folder / name).write_bytes(data)
    meta = folder / "meta.json"
    assert is_model_file(meta)
    check(fr.load(meta), np.diag([1, -1, -1]))
    (folder / "sh0.webp").rename(tmp_path / "sh0.webp")
    meta.write_bytes(meta.read_bytes().replace(b"sh0.webp", b"../sh0.webp"))
    with pytest.raises(fr.LoadError, match="confine"):
        fr.load(meta, confine=True)


@pytest.mark.parametrize(
    ("version", "system", "axes"), [(3, 6, np.diag([1, -1, -1])), (4, 12, [[1, 0, 0], [0, 0, 1], [0, -1, 0]])]
)
def test_an_spz_may_name_its_axes(version, system, axes):
    check(fr.load(spz(version, struct.pack("<III", 0xADBE0003, 4, system))), axes)


def test_an_spz_that_claims_too_many_is_refused_before_it_is_unpacked():
    with pytest.raises(fr.LoadError, match="4,000,000,000 splats"):
        fr.load(spz(4, count=4_000_000_000))


def test_only_version_4_needs_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "zstandard", None)
    check(fr.load(FILES["3.spz"]), np.eye(3))
    with pytest.raises(fr.LoadError, match=r"frusta\[spz\]"):
        fr.load(FILES["4.spz"])


def test_gltf_states_its_colour_space():
    assert fr.load(gltf(space="lin_rec709_display")).meshes[0].color_space == "linear"


def test_splats_that_are_not_finite_are_left_out():
    with pytest.warns(fr.FrustaWarning, match="1 splats with values that are not finite"):
        model = fr.load(plain_ply(np.vstack([POSITIONS[:-1], (0, np.nan, 0)])))
    assert np.allclose(model.meshes[0].opacities, OPACITIES[:-1], atol=1e-6)


def test_info_counts_them_and_the_command_line_leaves_their_look_alone(tmp_path, capsys):
    (path := tmp_path / "a.splat").write_bytes(FILES["a.splat"])
    assert not main(["info", str(path), "--json"])
    counts = json.loads(capsys.readouterr().out)["counts"]
    assert (counts["splats"], counts["points"]) == (COUNT, 0)
    assert not open_scene(path).eye_dome
