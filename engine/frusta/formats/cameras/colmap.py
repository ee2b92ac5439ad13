"""COLMAP's sparse models, as text and binary."""

import math
import os
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from frusta.errors import LoadError
from frusta.formats.cameras.files import blaming, find, read_text
from frusta.formats.parsing.text import decode_text
from frusta.scene import camera_poses as poses
from frusta.scene.base.transforms import compose
from frusta.scene.base.values import as_positive
from frusta.scene.camera import Camera
from frusta.scene.lens import TERMS

#: Each camera model's lens, or None if it cannot be drawn, and its parameters. Binary files number them in this order.
MODELS: dict[str, tuple[str | None, str]] = {
    "SIMPLE_PINHOLE": ("pinhole", "f cx cy"),
    "PINHOLE": ("pinhole", "fx fy cx cy"),
    "SIMPLE_RADIAL": ("pinhole", "f cx cy k1"),
    "RADIAL": ("pinhole", "f cx cy k1 k2"),
    "OPENCV": ("pinhole", "fx fy cx cy k1 k2 p1 p2"),
    "OPENCV_FISHEYE": ("fisheye", "fx fy cx cy k1 k2 k3 k4"),
    "FULL_OPENCV": ("pinhole", "fx fy cx cy k1 k2 p1 p2 k3 k4 k5 k6"),
    "FOV": (None, "fx fy cx cy omega"),
    "SIMPLE_RADIAL_FISHEYE": ("fisheye", "f cx cy k1"),
    "RADIAL_FISHEYE": ("fisheye", "f cx cy k1 k2"),
    "THIN_PRISM_FISHEYE": ("fisheye", "fx fy cx cy k1 k2 p1 p2 k3 k4 s1 s3"),
    "RAD_TAN_THIN_PRISM_FISHEYE": (None, "fx fy cx cy k0 k1 k2 k3 k4 k5 p0 p1 s0 s1 s2 s3"),
    "SIMPLE_DIVISION": (None, "f cx cy k"),
    "DIVISION": (None, "fx fy cx cy k"),
    "SIMPLE_FISHEYE": ("fisheye", "f cx cy"),
    "FISHEYE": ("fisheye", "fx fy cx cy"),
    "EUCM": (None, "fx fy cx cy alpha beta"),
    "EQUIRECTANGULAR": ("equirectangular", "w h"),
}
_PLACES = ("", "0/", "sparse/", "sparse/0/")
_POINT_BYTES = 24


class _Intrinsics(NamedTuple):
    model: str
    width: int | str
    height: int | str
    parameters: Sequence[float | str]


class _Image(NamedTuple):
    place: str
    number: int | str
    pose: Sequence[float | str]
    camera: str
    name: str


def lens_of(model: str) -> str:
    """Return the lens of a camera model, or raise."""
    if (lens := MODELS.get(model, (None,))[0]) is None:
        raise LoadError(f"the lens model {model} cannot be reproduced; undistort the images, or calibrate another")
    return lens


def read_colmap(folder: Path, suffix: str | None = None) -> list[Camera]:
    """Read the model in or below a folder, by image id. Without a suffix, binary comes first, as it does in COLMAP."""
    suffixes = [suffix] if suffix else [".bin", ".txt"]
    found = [path for place in _PLACES for each in suffixes if (path := find(folder, f"{place}cameras{each}"))]
    if not found:
        wanted = f"cameras{suffix}" if suffix else "transforms.json, cameras.bin or cameras.txt"
        raise LoadError(f"there is no {wanted} in the folder")
    models = [(path, images) for path in found if (images := find(path.parent, f"images{path.suffix}"))]
    if not models:
        raise LoadError(f"there is no file images{found[0].suffix} beside {found[0].name}")
    lens_file, image_file = models[0]
    binary = lens_file.suffix.lower() == ".bin"
    lenses = dict((_binary_lenses if binary else _text_lenses)(lens_file))
    cameras = []
    for image in (_binary_images if binary else _text_images)(image_file):
        with blaming(image.place):
            if image.camera not in lenses:
                raise LoadError(f"camera {image.camera} is not in {lens_file.name}")
            cameras.append((int(image.number), _camera(image, lenses[image.camera])))
    return [camera for _, camera in sorted(cameras, key=lambda pair: pair[0])]


