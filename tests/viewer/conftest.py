import pytest

import frusta as fr
from support.viewing import User, watched_widgets


@pytest.fixture(scope="package")
def shared_renderer(device):
    with fr.Renderer(size=(64, 64), device=device) as renderer:
        yield renderer


@pytest.fixture
def renderer(shared_renderer):
    """Without anti-aliasing or a depth pyramid, which would only slow these tests down."""
    shared_renderer.antialias, shared_renderer.culling, shared_renderer.lod_error = "none", "frustum", None
    shared_renderer.debug = type(shared_renderer.debug)()
    return shared_renderer


@pytest.fixture
def start(renderer, tmp_path, monkeypatch):
    """Opens a viewer on an offscreen canvas, in an empty working folder, and returns its User."""
    monkeypatch.chdir(tmp_path)
    users = []
    with watched_widgets() as places:

        def start(source, *, timings=False, **options):
            users.append(user := User(places, source, renderer, **options))
            user.state.resolution.adaptive = False  # Pictures must not depend on the machine's speed.
            user.state.image.most_samples = 0
            if user.state.show_timings != timings:
                user.press("t")
            return user

        yield start
    for user in users:
        user.viewer.close()
        user.canvas.close()
