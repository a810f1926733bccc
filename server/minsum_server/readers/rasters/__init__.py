"""Rasters: their two file formats, and the layers and tables that name their cells."""
