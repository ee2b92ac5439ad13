import av
import numpy as np
import pytest
from PIL import Image, ImageSequence

import frusta as fr
from frusta.formats.video import save_video


def pictures(count, width, height):
    return [np.full((height, width, 4), (200, 20 * i, 40, 255), np.uint8) for i in range(count)]


@pytest.mark.parametrize("size", [(64, 48), (33, 21)])
def test_mp4_keeps_count_size_rate_and_colour(tmp_path, size):
    frames = pictures(9, *size)
    with av.open(save_video(tmp_path / "a.mp4", iter(frames), fps=24)) as container:
        assert container.streams.video[0].average_rate == 24
        decoded = np.array([frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)], int)
    assert decoded.shape == (9, size[1], size[0], 3)
    assert abs(decoded - np.array(frames)[..., :3]).max() <= 5


def test_gif_keeps_its_running_time_and_shows_transparency_as_white(tmp_path):
    frames = pictures(9, 8, 6)
    frames[0][0, 0] = 0
    with Image.open(save_video(tmp_path / "a.gif", frames, fps=30)) as gif:
        assert gif.convert("RGB").getpixel((0, 0)) == (255, 255, 255)
        durations = [frame.info["duration"] for frame in ImageSequence.Iterator(gif)]
    assert len(durations) == 9 and sum(durations) == 300


@pytest.mark.parametrize("name", ["a.mp4", "a.gif"])
def test_a_failure_midway_keeps_the_old_file(tmp_path, name):
    (tmp_path / name).write_text("old", "utf-8")
    with pytest.raises(ValueError, match="frame 2 is 4×4"):
        save_video(tmp_path / name, pictures(2, 8, 8) + pictures(1, 4, 4))
    with pytest.raises(ValueError, match="at least one"):
        save_video(tmp_path / name, [])
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == ["old"]


def test_an_mp4_has_its_index_before_its_pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = save_video("new folder é/a.mp4", pictures(3, 16, 16)).read_bytes()
    assert 0 < data.index(b"moov") < data.index(b"mdat")


@pytest.mark.parametrize("output", ["depth", "position", "flow"])
def test_frames_of_data_share_one_colour_scale(tmp_path, output):
    def frame(left, right):
        array = np.repeat([[left] * 4 + [right] * 4], 8, axis=0).astype(np.float32)
        channels = {"position": 3, "flow": 2}.get(output)
        arrays = {output: np.dstack([array] * channels) if channels else array}
        return fr.Frame(arrays, fr.Camera(np.eye(4)), (8, 8), None)

    with Image.open(save_video(tmp_path / "a.gif", [frame(1, 2), frame(0, 0), frame(2, 5)])) as gif:
        first, _, last = (np.asarray(each.convert("RGB"))[0, [0, 7]].tolist() for each in ImageSequence.Iterator(gif))
    assert first[1] == last[0] and first[0] != first[1] and last[0] != last[1]


def test_a_jobs_depth_video_is_light_when_near_and_dark_when_far(tmp_path, device):
    scene = fr.Scene(environment=None)
    scene.add(fr.Mesh.box())
    cameras = [fr.Camera.look_at((0, 0, z), (0, 0, 0)) for z in (2, 6)]
    job = fr.Job(scene, cameras, size=(64, 64), outputs=("depth",), culling="none")
    with av.open(job.save_video(tmp_path / "depth.mp4", device=device)) as video:
        colors = [frame.to_ndarray(format="rgb24")[32, 32] for frame in video.decode(video=0)]
    assert np.allclose(colors, [(255, 242, 153), (18, 15, 64)], atol=12)
