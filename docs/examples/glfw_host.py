"""frusta in a glfw window, through rendercanvas. Click the cube; Tab shows the timings."""

from rendercanvas.glfw import RenderCanvas, loop

import frusta as fr

scene = fr.Scene(environment="studio", background="#203040")
paint = fr.Material(base_color="orangered")
cube = scene.add(fr.Mesh.box(), paint)
camera = fr.Camera.look_at((1.5, 1.2, 2.5), (0, 0, 0))

canvas = RenderCanvas(size=(640, 480), title="frusta in glfw", update_mode="continuous", max_fps=60)
host = fr.CanvasHost(canvas)


@canvas.add_event_handler("pointer_down")
def on_click(event):
    ratio = canvas.get_pixel_ratio()  # events are in logical pixels
    if host.renderer.pick(event["x"] * ratio, event["y"] * ratio):
        paint.base_color = "limegreen"


@canvas.add_event_handler("key_down")
def on_key(event):
    if event["key"] == "Tab":
        host.show_overlay()


canvas.request_draw(lambda: host.draw(scene, camera))
loop.run()
host.close()
