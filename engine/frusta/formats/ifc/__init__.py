"""IFC building models, through IfcOpenShell."""
