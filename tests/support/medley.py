"""Seeded scenes that mix features, and random edits to them."""

from functools import cache

import numpy as np

import frusta as fr
from support.clutter import WRITHE, quad, rotations, unlit
from support.figures import arm, cart
from support.sections import random_planes

# The layer of all that rays meet as it is drawn, and that of the rest.
SOLID, LOOSE = 1, 2
# fmt: off
FEATURES = (
    "characters", "glass", "particles", "vertex_functions", "lines", "labels", "points", "cloud", "splats",
    "sections", "sun", "lamp", "sky", "occlusion", "bloom", "effect", "fog",
)
# fmt: on
SMEAR = """fn effect(pixel: vec2i, params: Params) -> vec4f {
    return mix(color_at(pixel), color_at(pixel + vec2i(2, 1)), params.amount);
}"""


@cache
def large_cloud():
    x, z = np.random.default_rng(0).uniform(-4, 4, (2, 140_000))
    return fr.Mesh(np.c_[x, np.sin(x) * np.cos(z), z] / 2, topology="points", intensities=x + 5)


class Medley:
    """A floor with things on it, and some of FEATURES. Each is a method that adds it and returns its edits."""

    def __init__(self, seed, features, centre=(0, 0, 0)):
        self.rng, self.centre = np.random.default_rng(seed), np.array(centre, float)
        self.scene = fr.Scene(background=self.pick([(0.2, 0.3, 0.5, 1), (0, 0, 0, 0)]), environment_intensity=0.5)
        self.root = self.scene.add(position=centre)
        self.nodes = []
        self.edits = [edit for name in ("solids", *features) for edit in getattr(self, name)()]

    def edit(self):
        """Make one edit, and return its name."""
        edit = self.pick(self.edits)
        edit()
        return edit.__name__

    def camera(self, size, lenses=True):
        rng = self.rng
        angle, distance = rng.uniform(0, 7), rng.uniform(4, 9)
        eye = np.add(self.centre, (distance * np.cos(angle), rng.uniform(1, 6), distance * np.sin(angle)))
        camera = fr.Camera.look_at(eye, self.centre + rng.uniform(0, 1, 3), fov_y=rng.uniform(35, 80))
        match rng.integers(5 if lenses else 3):
            case 0:
                return camera.replace(ortho_height=rng.uniform(5, 10))
            case 3 | 4 as kind:
                k = [(0.9 * size[0], 0, size[0] / 2), (0, 0.9 * size[0], size[1] / 2), (0, 0, 1)]
                lens = {"distortion": (-0.15, 0.02, 0.002, 0, 0)} if kind == 3 else {"lens": "fisheye"}
                return fr.Camera.from_opencv(k, camera.world_to_camera, size, **lens)
        return camera

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def spots(self, *count):
        return self.rng.uniform((-3, 0.2, -3), (3, 2.5, 3), (*count, 3))

    def add(self, mesh, material, **settings):
        self.nodes.append(self.scene.add(mesh, material, self.spots(), parent=self.root, **settings))
        return self.nodes[-1]

    def scatter(self, mesh, material, count, **settings):
        self.nodes.append(self.scene.add_instances(mesh, material, self.spots(count), parent=self.root, **settings))
        return self.nodes[-1]

    def switch(self, subject, name, *values):
        """Set an attribute to the first value, and return an edit that sets it to another."""

        def edit():
            setattr(subject, name, self.pick([value for value in values if value != getattr(subject, name)]))

        setattr(subject, name, values[0])
        edit.__name__ = f"switch_{name}"
        return edit

    def solids(self):
        rng, box, ball = self.rng, fr.Mesh.box(), fr.Mesh.sphere(0.5, 10)
        paint, spawned = fr.Material((0.8, 0.5, 0.3)), []
        self.scene.add(fr.Mesh.box((9, 0.2, 9)), fr.Material("silver"), (0, -0.1, 0), parent=self.root)
        self.add(box, paint, scale=(3, 2.5, 0.3), rotation=rotations(rng, 1)[0])
        crumbs = self.scatter(ball, paint, 30, scales=rng.uniform(0.3, 1, (30, 3)) * rng.choice([-1, 1], (30, 3)))

        def move():
            node = self.pick(self.nodes)
            node.position, node.rotation = self.spots() / 2, fr.euler(*rng.uniform(-30, 30, 3))

        def hide():
            node = self.pick(self.nodes)
            node.visible = not node.visible

        def mirror():
            node = self.pick(self.nodes)
            node.scale = np.multiply(node.scale, (-1, 1.1, 1))

        def replace_some():
            crumbs.remove(rng.choice(len(crumbs), 4, replace=False))
            crumbs.append(self.spots(5), scales=rng.uniform(0.3, 1, 5))

        def respawn():
            if spawned and (old := spawned.pop()).alive:
                old.remove()
            spawned.append(self.scene.add(box, paint, self.spots(), rotations(rng, 1)[0], parent=self.root))

        def reshape():
            ball.update(positions=ball.positions * rng.uniform(0.8, 1.25, 3))

        return move, move, hide, mirror, replace_some, respawn, reshape

    def characters(self):
        rng, model = self.rng, arm()
        hero = self.scene.add_model(model, self.spots() * (1, 0, 1), scale=0.7, parent=self.root)
        crowd = self.scatter(model, None, 3, scales=np.full(3, 0.5))
        self.nodes += [hero, wagon := self.scene.add_model(cart(), self.spots(), parent=self.root)]
        hero.play("swing")
        crowd.play("swell", time=rng.uniform(0, 1, 3))
        layer = hero.animation_layer("elbow")

        def advance():
            self.scene.advance(rng.uniform(0.05, 0.4))

        def fade():
            self.pick([hero, crowd]).play(self.pick(["swing", "swell"]), fade=0.5)
            advance()

        def overlay():
            layer.play(self.pick(["swing", "swell"]), time=rng.uniform(0, 1))
            layer.weight = rng.uniform(0, 1)

        return advance, fade, overlay, self.switch(wagon, "variant", None, "night")

    def glass(self):
        pane = fr.Material((0.3, 0.9, 0.5, 0.5), alpha_mode="blend")
        self.add(fr.Mesh.box((2, 1.5, 0.2)), pane, layers=LOOSE)
        self.add(fr.Mesh.sphere(0.9, 12), fr.Material(transmission=1, roughness=0.1, thickness=0.5), layers=LOOSE)
        return [self.switch(pane, "alpha_mode", "blend", "opaque")]

    def particles(self):
        rng = self.rng
        sheet = fr.Texture(rng.integers(60, 256, (4, 6, 4), np.uint8))
        smoke = unlit(1, 1, 1, 0.8, alpha_mode="blend", billboard="upright", soft_distance=0.5)
        smoke.update(base_color_texture=sheet, sprite_sheet=(3, 2))
        sparks = unlit(0.6, 0.3, 0.1, 1, alpha_mode="additive", billboard=True)
        groups = [self.scatter(quad(), paint, 10, layers=LOOSE) for paint in (smoke, sparks)]

        def flicker():
            group = self.pick(groups)
            group.update(spins=rng.uniform(0, 360, len(group)), frames=rng.integers(0, 6, len(group)))

        def emit():
            group = self.pick(groups)
            group.remove([0, 3])
            group.append(self.spots(3), spins=rng.uniform(0, 360, 3), frames=rng.integers(0, 6, 3))

        return flicker, emit, self.switch(smoke, "soft_distance", 0.5, 2.0)

    def vertex_functions(self):
        paint = fr.Material("teal", vertex=WRITHE, reach=0.5, params={"time": 0})
        group = self.scatter(fr.Mesh.sphere(0.5, 8), paint, 4, layers=LOOSE)

        def writhe():
            paint.params = {"time": self.rng.uniform(0, 9)}

        def customise():
            group.custom = self.rng.uniform(0, 9, (len(group), 3))

        return writhe, customise, self.switch(paint, "reach", 0.5, 1.5)

    def lines(self):
        ink, mesh = unlit(1, 0.1, 0.2, 1), fr.Mesh(self.spots(6), topology="line-strip")
        self.add(mesh, ink, layers=LOOSE)
        self.scatter(fr.Mesh.box().edges(), ink, 2, layers=LOOSE)

        def redraw():
            mesh.update(positions=self.spots(6))

        return redraw, self.switch(ink, "line_width", 3.0, 1.5, 7.0)

    def labels(self):
        labels = self.scene.add_text(["ab", "Ø", "x\ny"], self.spots(3) / 2, self.pick(self.nodes), layers=LOOSE)

        def reword():
            text = "".join(self.rng.choice(list("abcdefgWλж"), 3))
            labels.update(int(self.rng.integers(3)), text=text, occluded=self.pick([True, False]))

        return reword, self.switch(labels, "visible", True, False)

    def points(self):
        dots, mesh = unlit(1, 1, 0, 1, point_shape="round"), fr.Mesh(self.spots(40), topology="points")
        self.add(mesh, dots, layers=LOOSE)

        def stir():
            mesh.update(positions=self.spots(40))

        return stir, self.switch(dots, "point_size", 3.0, 6.0), self.switch(dots, "point_color", None, "height")

    def cloud(self):
        dots = fr.Material()
        self.add(large_cloud(), dots, layers=LOOSE)
        colors = self.switch(dots, "point_color", "intensity", "height")
        return colors, self.switch(dots, "point_size", 1.0, 2.0), self.switch(self.scene, "eye_dome", 1.0, 0.0)

    def splats(self):
        rng = self.rng
        haze = fr.Splats(
            rng.normal(0, 0.5, (60, 3)), scales=rng.uniform(0.03, 0.3, (60, 3)), colors=rng.random((60, 3))
        )
        self.add(haze, None, layers=LOOSE)
        copies = self.scatter(haze, None, 2, layers=LOOSE)

        def thin():
            haze.update(opacities=rng.uniform(0.1, 1, 60))

        def replace_a_copy():
            copies.remove([0])
            copies.append(self.spots(1))

        return thin, replace_a_copy

    def sections(self):
        def cut():
            cap = self.pick([True, True, "tomato", False])
            planes = random_planes(self.rng, np.add(self.centre, (0, 1, 0)), spread=3, cap=cap)
            self.scene.section_planes = planes[:2]

        def mend():
            self.scene.section_planes = ()

        cut()
        return cut, cut, mend

    def sun(self):
        self.scene.add_light(light := fr.DirectionalLight(intensity=2, shadows=True))
        return [self.switch(light, "direction", (-0.5, -0.7, -0.3), (0.4, -1.0, 0.1))]

    def lamp(self):
        self.scene.add_light(light := fr.SpotLight(intensity=40, outer_angle=60, shadows=True), self.root)
        return [self.switch(light, "position", (1.0, 5.0, 0.0), (-1.0, 4.0, 2.0))]

    def sky(self):
        self.scene.backdrop = self.scene.environment_shadows = True
        return [self.switch(self.scene, "environment_rotation", 0.0, 70.0)]

    def occlusion(self):
        return [self.switch(self.scene, "ambient_occlusion", True, False)]

    def bloom(self):
        self.add(fr.Mesh.box(0.4), fr.Material(emissive=(1, 0.6, 0.2), emissive_strength=12))
        return [self.switch(self.scene, "bloom", 0.3, 0.0, 0.6)]

    def effect(self):
        smear = fr.Effect(SMEAR, {"amount": 0.5}, reach_px=2)
        return [self.switch(self.scene, "effects", (smear,), (smear.with_params(amount=0.2),), ())]

    def fog(self):
        return [self.switch(self.scene, "fog", fr.Fog(density=0.05), None)]
