"""OpenCV's pinhole model, written out, and a camera that uses every term of it."""

import numpy as np

SIZE = (96, 72)
K = np.array([[105.0, 4.0, 41.25], [0.0, 92.0, 39.5], [0.0, 0.0, 1.0]])


def opencv_pose(rvec=(2.7, 0.3, -0.2), tvec=(0.2, -0.1, 5.0)):
    """[R | t] by Rodrigues' formula."""
    angle = np.linalg.norm(rvec)
    cross = np.cross(np.eye(3), np.divide(rvec, angle))
    pose = np.eye(4)
    pose[:3, :3] = np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
    pose[:3, 3] = tvec
    return pose


def opencv_project(points, k, pose):
    x, y, z = (points @ pose[:3, :3].T + pose[:3, 3]).T
    return np.column_stack([(k[0, 0] * x + k[0, 1] * y) / z + k[0, 2], k[1, 1] * y / z + k[1, 2], z])
