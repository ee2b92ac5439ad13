"""Reading and writing files: models, images, cameras and videos. `table` lists the model formats."""
