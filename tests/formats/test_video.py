import av
import numpy as np
import pytest
from PIL import Image, ImageSequence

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
