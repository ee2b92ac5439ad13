"""The devices that the core of the renderer is tested on."""

import pytest

from frusta.gpu.device import open_device


@pytest.fixture(scope="session")
def opengl_device():
    return open_device("opengl")


@pytest.fixture(params=["device", "opengl_device", "plain_device"])
def any_device(request):
    """The default device, one on OpenGL, and one with no features and default limits."""
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["device", "opengl_device"])
def each_back_end(request):
    return request.getfixturevalue(request.param)
