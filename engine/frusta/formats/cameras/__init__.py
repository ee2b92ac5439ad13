"""Camera files: NeRF and Nerfstudio transforms.json, COLMAP models and glTF.

Both JSON and COLMAP put the top left pixel's centre at (0.5, 0.5), half a pixel from OpenCV's.
"""

from frusta.formats.cameras.describe import TRANSFORMS_VERSION, describe_camera, transforms_header
from frusta.formats.cameras.reader import load_cameras

__all__ = ["TRANSFORMS_VERSION", "describe_camera", "load_cameras", "transforms_header"]
