"""The searchable scene tree."""

from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from frusta.scene.instances import Instances
from frusta.viewer.input import commands
from frusta.viewer.panels import theme, widgets
from frusta.viewer.state.selection import Selection, display_name
from frusta.viewer.state.tree_listing import TreeLine
from frusta.viewer.state.viewer_state import ViewerState

_HEIGHT = 20.0
_INDENT = 12.0
_MIN_LINES = 5
_MAX_INDENTS = 9
_ICON = 18.0


def tree_panel(state: ViewerState, room: float) -> None:
    """Show the tree, at most `room` pixels tall. A short one leaves the rest to the inspector."""
    tree = state.tree
    imgui.set_next_item_width(-1)
    prompt = f"{icons.ICON_FA_MAGNIFYING_GLASS}  Search by name"
    tree.query = imgui.input_text_with_hint("##Search", prompt, tree.query)[1]
    imgui.push_style_color(imgui.Col_.child_bg, theme.BAR)
    imgui.push_style_var(imgui.StyleVar_.item_spacing, ImVec2(0, 0))
    tree.refresh()
    wanted = state.selection if state.reveal_selection else None
    revealed = tree.reveal(wanted.node, wanted.row) if wanted else None
    state.reveal_selection = False
    lines = max(_MIN_LINES, min(len(tree), int(room / _HEIGHT)))
    imgui.begin_child("Tree", ImVec2(0, lines * _HEIGHT))
    if revealed is not None and not 0 <= revealed - imgui.get_scroll_y() / _HEIGHT <= lines - 1:
        imgui.set_scroll_y(max(0, revealed - lines // 2) * _HEIGHT)
    if not len(tree):
        imgui.set_cursor_pos(ImVec2(8, 6))
        widgets.hint("No name holds that text." if tree.query else "The scene is empty.")
    for number in widgets.visible_lines(len(tree), _HEIGHT):
        if (line := tree[number]).node.alive:
            _line(state, number, line)
        else:
            imgui.dummy(ImVec2(1, _HEIGHT))
    imgui.end_child()
    imgui.pop_style_var()
    imgui.pop_style_color()


def _line(state: ViewerState, number: int, line: TreeLine) -> None:
    (node, row, depth), tree, selection = line, state.tree, state.selection
    instances = len(node) if isinstance(node, Instances) else 0
    opens = row is None and not tree.query and bool(instances or node.has_children)
    at, width = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail().x
    x, y, eye_x = at.x + 5 + _INDENT * min(depth, _MAX_INDENTS), at.y + 2, at.x + width - _ICON - 4
    chosen = selection is not None and selection.node == node and selection.row == row
    flags = imgui.SelectableFlags_.allow_double_click
    if imgui.selectable(f"##line {number}", chosen, flags, ImVec2(0, _HEIGHT))[0]:
        mouse_x = imgui.get_mouse_pos().x
        if opens and mouse_x < x + 12:
            tree.expanded ^= {node}
        elif row is None and mouse_x > eye_x - 4:
            state.change_visibility(lambda visibility: visibility.toggle(Selection(node)))
        else:
            state.select(Selection(node, row))
            if imgui.is_mouse_double_clicked(0):
                commands.FRAME.run(state)
    if opens:
        arrow = icons.ICON_FA_CARET_DOWN if node in tree.expanded else icons.ICON_FA_CARET_RIGHT
        widgets.draw_text(ImVec2(x, y), arrow, _ICON, theme.LABEL)
    if row is None and (not node.visible or imgui.is_item_hovered()):
        widgets.draw_text(
            ImVec2(eye_x, y), icons.ICON_FA_EYE if node.visible else icons.ICON_FA_EYE_SLASH, 24, theme.LABEL
        )
    if isinstance(node, Instances) and row is None:
        icon, tally = icons.ICON_FA_CUBES, f"{instances:,}"
        eye_x -= imgui.calc_text_size(tally).x + 6
        widgets.draw_text(ImVec2(eye_x + 2, y), tally, width, theme.MUTED)
    elif row is None and node.has_children:
        icon = icons.ICON_FA_FOLDER
    else:
        icon = icons.ICON_FA_CUBE if row is not None or node.mesh else icons.ICON_FA_CIRCLE_DOT
    widgets.draw_text(ImVec2(x + 13, y), icon, 24, theme.MUTED)
    name = display_name(node) if row is None else f"{display_name(node)}[{row}]"
    x += 14 + _ICON
    widgets.draw_text(ImVec2(x, y), name, eye_x - x, theme.TEXT if node.visible else theme.MUTED)
