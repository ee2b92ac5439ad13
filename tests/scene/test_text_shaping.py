"""Fonts, the order of mixed directions, shaping, and the checks of a label's values."""

import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import frusta as fr
from frusta.scene.text.bidi import embedding_levels, visual_order
from frusta.scene.text.bitmaps import draw_text
from frusta.scene.text.fonts import as_fonts
from frusta.scene.text.shaping import shape

ICONS = Path(find_spec("imgui_bundle").origin).parent / "assets/fonts/fontawesome-webfont.ttf"
DEJAVU = Path("/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf")


def glyph_names(text, font=None):
    return [glyph.font.glyph_to_string(glyph.number) for glyph in shape(text, as_fonts(font), 20)[0]]


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("car is THE CAR in arabic", "car is RAC EHT in arabic"),
        ("CAR IS the car IN ENGLISH", "HSILGNE NI the car SI RAC"),
        ("he said IT IS 123, 456, OK", "he said KO ,456 ,123 SI TI"),
        ("PAY 4.5% NOW!", "!WON 4.5% YAP"),
        ("AB book(s)", "book(s) BA"),
        ("ab (CD) EF.", "ab (DC) FE."),
    ],
)
def test_mixed_directions_are_shown_in_unicodes_order(typed, shown):
    """Capitals stand for Hebrew letters."""
    line = "".join(chr(0x5D0 + ord(c) - 65) if c.isupper() else c for c in typed)
    assert "".join(typed[index] for index in visual_order(embedding_levels(line))) == shown


@pytest.mark.skipif(not DEJAVU.is_file(), reason="needs DejaVu Sans, for its Arabic")
def test_arabic_is_joined_and_runs_right_to_left():
    # Unicode's presentation forms of beh: final, medial and initial.
    assert glyph_names("ببب 12", DEJAVU) == ["one", "two", "space", "uniFE90", "uniFE92", "uniFE91"]


def test_the_default_font_has_latin_greek_and_cyrillic():
    text = "é µ Ж Ωλ ß ł °±×€"
    with warnings.catch_warnings(action="error"):
        fr.Scene().add_text(f"{text}\ne\u0301\t\u200d")
    assert all(glyph.number for glyph in shape(text, as_fonts(None), 20)[0])


def test_a_missing_character_is_named_and_drawn_as_a_box_until_a_font_has_it():
    scene = fr.Scene()
    with pytest.warns(fr.FrustaWarning, match=r"U\+F015.*font=") as caught:
        label = scene.add_text("a\uf015")
        label.text = "\uf015b"
    assert [warning.filename for warning in caught] == [__file__] * 2
    assert draw_text("\uf015", as_fonts(None), 20, 0, 0).coverage.any()
    with warnings.catch_warnings(action="error"):
        label.update(font=[ICONS.read_bytes()])
    assert glyph_names("\uf015b", ICONS) == ["home", *glyph_names("b")]


def test_lines_are_stacked_and_aligned_and_the_outline_has_its_width():
    fonts = as_fonts(None)
    one, left, right = (draw_text(text, fonts, 20, 0, x) for text, x in (("HHH", 0), ("HHH\nH", 0), ("HHH\r\nH", 1)))
    assert left.box == right.box == (one.box[0], 2 * one.box[1])
    assert left.coverage[-1, :5].any() and not left.coverage[-1, -5:].any()
    assert right.coverage[-1, -5:].any() and not right.coverage[-1, :5].any()
    for width in (0.5, 1, 3):
        stem = draw_text("I", fonts, 40, width, 0).coverage
        fill, outlined = stem[len(stem) // 2].sum(axis=0) / 255
        assert outlined - fill == pytest.approx(2 * width, abs=0.3)


@pytest.mark.parametrize(
    ("values", "error", "message"),
    [
        ({"text": ["a", "b", "c"]}, ValueError, "3 entries for 2 labels"),
        ({"text": 12}, TypeError, "text"),
        ({"position": (0, np.nan, 0)}, ValueError, "position"),
        ({"size": 0}, ValueError, "size must be from 1 to 512"),
        ({"anchor": "middle"}, ValueError, "anchor"),
        ({"font": "Arial"}, FileNotFoundError, "not a family's name"),
        ({"font": __file__}, ValueError, "not a TrueType"),
        ({"text": "a" * 1000, "size": 500}, fr.LimitError, "too large"),
        ({"colour": "red"}, TypeError, "no 'colour'"),
    ],
)
def test_a_wrong_value_is_named_and_changes_nothing(values, error, message):
    scene = fr.Scene()
    labels, revision = scene.add_text(["a", "b"]), scene.revision
    with pytest.raises(error, match=message):
        labels.update(**{"text": "new", **values})
    assert (labels.text, scene.revision) == (("a", "b"), revision)
