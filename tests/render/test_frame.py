import errno
import io
import os
import sys

import numpy as np
import OpenEXR
import pytest
from PIL import Image

import frusta as fr
from support.pinhole import SIZE, K, opencv_pose, opencv_project

CAMERA = fr.Camera.from_opencv(K, opencv_pose(), SIZE)


def make_frame(**changes):
    rng = np.random.default_rng(0)
    shape = SIZE[::-1]
    seen = rng.random(shape) < 0.7
    arrays = {
        "color": rng.integers(0, 256, (*shape, 4), np.uint8),
        "hdr": (rng.random((*shape, 4)) * (9, 9, 9, 1)).astype("f4"),
        "depth": (rng.uniform(1, 60, shape) * seen).astype("f4"),
        "normal": rng.uniform(-1, 1, (*shape, 3)).astype("f4"),
        "instance": (rng.integers(1, 65536, shape) * seen).astype("u4"),
        "triangle": rng.integers(-1, 2**30, shape, np.int32),
        "flow": rng.normal(size=(*shape, 2)).astype("f4"),
    }
    return fr.Frame(arrays | changes, CAMERA, SIZE, None)


def read_exr(path):
    with OpenEXR.File(str(path), separate_channels=True) as file:
        return {name: channel.pixels.copy() for name, channel in file.channels().items()}


def test_points_project_back_onto_their_pixels():
    frame = make_frame()
    rows, columns = np.nonzero(frame.depth)
    expected = np.column_stack([columns, rows, frame.depth[rows, columns]])
    assert np.allclose(opencv_project(frame.points(), K, opencv_pose()), expected)
    assert np.array_equal(frame.position[rows, columns], frame.points())
    assert not frame.position[frame.depth == 0].any()


def test_an_output_that_was_not_asked_for_says_so(tmp_path):
    with pytest.raises(AttributeError, match=r"no 'label'.*outputs="):
        _ = make_frame().label
    with pytest.raises(ValueError, match="no 'label'"):
        make_frame().save(tmp_path / "a.npy", "label")


def test_a_calibration_of_another_shape_warns():
    with pytest.warns(fr.FrustaWarning, match="calibrated for 96×72"):
        fr.Frame({}, CAMERA, (128, 72), None)


def test_lossless_files_hold_the_exact_values(tmp_path):
    frame = make_frame()
    for output in frame.outputs:
        assert np.array_equal(np.load(frame.save(tmp_path / "new" / "a.npy", output)), frame[output])
    assert np.array_equal(Image.open(frame.save(tmp_path / "a.PNG")), frame.color)
    assert np.array_equal(Image.open(frame.save(tmp_path / "a.webp", quality=100)), frame.color)
    assert np.array_equal(Image.open(frame.save(tmp_path / "a.png", "instance")), frame.instance)
    assert np.array_equal(Image.open(io.BytesIO(frame._repr_png_())), frame.color)
    exr = tmp_path / "a.exr"
    assert np.array_equal(read_exr(frame.save(exr))["G"], frame.hdr[..., 1] * frame.hdr[..., 3])
    assert np.array_equal(read_exr(frame.save(exr, "depth"))["Z"], frame.depth)
    assert np.array_equal(read_exr(frame.save(exr, "normal"))["B"], frame.normal[..., 2])
    assert np.array_equal(read_exr(frame.save(exr, "flow"))["G"], frame.flow[..., 1])
    assert np.array_equal(read_exr(frame.save(exr, "triangle"))["id"].astype("i4"), frame.triangle)


def test_jpeg_lays_the_picture_over_white(tmp_path):
    frame = make_frame(color=np.full((72, 96, 4), (0, 0, 255, 128), np.uint8))
    assert np.allclose(Image.open(frame.save(tmp_path / "a.jpg")), (127, 127, 255), atol=2)


def test_depth_png_states_its_scale_and_refuses_to_lose_values(tmp_path):
    frame = make_frame()
    image = Image.open(frame.save(tmp_path / "d.png", "depth", depth_scale=256))
    assert abs(np.asarray(image) / float(image.info["depth_scale"]) - frame.depth).max() <= 0.5 / 256
    for output, options, cause in [
        ("depth", {"depth_scale": 5000}, "overflows"),
        ("depth", {"depth_scale": 0.1}, "nothing"),
        ("normal", {}, "use .npy"),
    ]:
        with pytest.raises(ValueError, match=cause):
            frame.save(tmp_path / "bad.png", output, **options)
    with pytest.raises(ValueError, match="overflows"):
        make_frame(instance=frame.instance + 1000).save(tmp_path / "bad.png", "instance")
    assert os.listdir(tmp_path) == ["d.png"]


def test_previews(tmp_path):
    frame = make_frame()
    for output in (*frame.outputs, "position"):
        picture = np.asarray(Image.open(frame.save(tmp_path / "p.png", output, preview=True)))
        assert picture.shape == (72, 96, 4) and picture[..., :3].std() > 10
    depth, seen = frame.preview("depth"), frame.depth > 0
    assert np.array_equal(depth[..., 3] == 255, seen)
    assert np.corrcoef(depth[seen][:, :3].sum(axis=1), frame.depth[seen])[0, 1] < -0.95
    assert not make_frame(depth=0 * frame.depth).preview("depth").any()


def test_a_full_disk_keeps_the_old_file_and_names_it(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "a.png").write_text("old", "utf-8")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*a\.png"):
        make_frame().save(tmp_path / "a.png")
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == ["old"]


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "OpenEXR", None)
    with pytest.raises(fr.FrustaError, match=r"frusta\[exr\]"):
        make_frame().save(tmp_path / "a.exr")
