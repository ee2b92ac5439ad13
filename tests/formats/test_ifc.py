"""IFC, on a small building in millimetres that stands far from the origin."""

import numpy as np
import pytest

import frusta as fr
from support import mesh_files as files

EAST, NORTH = 500_000.123, 5_400_000.456
BUILDING = f"""ISO-10303-21;
HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');FILE_SCHEMA(('IFC4'));ENDSEC;
DATA;
#1=IFCPROJECT('p',$,'Project',$,$,$,$,(#2),#3);
#2=IFCGEOMETRICREPRESENTATIONCONTEXT($,'Model',3,1.E-5,#6,$);
#3=IFCUNITASSIGNMENT((#4));#4=IFCSIUNIT(*,.LENGTHUNIT.,.MILLI.,.METRE.);
#5=IFCCARTESIANPOINT((0.,0.,0.));#6=IFCAXIS2PLACEMENT3D(#5,$,$);#7=IFCDIRECTION((0.,0.,1.));
#8=IFCCARTESIANPOINT(({EAST * 1000:.1f},{NORTH * 1000:.1f},0.));#9=IFCAXIS2PLACEMENT3D(#8,$,$);
#10=IFCLOCALPLACEMENT($,#9);
#11=IFCSITE('s',$,'Site',$,$,#10,$,$,$,$,$,$,$,$);#12=IFCBUILDING('b',$,'Gebäude',$,$,#10,$,$,$,$,$,$);
#13=IFCBUILDINGSTOREY('f',$,'Erdgescho\\X2\\00DF\\X0\\',$,$,#10,$,$,$,$);
#14=IFCRELAGGREGATES('r1',$,$,$,#1,(#11));#15=IFCRELAGGREGATES('r2',$,$,$,#11,(#12));
#16=IFCRELAGGREGATES('r3',$,$,$,#12,(#13));#17=IFCRELAGGREGATES('r4',$,$,$,#13,(#60));
#18=IFCRELCONTAINEDINSPATIALSTRUCTURE('r5',$,$,$,(#30,#31,#50),#13);
#19=IFCRELCONTAINEDINSPATIALSTRUCTURE('r6',$,$,$,(#32),#60);
#20=IFCRECTANGLEPROFILEDEF(.AREA.,$,$,1000.,2000.);#21=IFCEXTRUDEDAREASOLID(#20,#6,#7,3000.);
#22=IFCSHAPEREPRESENTATION(#2,'Body','SweptSolid',(#21));#23=IFCREPRESENTATIONMAP(#6,#22);
#24=IFCCARTESIANTRANSFORMATIONOPERATOR3D($,$,#5,$,$);#25=IFCMAPPEDITEM(#23,#24);
#26=IFCSHAPEREPRESENTATION(#2,'Body','MappedRepresentation',(#25));#27=IFCPRODUCTDEFINITIONSHAPE($,$,(#26));
#30=IFCCOLUMN('c1',$,'First',$,$,#10,#27,$,$);#31=IFCCOLUMN('c2',$,'Second',$,$,#35,#27,$,$);
#32=IFCCOLUMN('c3',$,'Written again',$,$,#10,#38,$,$);
#33=IFCCARTESIANPOINT((5001.,0.,0.));#34=IFCAXIS2PLACEMENT3D(#33,$,$);#35=IFCLOCALPLACEMENT(#10,#34);
#36=IFCEXTRUDEDAREASOLID(#20,#6,#7,3000.);#37=IFCSHAPEREPRESENTATION(#2,'Body','SweptSolid',(#36));
#38=IFCPRODUCTDEFINITIONSHAPE($,$,(#37));
#40=IFCCOLOURRGB($,1.,0.5,0.);#41=IFCSURFACESTYLESHADING(#40,0.25);#42=IFCSURFACESTYLE('Amber',.BOTH.,(#41));
#43=IFCSTYLEDITEM(#21,(#42),$);
#50=IFCWALL('w',$,'Wall',$,$,#10,#53,$,$);#51=IFCEXTRUDEDAREASOLID(#20,#6,#7,3000.);
#52=IFCSHAPEREPRESENTATION(#2,'Body','SweptSolid',(#51));#53=IFCPRODUCTDEFINITIONSHAPE($,$,(#52));
#54=IFCRECTANGLEPROFILEDEF(.AREA.,$,$,90000.,1000.);#55=IFCEXTRUDEDAREASOLID(#54,#6,#7,2000.);
#56=IFCSHAPEREPRESENTATION(#2,'Body','SweptSolid',(#55));#57=IFCPRODUCTDEFINITIONSHAPE($,$,(#56));
#58=IFCOPENINGELEMENT('o',$,'Opening',$,$,#10,#57,$,$);#59=IFCRELVOIDSELEMENT('v',$,$,$,#50,#58);
#60=IFCSPACE('x',$,'Room',$,$,#10,#57,$,$,$,$);
ENDSEC;
END-ISO-10303-21;
"""


