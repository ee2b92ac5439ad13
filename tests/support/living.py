"""Random edits applied both to a scene and to a naive description of it, made of plain objects and lists."""

import copy
from dataclasses import dataclass, field

import numpy as np

import frusta as fr
from support.figures import arm, cart, matrix, moved, posed_parts


@dataclass(eq=False)
class Copy:
    position: np.ndarray
    rotation: np.ndarray
    scale: np.ndarray
    color: tuple = (1.0, 1.0, 1.0, 1.0)
    label: int = 0
    id: int = 0
    pose: tuple = (None, 0.0)

    @property
    def matrix(self):
        return matrix(self.position, self.rotation, self.scale)


@dataclass(eq=False)
class Thing:
    handle: fr.Node
    own: Copy
    source: object = None  # a Mesh, a Model, or nothing
    material: object = None
    parent: "Thing | None" = None
    visible: bool = True
    layers: int = 1
    copies: list | None = None
    children: list = field(default_factory=list)

    @property
    def world(self):
        return self.own.matrix if self.parent is None else self.parent.world @ self.own.matrix

    @property
    def shown(self):
        return self.visible and (self.parent is None or self.parent.shown)

    def family(self):
        return [self, *(member for child in self.children for member in child.family())]


class Living:
    def __init__(self, seed, scene=None):
        self.rng = np.random.default_rng(seed)
        self.scene = scene or fr.Scene()
        self.roots, self.dead = [], []
        self.meshes = [fr.Mesh.box(), fr.Mesh.sphere(0.7, 6), fr.Mesh.plane(1.5)]
        self.texture = fr.Texture(self.rng.integers(256, size=(4, 4, 3)))
        self.materials = [
            fr.Material("orange", double_sided=True),
            fr.Material("teal", unlit=True),
            fr.Material(base_color_texture=self.texture),
        ]
        self.models = [cart(), arm()]

    @property
    def things(self):
        return [member for root in self.roots for member in root.family()]

    def pick(self, options):
        return options[self.rng.integers(len(options))] if options else None

    def random_copy(self):
        rng = self.rng
        scale = rng.uniform(0.6, 1.4, 3) * rng.choice([1, -1], 3, p=[0.9, 0.1])
        color = (*(rng.integers(1, 5, 3) / 4).tolist(), 1.0)
        return Copy(rng.uniform(-4, 4, 3), rng.normal(size=4), scale, color, int(rng.integers(1, 100)))

    def step(self):
        edits = [self.spawn] * 3 + [self.move] * 3 + [self.edit_copies] * 3
        edits += [self.despawn, self.reparent, self.hide, self.restyle, self.animate, self.edit_shared]
        self.pick(edits)()

    def spawn(self):
        own, parent = self.random_copy(), self.pick([None, None, None, *self.things[:8]])
        source = self.pick([None, *self.meshes, *self.models])
        material = self.pick(self.materials) if isinstance(source, fr.Mesh) else None
        copies = None
        if source is not None and self.rng.random() < 0.4:
            copies = [self.random_copy() for _ in range(self.rng.integers(5))]
        thing = Thing(None, own, source, material, parent, copies=copies)
        thing.handle = build(self.scene, thing, parent and parent.handle)
        own.id = thing.handle.id
        for each, identity in zip(copies or (), thing.handle.ids if copies else (), strict=True):
            each.id = identity
        self.siblings(thing).append(thing)

    def siblings(self, thing):
        return thing.parent.children if thing.parent else self.roots

    def despawn(self):
        if thing := self.pick([thing for thing in self.things if len(thing.family()) < 5]):
            thing.handle.remove()
            self.siblings(thing).remove(thing)
            self.dead = [*self.dead[-8:], *(member.handle for member in thing.family())]

    def move(self):
        if thing := self.pick(self.things):
            name = self.pick(["position", "rotation", "scale"])
            setattr(thing.own, name, getattr(self.random_copy(), name))
            setattr(thing.handle, name, getattr(thing.own, name))

    def reparent(self):
        if thing := self.pick(self.things):
            parent = self.pick([None, *(other for other in self.things if other not in thing.family())])
            if parent is not thing.parent:
                thing.handle.parent = parent and parent.handle
                self.siblings(thing).remove(thing)
                thing.parent = parent
                self.siblings(thing).append(thing)

    def hide(self):
        if thing := self.pick(self.things):
            thing.visible = thing.handle.visible = bool(self.rng.random() < 0.6)
            if self.rng.random() < 0.3:
                thing.handle.layers = layers = self.pick([1, 2, 3])
                for member in thing.family():
                    member.layers = layers

    def restyle(self):
        if thing := self.pick([thing for thing in self.things if thing.material]):
            thing.material = thing.handle.material = self.pick(self.materials)
            if thing.copies is None:
                other = self.random_copy()
                thing.own.color = thing.handle.color = other.color
                thing.own.label = thing.handle.label = other.label
                thing.source = thing.handle.mesh = self.pick(self.meshes)

    def edit_copies(self):
        thing = self.pick([thing for thing in self.things if thing.copies is not None])
        if not thing:
            return
        rows = self.rng.permutation(len(thing.copies))[: self.rng.integers(len(thing.copies) + 1)].tolist()
        others = [self.random_copy() for _ in rows]
        action = self.pick(["append", "append", "remove", "update", "update"])
        if action == "append":
            others.append(self.random_copy())
            for each, identity in zip(others[-3:], thing.handle.append(**columns(others[-3:])), strict=True):
                each.id = identity
                thing.copies.append(each)
        elif action == "remove":
            thing.handle.remove(rows)
            thing.copies = [each for row, each in enumerate(thing.copies) if row not in rows]
        elif rows:
            name = self.pick(["position", "rotation", "scale", "color", "label"])
            thing.handle.update(index=rows, **{f"{name}s": columns(others)[f"{name}s"]})
            for row, other in zip(rows, others, strict=True):
                setattr(thing.copies[row], name, getattr(other, name))

    def animate(self):
        if thing := self.pick([thing for thing in self.things if thing.source is self.models[1]]):
            pose = self.pick([0, 1]), self.rng.uniform(0, 1)
            thing.handle.pose(*pose)
            for each in [thing.own] if thing.copies is None else thing.copies:
                each.pose = pose

    def edit_shared(self):
        mesh = self.pick(self.meshes)
        mesh.update(positions=mesh.positions * self.rng.uniform(0.8, 1.25, 3))
        self.pick(self.materials).update(base_color=self.rng.random(3), roughness=self.rng.random())
        self.texture.update(self.rng.integers(256, size=(4, 4, 3)))

    def remember(self):
        """A function that puts the scene and its description back as they are now."""
        shared = [*self.meshes, *self.materials, *self.models, *(thing.handle for thing in self.things)]
        roots = copy.deepcopy(self.roots, {id(value): value for value in shared})
        snapshot = self.scene.snapshot()

        def go_back():
            newer = [thing.handle for thing in self.things]
            self.scene.restore(snapshot)
            self.roots = copy.deepcopy(roots, {id(value): value for value in shared})
            self.dead = [handle for handle in newer if handle not in shared]

        return go_back

    def fresh(self):
        """A new scene in the same state, built without a single edit."""
        scene, handles = fr.Scene(), {None: None}
        for light in self.scene.lights:
            scene.add_light(light.copy())
        for thing in self.things:
            handles[thing] = build(scene, thing, handles[thing.parent])
        return scene

    def drawn(self):
        """(world points, mesh, material, layers, colour, label) for every part of everything visible."""
        for thing in self.things:
            if thing.source is None or not thing.shown:
                continue
            for each in [thing.own] if thing.copies is None else thing.copies:
                world = thing.world if thing.copies is None else thing.world @ each.matrix
                if thing.material:
                    parts = [(fr.Part(thing.source, thing.material), thing.source.positions, None)]
                else:
                    parts = posed_parts(thing.source, *each.pose)
                for part, points, _ in parts:
                    yield moved(world, points), part.mesh, part.material, thing.layers, each.color, each.label


def columns(copies):
    names = ("position", "rotation", "scale", "color", "label")
    return {f"{name}s": np.array([getattr(each, name) for each in copies]) for name in names}


def build(scene, thing, parent):
    own = thing.own
    common = {"parent": parent, "visible": thing.visible, "layers": thing.layers}
    if thing.copies is not None:
        handle = scene.add_instances(thing.source, thing.material, **columns(thing.copies), **common)
        handle.position, handle.rotation, handle.scale = own.position, own.rotation, own.scale
        for row, each in enumerate(thing.copies):
            if each.pose[0] is not None:
                handle.pose(*each.pose, index=row)
        return handle
    common |= {"position": own.position, "rotation": own.rotation, "scale": own.scale}
    if not isinstance(thing.source, fr.Model):
        return scene.add(thing.source, thing.material, color=own.color, label=own.label, **common)
    handle = scene.add_model(thing.source, color=own.color, label=own.label, **common)
    if own.pose[0] is not None:
        handle.pose(*own.pose)
    return handle
