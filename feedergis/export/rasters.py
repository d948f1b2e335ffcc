"""The grid as GeoTIFFs, a pixel to a cell."""

from __future__ import annotations

from pathlib import Path

import geopandas as gpd
import numpy as np
from rasterio.io import MemoryFile
from rasterio.transform import Affine

NODATA = -9999.0
RASTERS = {
    "demand.tif": ("trips", "people"),
    "walk_before.tif": ("walk_before_m",),
    "walk_after.tif": ("walk_after_m",),
}


def write_rasters(grid: gpd.GeoDataFrame, folder: Path) -> None:
    west, _, east, north = grid.bounds.to_numpy().T
    cell_m = float(np.median(east - west))
    column, row = (np.rint(m / cell_m).astype(int) for m in (west - west.min(), north.max() - north))
    for name, bands in RASTERS.items():
        pixels = np.full((len(bands), row.max() + 1, column.max() + 1), NODATA, "float32")
        pixels[:, row, column] = grid[list(bands)].fillna(NODATA).to_numpy().T
        with MemoryFile() as memory:
            with memory.open(
                driver="GTiff",
                count=len(bands),
                height=pixels.shape[1],
                width=pixels.shape[2],
                dtype=pixels.dtype,
                crs=grid.crs.to_wkt(),
                transform=Affine(cell_m, 0, west.min(), 0, -cell_m, north.max()),
                nodata=NODATA,
                compress="deflate",
            ) as raster:
                raster.write(pixels)
                raster.descriptions = bands
            # GDAL only logs a full disk, where Python raises.
            (folder / name).write_bytes(memory.read())
