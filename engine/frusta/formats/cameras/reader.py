"""Choosing the reader for a camera file or folder."""

import os
from pathlib import Path

from frusta.errors import LoadError
from frusta.formats.cameras.colmap import read_colmap
from frusta.formats.cameras.files import blaming, find
from frusta.formats.cameras.transforms_json import read_transforms
from frusta.scene import camera_poses as poses
from frusta.scene.base.values import as_flag
from frusta.scene.camera import Camera, Size


def load_cameras(
    path: str | os.PathLike[str], *, size: Size | None = None, ignore_distortion: bool = False
) -> list[Camera]:
    """Read the cameras of a file. Each has the file's `name` for it, and its `size` where the file gives one.

    Parameters
    ----------
    path
        A NeRF or Nerfstudio ``transforms.json``, a COLMAP model (its folder or a file in it), or a glTF file.
    size
        The image size for a JSON file that states none. By default that of its first image, else NeRF's 800×800.
    ignore_distortion
        Leave the distortion coefficients out, for images that have been undistorted. A fisheye stays a fisheye.

    Raises
    ------
    LoadError
        If the file is broken, holds no camera, or has a lens that cannot be reproduced, which is named.
    """
    path, ignore_distortion = Path(path), as_flag(ignore_distortion, "ignore_distortion")
    size, suffix = None if size is None else poses.image_size(size), path.suffix.lower()
    if suffix in (".gltf", ".glb"):
        cameras = _read_gltf(path)
    else:
        with blaming(str(path)):
            if path.is_dir():
                found = find(path, "transforms.json")
                cameras = read_transforms(found, size, ignore_distortion) if found else read_colmap(path)
            elif not path.is_file():
                raise LoadError("no such file")
            elif suffix in (".txt", ".bin"):
                cameras = read_colmap(path.parent, suffix)
            elif suffix == ".json":
                cameras = read_transforms(path, size, ignore_distortion)
            else:
                raise LoadError("cameras are read from .json, COLMAP's .bin and .txt, .gltf and .glb files")
    if not cameras:
        raise LoadError(f"{path}: it holds no camera")
    return [camera.replace(distortion=None) for camera in cameras] if ignore_distortion else cameras


def _read_gltf(path: Path) -> list[Camera]:
    from frusta.formats.load import load
    from frusta.scene.scene import Scene

    scene = Scene(environment=None)
    scene.add_model(load(path))
    return list(scene.cameras)
