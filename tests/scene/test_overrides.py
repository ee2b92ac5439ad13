"""A material or tint set on a model comes off again, and spares what is attached."""

import pickle

import pytest

import frusta as fr
from frusta.offline.fingerprint import fingerprint
from support.figures import arm, cart

RED, GREEN, WHITE = (1, 0, 0, 1), (0, 1, 0, 1), (1, 1, 1, 1)


def test_they_come_off_and_spare_attachments():
    scene, flash, steel = fr.Scene(), fr.Material(), fr.Material()
    hero = scene.add_model(arm())
    sword = scene.add(fr.Mesh.box(), steel, parent=hero.find("elbow"), color=GREEN)
    toy, own, before = scene.add_model(cart(), parent=hero), hero.find("hand").material, fingerprint(scene)
    toys = toy.materials
    for node in (hero, hero.find("elbow"), hero.find("hand")):
        node.material, node.color = flash, RED
        assert (node.material, node.color, hero.find("hand").material, hero.find("hand").color) == (flash, RED) * 2
        assert (sword.material, sword.color, toy.materials, toy.color) == (steel, GREEN, toys, WHITE)
        node.material = node.color = None
        assert (hero.find("hand").material, hero.find("hand").color, hero.material) == (own, WHITE, None)
        assert fingerprint(scene) == before


@pytest.mark.parametrize("kind", ["material", "color"])
def test_taking_one_off_shows_the_latest_other(kind):
    hero = fr.Scene().add_model(arm())
    hand, skin = hero.find("hand"), hero.find("skin")
    own, (first, second) = getattr(hand, kind), (RED, GREEN) if kind == "color" else (fr.Material(), fr.Material())
    for node, value, wanted in (
        (hand, first, (first, own)),
        (hero, second, (second, second)),
        (hero, None, (first, own)),
        (hero, second, (second, second)),
        (hand, first, (first, second)),
        (hand, None, (second, second)),
        (hero, None, (own, own)),
    ):
        setattr(node, kind, value)
        assert (getattr(hand, kind), getattr(skin, kind)) == wanted


@pytest.mark.parametrize("how", ["placed", "rigid copies", "articulated copies"])
def test_the_variant_in_use_comes_back(how):
    scene, model, flash = fr.Scene(), cart(), fr.Material()
    if how == "articulated copies":
        model.hidden = [0]
    node = scene.add_model(model) if how == "placed" else scene.add_instances(model, positions=[(0, 0, 0)])
    node.variant = "night"
    night = node.materials
    node.material = flash
    if how != "placed":
        node.append((1, 0, 0))
    assert node.materials == [flash]
    node.material = None
    if how != "placed":
        node.append((2, 0, 0))
    assert node.materials == night


def test_a_plain_parent_reaches_everything_and_gives_models_their_own_back():
    scene, flash = fr.Scene(), fr.Material("red")
    rig = scene.add()
    hero, box = scene.add_model(cart(), parent=rig), scene.add(fr.Mesh.box(), fr.Material("blue"), parent=rig)
    own = hero.materials
    rig.material, rig.color = flash, RED
    assert (rig.materials, hero.color, box.color) == ([flash], RED, RED)
    rig.material = rig.color = None
    assert (hero.materials, hero.color, box.color, box.material.base_color) == (own, WHITE, WHITE, WHITE)


def test_what_is_covered_is_in_snapshots_pickles_and_fingerprints():
    scene = fr.Scene()
    hero = scene.add_model(arm(own := fr.Material(RED)))
    hero.material = fr.Material()
    state, before, copies = scene.snapshot(), fingerprint(scene), [scene.copy(), pickle.loads(pickle.dumps(scene))]
    own.base_color = GREEN
    assert fingerprint(scene) != before
    hero.remove()
    assert not scene.store.overrides
    scene.restore(state)
    for each in (scene, *copies):
        assert fingerprint(each) == before
        each.roots[0].material = None
        assert each.find("hand").material.base_color == RED
