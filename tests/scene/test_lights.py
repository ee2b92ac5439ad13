import numpy as np
import pytest

import frusta as fr
from support.figures import turn


def test_rows_are_in_world_space_and_follow_their_carrier():
    scene = fr.Scene()
    car = scene.add(position=(10, 0, 0), rotation=turn((0, 1, 0), 90), scale=2)
    scene.add_light(fr.DirectionalLight((0, -5, 0), 3, color=(1, 0.5, 0)))
    lamp = scene.add_light(fr.SpotLight((1, 0, 0), (1, 0, 0), outer_angle=60, range=9), parent=car)
    sun, spot = rows = scene.light_rows()
    assert (sun["direction"].tolist(), sun["color"].tolist()) == ([0, -1, 0], [3, 1.5, 0])
    np.testing.assert_allclose([*spot["position"], *spot["direction"]], (10, 0, -2, 0, 0, -1), atol=1e-12)
    assert (spot["kind"], spot["range"], spot["outer_cos"]) == (2, 9, 0.5)

    scene.add().position = (1, 2, 3)
    assert scene.light_rows() is rows
    lamp.intensity, car.position = 7, (0, 5, 0)
    spot = scene.light_rows()[1]
    assert (spot["color"][0], spot["position"][1]) == (7, 5)
    car.visible = False
    assert len(scene.light_rows()) == 1
    car.remove()
    assert lamp not in scene.lights


def test_wrong_use_is_refused():
    scene, spot = fr.Scene(), fr.SpotLight()
    with pytest.raises(ValueError, match="zero"):
        fr.DirectionalLight((0, 0, 0))
    with pytest.raises(ValueError, match="outer_angle"):
        spot.inner_angle = 50
    assert spot.inner_angle == 0
    with pytest.raises(ValueError, match="not in the scene"):
        scene.remove_light(spot)
    with pytest.raises(ValueError, match="already"):
        scene.add_light(scene.add_light(spot))
    with pytest.raises(TypeError):
        scene.add_light("sun")
