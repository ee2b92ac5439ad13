import pytest

import frusta as fr


@pytest.fixture(scope="session")
def renderer(plain_device):
    with fr.Renderer(size=(64, 64), device=plain_device, antialias="none", culling="frustum", lod_error=0) as shared:
        yield shared


@pytest.fixture(scope="session")
def large_renderer(plain_device):
    with fr.Renderer(size=(200, 150), device=plain_device, antialias="none", culling="frustum", lod_error=0) as shared:
        yield shared
