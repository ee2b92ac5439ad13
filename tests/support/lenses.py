"""A camera for each kind of lens, and a room that surrounds them."""

import numpy as np

import frusta as fr
from support.pinhole import SIZE, opencv_pose
from support.raycast import clutter

POSE = opencv_pose(tvec=(0.2, -0.1, 2.8))
RATIONAL = (0.4, -0.1, 0.004, -0.006, 0.02, 0.7, -0.05, 0.03, 0.002, -0.001, 0.003, 0.001)


def calibrated(focal, **lens):
    return fr.Camera.from_opencv([[focal, 0, 46.25], [0, 0.95 * focal, 37.5], [0, 0, 1]], POSE, SIZE, **lens)


LENSES = {
    "barrel": calibrated(70, distortion=(-0.3, 0.1, 0.01, -0.008, -0.01)),
    "pincushion": calibrated(70, distortion=(0.3, 0.05, 0, 0)),
    "rational": calibrated(70, distortion=RATIONAL),
    "wide": calibrated(30, distortion=(-0.05, 0.002, 0, 0)),
    "fisheye": calibrated(28, lens="fisheye", distortion=(-0.02, 0.003, -0.001, 0.0002)),
    "panorama": fr.Camera(calibrated(1).world_from_view, lens="equirectangular", size=(128, 64)),
}


def room():
    """The clutter within a closed box, with all its world triangles and their ids."""
    scene, truth = clutter()
    box = fr.Mesh.box(12)
    walls = scene.add(box, fr.Material(double_sided=True))
    corners = np.asarray(box.positions, np.float64)[np.reshape(box.indices, (-1, 3))]
    return scene, np.concatenate([truth.corners, corners]), np.append(truth.instance, [walls.id] * len(corners))
