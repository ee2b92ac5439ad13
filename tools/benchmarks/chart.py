"""The yardstick's frame times as an SVG bar chart, one panel a scene."""

from typing import Any
from xml.sax.saxutils import escape

NAMES = {"frusta": "frusta", "panda3d": "Panda3D", "vtk": "VTK", "pygfx": "pygfx", "pyrender": "pyrender"}
COLUMNS, PANEL_WIDTH, BAR_WIDTH, ROW_HEIGHT = 3, 290, 140, 19


def draw_chart(figures: list[dict[str, Any]], machine: dict[str, Any]) -> str:
    """Return the chart of the figures named "SCENE: RENDERER frame"."""
    scenes: dict[str, dict[str, float]] = {}
    for figure in figures:
        match figure["name"].replace(":", "").split():
            case [scene, renderer, "frame"]:
                scenes.setdefault(scene, {})[renderer] = figure["value"]
    panel_height = 44 + ROW_HEIGHT * max(map(len, scenes.values()), default=0)
    width, height = 16 + COLUMNS * PANEL_WIDTH, 62 + panel_height * -(-len(scenes) // COLUMNS)
    hardware = (
        f"1280×720 on {machine['adapter'].get('device')}, {machine['cores']} cores. Each panel has its own scale."
    )
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        'font-family="system-ui, sans-serif" font-size="12" fill="#24292f">',
        f'<rect width="{width}" height="{height}" rx="6" fill="#fff"/>',
        '<text x="16" y="26" font-size="15" font-weight="600">Milliseconds a frame (shorter is better)</text>',
        f'<text x="16" y="44" fill="#57606a">{escape(hardware)}</text>',
    ]
    for place, (scene, times) in enumerate(scenes.items()):
        row, column = divmod(place, COLUMNS)
        parts.append(f'<g transform="translate({16 + column * PANEL_WIDTH} {76 + row * panel_height})">')
        parts += [*_panel(scene, times), "</g>"]
    return "\n".join([*parts, "</svg>\n"])


def _panel(scene: str, times: dict[str, float]) -> list[str]:
    parts = [f'<text font-size="14" font-weight="600">{escape(scene)}</text>']
    for row, renderer in enumerate(sorted(times, key=times.__getitem__)):
        y, length = 10 + row * ROW_HEIGHT, max(1.5, BAR_WIDTH * times[renderer] / max(times.values()))
        color, weight = ("#e8590c", 700) if renderer == "frusta" else ("#9aa5b1", 400)
        parts += [
            f'<text y="{y + 11}" font-weight="{weight}">{escape(NAMES.get(renderer, renderer))}</text>',
            f'<rect x="66" y="{y}" width="{length:.1f}" height="14" fill="{color}"/>',
            f'<text x="{71 + length:.1f}" y="{y + 11}" font-weight="{weight}">{times[renderer]:,.0f}</text>',
        ]
    return parts
