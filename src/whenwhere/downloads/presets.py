"""Map layers that can be fetched by name, none behind a login. Quick to import."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class ImagePreset:
    url: str
    licence: str
    megabytes: float
    raster: dict[str, Any]
    """Default raster settings: `member`, `kind`, `log`, `nodata`, `where`."""
    checksum: str | None = None
    name: str | None = None
    """The file's name, where the address does not end in one."""

    @property
    def download(self) -> dict[str, Any]:
        """The settings of the `url` provider that fetch this layer."""
        settings = {"url": self.url, "checksum": self.checksum, "name": self.name}
        given = {key: value for key, value in settings.items() if value}
        return {**given, "megabytes": self.megabytes}


_GHS_POP = "GHS_POP_E2020_GLOBE_R2023A_4326_30ss"


def _worldclim(variable: int) -> ImagePreset:
    return ImagePreset(
        "https://geodata.ucdavis.edu/climate/worldclim/2_1/base/wc2.1_10m_bio.zip",
        "WorldClim 2.1: non-commercial use, no redistribution.",
        50,
        {"member": f"wc2.1_10m_bio_{variable}.tif", "kind": "continuous"},
    )


IMAGE_PRESETS: dict[str, ImagePreset] = {
    "night-lights": ImagePreset(
        "https://eoimages.gsfc.nasa.gov/images/imagerecords/144000/144897/"
        "BlackMarble_2016_3km_gray_geo.tif",
        "NASA Black Marble 2016: public domain.",
        30,
        {"kind": "continuous"},
    ),
    "night-lights-dmsp": ImagePreset(
        "https://www.ngdc.noaa.gov/eog/data/web_data/v4composites/F182013.v4.tar",
        "NOAA DMSP-OLS F18 2013: believed to be public domain.",
        400,
        {
            "member": "F182013.v4c_web.stable_lights.avg_vis.tif.gz",
            "kind": "continuous",
            "nodata": 255,
        },
    ),
    "land-cover": ImagePreset(
        "https://naciscdn.org/naturalearth/10m/raster/HYP_HR_SR_W_DR.zip",
        "Natural Earth: public domain.",
        400,
        {"member": "HYP_HR_SR_W_DR.tif", "kind": "picture"},
    ),
    "weather": ImagePreset(
        "https://ndownloader.figshare.com/files/61012822",
        "Köppen-Geiger classes 1991-2020, Beck et al. (2023): CC BY 4.0.",
        130,
        {"member": "1991_2020/koppen_geiger_0p1.tif", "kind": "classes", "nodata": 0},
        name="koppen_geiger.zip",
    ),
    "temperature": _worldclim(1),
    "rain": _worldclim(12),
    "population": ImagePreset(
        "https://jeodpp.jrc.ec.europa.eu/ftp/jrc-opendata/GHSL/GHS_POP_GLOBE_R2023A/"
        f"{_GHS_POP}/V1-0/{_GHS_POP}_V1_0.zip",
        "GHS-POP R2023A, European Commission Joint Research Centre: CC BY 4.0.",
        482,
        {"member": f"{_GHS_POP}_V1_0.tif", "kind": "continuous", "log": True, "nodata": -200},
    ),
    "livestock": ImagePreset(
        "https://storage.googleapis.com/fao-gismgr-glw4-2020-data/DATA/GLW4-2020/MAPSET/D-DA/"
        "GLW4-2020.D-DA.CTL.tif",
        "FAO GLW4 cattle density 2020: believed to be CC BY 4.0.",
        10,
        {"kind": "continuous", "log": True},
    ),
    "roads": ImagePreset(
        "https://naciscdn.org/naturalearth/10m/cultural/ne_10m_roads.zip",
        "Natural Earth: public domain.",
        9,
        {
            "member": "ne_10m_roads.shp",
            "kind": "density",
            "where": "type IS NULL OR type <> 'Ferry Route'",
        },
    ),
    "road-density": ImagePreset(
        "https://zenodo.org/api/records/6420961/files/GRIP4_density_total.zip/content",
        "GRIP4: CC0 or CC BY 4.0 (the publisher's pages disagree), so give credit.",
        3.6,
        {
            "member": "grip4_total_dens_m_km2.asc",
            "kind": "continuous",
            "log": True,
            "nodata": -9999,
        },
        checksum="md5:24d3ed5c079f7a898fbc4a5d68be337a",
        name="GRIP4_density_total.zip",
    ),
    "elevation": ImagePreset(
        "https://www.ngdc.noaa.gov/mgg/global/relief/ETOPO2022/data/60s/60s_surface_elev_gtif/"
        "ETOPO_2022_v1_60s_N90W180_surface.tif",
        "NOAA ETOPO 2022: public domain.",
        466,
        {"kind": "continuous"},
        checksum="sha256:9d27d4b8ea8e76977e2988bca667d7c8fa68b927355feffcddd6b4875a7fd08e",
    ),
}
