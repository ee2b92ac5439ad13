"""Tells PyInstaller about the shaders, scenes, assets and fonts, and the modules that are imported lazily."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

from frusta.resources import data_path

hiddenimports = collect_submodules("frusta", filter=lambda name: not name.startswith("frusta._pyinstaller"))
datas = [
    (str(data_path("shaders")), "frusta/_data/shaders"),
    (str(data_path("scenes")), "frusta/_data/scenes"),
    (str(data_path("assets")), "frusta/_data/assets"),
    *collect_data_files("imgui_bundle", includes=["assets/fonts/**/Roboto-Regular.ttf", "assets/fonts/*Solid*"]),
]
# Like the other extras, these large libraries are bundled only on request, as with --collect-all pxr.
excludedimports = ["pxr", "OCP", "ifcopenshell"]
