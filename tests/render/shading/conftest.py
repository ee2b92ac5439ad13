"""Renderers on a plain device and on OpenGL, and where a GPU takes other branches, on one that claims to be a GPU."""

import pytest

import frusta as fr

DIFFERENT_ON_HARDWARE = ("test_coverage", "test_shadows", "test_textures")


def pytest_generate_tests(metafunc):
    if "shading_device" in metafunc.fixturenames:
        hardware = ["hardware_device"] * metafunc.definition.path.stem.startswith(DIFFERENT_ON_HARDWARE)
        metafunc.parametrize("shading_device", ["plain_device", "opengl_device", *hardware], indirect=True)


@pytest.fixture
def shading_device(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def exact_filter(request, shading_device):
    """For tests that need a texel as it is. tools/test-drivers runs them with SwiftShader's anisotropic filter."""
    if "hardware_device" in request.node.name and "llvmpipe" in shading_device.adapter.info["device"]:
        pytest.skip("lavapipe's anisotropic filter blurs even an image that is not minified")


@pytest.fixture(scope="session")
def shared_renderer():
    made = {}

    def get(size, device):
        if (size, device) not in made:
            made[size, device] = fr.Renderer(size, device, antialias="none", culling="frustum", lod_error=0)
        return made[size, device]

    yield get
    for renderer in made.values():
        renderer.close()


@pytest.fixture
def renderer(shared_renderer, shading_device):
    return shared_renderer((64, 64), shading_device)


@pytest.fixture
def large_renderer(shared_renderer, shading_device):
    return shared_renderer((200, 150), shading_device)