@pytest.fixture(scope="module")
def model():
    return fr.load(BUILDING.encode())


def mesh_of(model, name):
    return model.parts[model.names.index(name)][0].mesh


def test_the_tree_is_the_spatial_structure_without_spaces_and_openings(model):
    above = {name: model.names[parent] for name, parent in zip(model.names, model.parents, strict=True) if parent >= 0}
    storey = dict.fromkeys(("First", "Second", "Written again", "Wall"), "Erdgeschoß")
    assert above == {"Project": "z-up", "Site": "Project", "Gebäude": "Site", "Erdgeschoß": "Gebäude", **storey}


def test_it_is_in_metres_with_y_up_and_keeps_its_millimetres(model):
    assert np.abs(model.bounds() - [(EAST - 0.5, 0, -NORTH - 1), (EAST + 5.501, 3, -NORTH + 1)]).max() < 1e-5
    assert np.linalg.det(files.per_corner(mesh_of(model, "Wall"), "positions").reshape(-1, 3, 3)).sum() / 6 == (
        pytest.approx(6 - 2)
    )


def test_like_shapes_are_one_mesh_with_their_own_styles(model):
    assert mesh_of(model, "First") is mesh_of(model, "Second") is mesh_of(model, "Written again")
    amber, other = (model.parts[model.names.index(name)][0].material for name in ("Second", "Written again"))
    assert (amber.name, amber.alpha_mode, other.alpha_mode) == ("Amber", "blend", "opaque")
    assert np.allclose(amber.base_color, (1, 0.214, 0, 0.75), atol=1e-3)


def test_an_archive_in_another_unit_than_it_declares(model):
    zipped = files.load(files.zipped({"a/B.IFC": BUILDING.encode("utf-16")}), "ifczip", file_unit="cm")
    assert np.allclose(zipped.bounds(), model.bounds() * 10, rtol=1e-12, atol=1e-4)


def test_an_element_that_cannot_be_built_is_reported():
    broken = files.load(BUILDING.replace("#36=IFCEXTRUDEDAREASOLID(#20", "#36=IFCEXTRUDEDAREASOLID(#999"))
    assert broken.skipped == ["the shapes of 1 IfcColumn elements could not be built"]


def test_a_face_set_with_a_colour_map_in_a_withdrawn_edition():
    faces = """#36=IFCTRIANGULATEDFACESET(#71,$,$,((1,2,3),(1,3,4),(1,4,2)),$);
    #71=IFCCARTESIANPOINTLIST3D(((700000001.,0.,0.),(700000002.,0.,0.),(700000002.,1.,0.),(700000001.,1.,1.)));
    #72=IFCINDEXEDCOLOURMAP(#36,$,#73,(1,2,2));#73=IFCCOLOURRGBLIST(((1.,0.,0.),(0.,1.,0.)));#74=IFCNOVELTY($);"""
    model = files.load(BUILDING.replace("#36=IFCEXTRUDEDAREASOLID(#20,#6,#7,3000.);", faces).replace("IFC4", "IFC4X1"))
    (part,) = model.parts[model.names.index("Written again")]
    assert np.allclose(part.material.base_color, (0, 1, 0, 1))
    assert np.abs(part.mesh.bounds[:, 0] - (700_000.001, 700_000.002)).max() < 1e-6
    for message, words in zip(model.skipped, ("read as IFC4", "1 of its entities", "several colours"), strict=True):
        assert words in message


@pytest.mark.parametrize(
    ("text", "words"),
    [("", "empty"), (BUILDING[:-200], "cut short"), (BUILDING.replace("IFC4", "IFC9"), "IFC9"), ("solid", "not IFC")],
    ids=range(4),
)
def test_refusals(text, words):
    with pytest.raises(fr.LoadError, match=words):
        files.load(text, "ifc")
