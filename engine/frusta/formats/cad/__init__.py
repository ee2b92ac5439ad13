"""STEP and IGES, through Open CASCADE. Only `reader` may be imported outside the child process."""
