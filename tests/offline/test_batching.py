"""A job's small frames are drawn in batches, and still depend on their numbers alone."""

import numpy as np

import frusta as fr
from support.clutter import Clutter, random_camera, sized

SIZE, OUTPUTS = (40, 24), ("color", "depth", "instance", "flow")


def drawn(job, device, numbers):
    """The frames by number, and how many rounds or single frames they took."""
    with job._spec.open_renderer(device) as renderer:
        return {each.number: each.frame for each in job._spec.draw(renderer, numbers)}, renderer.stats.index


def test_a_frame_has_the_same_bytes_whichever_frames_share_its_batch(device):
    rng, scene = np.random.default_rng(0), Clutter(0).scene
    scene.add_light(fr.PointLight(position=(0, 9, 0), intensity=200))
    cameras = [sized(random_camera(rng), SIZE) for _ in range(60)]
    cameras[35] = cameras[35].replace(fov_y=120, ortho_height=None, lens="fisheye")
    job = fr.Job(scene, cameras, size=SIZE, outputs=OUTPUTS)
    whole, _ = drawn(job, device, range(16, 60))
    assert drawn(job, device, range(36, 60))[1] <= 4  # two batches, each perhaps again with more room

    shorter = fr.Job(scene, cameras[:53], size=SIZE, outputs=OUTPUTS)
    for other, numbers in ((job, [21]), (job, [59, 17, 35, 30, 44]), (shorter, range(40, 52))):
        for number, frame in drawn(other, device, numbers)[0].items():
            assert frame.camera == cameras[number]
            assert all(frame[name].tobytes() == whole[number][name].tobytes() for name in OUTPUTS), number

    renderer = fr.Renderer(SIZE, device, reproducible=True)
    for number in (16, 47, 59):
        alone = renderer.render(scene, cameras[number], OUTPUTS, flow_to=cameras[min(number + 1, 59)])
        assert alone.instance.any()
        for name in OUTPUTS:
            assert np.isclose(whole[number][name], alone[name], 1e-3, 1e-2, equal_nan=True).mean() > 0.99
