"""The optional stages, which `acquisition.stages` lists."""
