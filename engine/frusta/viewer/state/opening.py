"""The end of a load: from a scene that has been read to one that is on show."""

import os
from collections.abc import Iterator

from frusta.viewer.state.load_task import LoadTask
from frusta.viewer.state.viewer_state import ViewerState, viewer_occlusion


def finish_load(state: ViewerState, load: LoadTask) -> Iterator[None]:
    """Upload and show a loaded scene, a turn for each item. If that or the load failed, show the error instead."""
    if load.scene is None:
        state.notices.post(load.error or f"{load.name} could not be read", "error")
        return
    is_file = os.path.isfile(load.spec)
    is_model = is_file and not load.spec.lower().endswith(".py")
    # A model file gets the grid; a script or built-in scene, which has its own ground, gets the timings.
    switches = {} if load.is_reload else {"show_grid": is_model, "show_timings": not is_model}
    switches = {name: on for name, on in switches.items() if name not in state.user_toggled}
    with state.reporting_errors(f"{load.name}: "):
        with viewer_occlusion(load.scene):
            grid = switches.get("show_grid", state.show_grid)
            for progress in state.image.upload_in_turns(load.scene, grid, state.size()):
                load.stage, load.fraction = progress
                yield
        state.show(load.scene, keep_view=load.is_reload, uploaded=True)
        state.playlist.shown = load.spec
        state.notices.clear()
        vars(state).update(switches)
        if is_model and (node := state.animated_model()):
            node.play(0)
        if load.is_reload:
            state.notices.post(f"Reloaded {load.name}")
        else:
            state.playing = state.autoplaying = True
            if is_file:
                state.preferences.add_recent(load.spec)
        if load.warnings:
            more = f"\n…and {len(load.warnings) - 3} more" if len(load.warnings) > 3 else ""
            shown = (text.removeprefix(f"{load.spec}: ") for text in load.warnings[:3])
            state.notices.post("\n".join(shown) + more, "warning")