def _camera(image: _Image, intrinsics: _Intrinsics) -> Camera:
    model, width, height, given = intrinsics
    lens, names = lens_of(model), MODELS[model][1].split()
    if len(given) != len(names):
        raise LoadError(f"{model} takes {len(names)} parameters, but camera {image.camera} has {len(given)}")
    values = dict(zip(names, map(float, given), strict=True))
    if lens == "equirectangular":
        values = {
            "fx": values["w"] / math.tau,
            "fy": values["h"] / math.pi,
            "cx": values["w"] / 2,
            "cy": values["h"] / 2,
        }
    fx, fy = (values[name if name in values else "f"] for name in ("fx", "fy"))
    k = np.array([[fx, 0, values["cx"] - 0.5], [0, fy, values["cy"] - 0.5], [0, 0, 1]])
    pose = poses.finite(list(map(float, image.pose)), "the pose")
    length = as_positive(math.hypot(*pose[:4]), "the quaternion's length")
    world_to_camera = compose(pose[4:], np.roll(pose[:4], -1) / length, np.ones(3))
    distortion = [values.get(term, 0.0) for term in TERMS[lens]]
    size = int(width), int(height)
    return Camera.from_opencv(k, world_to_camera, size, distortion=distortion, lens=lens, name=image.name)


def _text_lenses(path: Path) -> Iterator[tuple[str, _Intrinsics]]:
    for line in read_text(path).split("\n"):
        if len(words := line.partition("#")[0].split()) >= 4:
            yield words[0], _Intrinsics(words[1].upper(), words[2], words[3], words[4:])


def _text_images(path: Path) -> Iterator[_Image]:
    expect_points = False
    for number, line in enumerate(read_text(path).split("\n"), 1):
        words, place = line.strip().split(maxsplit=9), f"{path.name}, line {number}"
        if words and words[0].startswith("#"):
            continue
        # Each pose is followed by a line of 2D points, which may be blank and which hand-made files leave out.
        if not words or (expect_points and _is_points(line)):
            expect_points = False
            continue
        if len(words) < 10:
            raise LoadError(f"{place}: expected IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME")
        yield _Image(place, words[0], words[1:8], words[8], words[9])
        expect_points = True


def _is_points(line: str) -> bool:
    words = line.split()
    return len(words) % 3 == 0 and words[-1].lstrip("-").isdigit()


def _binary_lenses(path: Path) -> Iterator[tuple[str, _Intrinsics]]:
    with blaming(path.name), path.open("rb") as file:
        for _ in range(*_unpack(file, "<Q")):
            camera, number, width, height = _unpack(file, "<IIQQ")
            if number >= len(MODELS):
                raise LoadError(f"camera {camera} has the unknown lens model number {number}")
            model, (_, names) = list(MODELS.items())[number]
            yield str(camera), _Intrinsics(model, width, height, _unpack(file, f"<{len(names.split())}d"))


def _binary_images(path: Path) -> Iterator[_Image]:
    with blaming(path.name), path.open("rb") as file:
        end = path.stat().st_size
        for _ in range(*_unpack(file, "<Q")):
            number, *pose, camera = _unpack(file, "<I7dI")
            name = b"".join(iter(lambda: _unpack(file, "c")[0], b"\0"))
            (points,) = _unpack(file, "<Q")
            if file.tell() + points * _POINT_BYTES > end:
                raise LoadError("it is cut short")
            file.seek(points * _POINT_BYTES, os.SEEK_CUR)
            yield _Image(f"{path.name}, image {number}", number, pose, str(camera), decode_text(name))


def _unpack(file: BinaryIO, layout: str) -> tuple[Any, ...]:
    size = struct.calcsize(layout)
    if len(data := file.read(size)) < size:
        raise LoadError("it is cut short")
    return struct.unpack(layout, data)
