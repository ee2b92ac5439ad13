"""Small USD layers as text."""

import io
import zipfile

import frusta as fr


def usda(body, header="metersPerUnit = 1"):
    return f"#usda 1.0\n(\n{header}\n)\n{body}\n".encode()


def load_usda(body, header="metersPerUnit = 1", **options):
    return fr.load(usda(body, header), **options)


def usdz(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as package:
        for name, content in files.items():
            package.writestr(name, content)
    return data.getvalue()


def strip(more="", name="strip", metadata=""):
    """Two unit squares side by side in XY."""
    return f"""def Mesh "{name}" ({metadata}) {{
        point3f[] points = [(0, 0, 0), (1, 0, 0), (2, 0, 0), (0, 1, 0), (1, 1, 0), (2, 1, 0)]
        int[] faceVertexCounts = [4, 4]
        int[] faceVertexIndices = [0, 1, 4, 3, 1, 2, 5, 4]
        {more}
    }}
    """


def material(name, inputs, shaders="", kind="UsdPreviewSurface", output="surface"):
    return f"""def Material "{name}" {{
        token outputs:{output}.connect = <surface.outputs:surface>
        def Shader "surface" {{
            uniform token info:id = "{kind}"
            token outputs:surface
            {inputs}
        }}
        {shaders}
    }}
    """
