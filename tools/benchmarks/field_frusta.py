"""A field job in frusta, with its defaults except that anti-aliasing is off and only the sun shines."""

from collections.abc import Callable

import numpy as np
from field_jobs import CHARACTER, FOV_Y, NEAR, SUN, Job

import frusta as fr


def build(job: Job) -> Callable[[int], np.ndarray]:
    """Set a job up, and return the function that draws one of its frames."""
    scene = fr.Scene(environment=None, background=(0.3, 0.5, 0.8, 1))
    sun = fr.DirectionalLight(direction=SUN, intensity=3.0, shadows=job.shadows)
    scene.add_light(sun)
    materials, groups = {}, []
    for b in job.batches:
        if id(b.texture) not in materials:
            materials[id(b.texture)] = fr.Material(
                roughness=0.7,
                base_color_texture=fr.Texture(b.texture),
                alpha_mode="mask" if b.cut_out else "opaque",
                double_sided=b.cut_out,
            )
        mesh = fr.Mesh(b.vertices, b.faces, b.normals, b.uvs)
        groups.append(scene.add_instances(mesh, materials[id(b.texture)], positions=b.positions))
    if job.crowd is not None:
        scene.add_instances(fr.load(CHARACTER), positions=job.crowd).play(0, time=np.linspace(0, 2, len(job.crowd)))
    renderer = fr.Renderer(size=job.size, antialias="none")

    def draw(frame: int) -> np.ndarray:
        scene.advance(1 / 30)
        for group, positions in zip(groups, job.positions_at(frame), strict=True):
            if positions is not None:
                group.update(positions=positions)
        if job.suns:
            sun.direction = job.suns[frame]
        camera = fr.Camera.look_at(*job.cameras[frame], fov_y=FOV_Y, near=NEAR, far=job.far)
        if job.stations is None:
            return renderer.render(scene, camera).color
        poses = np.tile(camera.world_from_view, (len(job.stations), 1, 1))
        poses[:, :3, 3] += job.stations
        return renderer.render_batch(scene, poses, like=camera).color.reshape(-1, job.size[0], 4)

    return draw
