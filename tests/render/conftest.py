"""The devices that the core of the renderer is tested on."""

import pytest

from frusta.gpu.device import open_device
from support.devices import claiming, open_plain_device


@pytest.fixture(scope="session")
def opengl_device():
    return open_device("opengl")


@pytest.fixture(scope="session")
def hardware_device():
    """One that claims to be a GPU, and so takes the branches that a software rasteriser is spared."""
    return open_plain_device(claiming(adapter_type="DiscreteGPU"))


@pytest.fixture(params=["device", "opengl_device", "plain_device"])
def any_device(request):
    """The default device, one on OpenGL, and one with no features and default limits."""
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["device", "opengl_device"])
def each_back_end(request):
    return request.getfixturevalue(request.param)
