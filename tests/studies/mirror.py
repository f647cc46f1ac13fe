"""A loopback mirror of all that the studies download: https://HOST/PATH is served as /HOST/PATH.

The addresses are written out here a second time, so that a study that names another gets 404.
"""

import hashlib
import threading
from contextlib import contextmanager
from dataclasses import replace
from http.server import ThreadingHTTPServer

from downloads.services import Acled, Atlanta, Empres, Files, Handler, Ncedc, Usgs
from studies import provider_files as invented
from studies.provider_files import clusters, earthquakenpp, layer
from studies.shrinking import unshared

from whenwhere.downloads.registry import PROVIDERS
from whenwhere.study.schema import Study

GITHUB = "raw.githubusercontent.com"
GSTPP = f"{GITHUB}/AnthonyChouGit/GSTPP/0a6870abc6a07f6e7c6534947ad395068cad1a9c/datasets"
NPP, FIRST_NPP = (
    f"{GITHUB}/ss15859/EarthquakeNPP/{commit}/Datasets"
    for commit in (
        "26d18048e1ca8ff2b02c7016b993de48ed0760f5",
        "8d70bcb11cb096e5e5f1cd02ae4d9593842a4cc5",
    )
)
NYT = f"{GITHUB}/nytimes/covid-19-data/master"
BOLD = "s3.amazonaws.com/openneuro.org/ds001499/sub-CSI1/ses-01/func/sub-CSI1_ses-01"
GHS = "GHS_POP_E2020_GLOBE_R2023A_4326_30ss"
ATLANTA = (
    "services3.arcgis.com/Et5Qfajgiyosiw4d/arcgis/rest/services/OpenDataWebsite_Crime_view/"
    "FeatureServer/0"
)


def _events():
    catalogues = {
        f"{NPP}/ComCat/ComCat": ((-123, 34, -116, 40), "1971", "2020-01-17", "id"),
        f"{NPP}/SCEDC/SCEDC": ((-122, 32, -114, 37), "1981", "2020-01-17"),
        f"{FIRST_NPP}/QTM/SanJac": ((-117, 33, -116, 34), "2008", "2018"),
        f"{NPP}/QTM/SaltonSea": ((-116, 32.5, -115, 33.3), "2008", "2018"),
        f"{NPP}/WHITE/WHITE": ((-116.8, 33.4, -116.4, 33.7), "2008", "2021"),
    }
    return {
        **{f"{name}_catalog.csv": earthquakenpp(*what) for name, what in catalogues.items()},
        **{f"{GSTPP}/earthquakes/{name}": body for name, body in invented.benchmark().items()},
        # This session has nine runs, as some of the real ones do.
        **{f"{BOLD}_task-5000scenes_run-0{n}_bold.nii.gz": invented.bold(n) for n in range(1, 10)},
        f"{NYT}/us-counties-2020.csv": invented.covid(),
        f"{NYT}/cb_2020_us_county_500k.zip": invented.census_counties(),
        "ucdp.uu.se/downloads/ged/ged211-csv.zip": invented.ucdp(),
        f"{GITHUB}/machado-lab/VMP-991-Transboundary-animal-disease-spatial-epidemiology/"
        "3e41b235302d0b003528439be22a9e36409a0f0c/data/asf_pol.csv": invented.swine_fever(),
        f"{GITHUB}/TZstatsADS/fall2019-proj2--sec2-grp10/7e1e18da24893a16f08b3559df981f7e72888a7b/"
        "data/NYPD_Shooting_Incident_Data__Historic_.csv": invented.shootings(),
        f"{GITHUB}/mpjashby/crimemappingdata/4060a38df4194a22c9faa519106c3bfbb2754e48/"
        "inst/extdata/chicago_aggravated_assaults.csv.gz": invented.assaults(),
        f"{GITHUB}/simonaesriro08/tornadoes-dashboard/06dba2ff886bc89cb98a7bc1a1c25a8fbbfe4f61/"
        "data/1950-2012_torn_scrubbed.csv": invented.tornadoes(),
    }


def _images():
    return {
        "www.ngdc.noaa.gov/eog/data/web_data/v4composites/F182013.v4.tar": layer(
            "tar", "F182013.v4c_web.stable_lights.avg_vis.tif.gz"
        ),
        "naciscdn.org/naturalearth/10m/raster/HYP_HR_SR_W_DR.zip": layer(
            "zip", "HYP_HR_SR_W_DR.tif"
        ),
        "ndownloader.figshare.com/files/61012822": layer("zip", "1991_2020/koppen_geiger_0p1.tif"),
        "jeodpp.jrc.ec.europa.eu/ftp/jrc-opendata/GHSL/GHS_POP_GLOBE_R2023A/"
        f"{GHS}/V1-0/{GHS}_V1_0.zip": layer("zip", f"{GHS}_V1_0.tif"),
        "naciscdn.org/naturalearth/10m/cultural/ne_10m_roads.zip": layer("zip", "ne_10m_roads.shp"),
    }


def _services():
    def quakes(box, start, end, count, above):
        events = clusters(box, start, end, count)
        seconds = events["time"].dt.floor("s")
        return events.assign(time=seconds, mag=(events["mag"] - 3 + above).round(2))

    return {
        "earthquake.usgs.gov/fdsnws/event/1": Usgs(
            quakes(invented.JAPAN, "1970", "2023-10-14", 400, 4.5)
        ),
        "service.ncedc.org/fdsnws/event/1": Ncedc(
            quakes((-124, 35, -118, 41), "1978", "2019", 600, 3)
        ),
        "europe-west1-fao-empresi.cloudfunctions.net": Empres(invented.empres()),
        "acleddata.com": Acled(invented.acled()),
        # That service moves these places into Atlanta.
        ATLANTA: Atlanta(clusters((125, 27, 145, 47), "2022", "2025", 400)),
        "s3.amazonaws.com/tripdata": Files({"2019-citibike-tripdata.zip": invented.citibike()}),
    }


class Mirror:
    def __init__(self):
        self.files, self.services = _events() | _images(), _services()

    def __call__(self, request):
        for prefix, service in self.services.items():
            if request.path.startswith(f"/{prefix}/"):
                return service(replace(request, path=request.path[len(prefix) + 1 :]))
        return Files(self.files)(request)

    @contextmanager
    def serving(self):
        with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
            server.service, server.requests, server.first = self, [], []
            server.url = f"http://127.0.0.1:{server.server_port}"
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
            yield server
            server.shutdown()

    def redirect(self, given, address):
        """The study with each download sent to `address`, and the invented files' checksums."""
        study, moved = Study.parse(given), unshared(given)
        for name, dataset in study.datasets.items():
            keys = moved["datasets"][name]
            if dataset.download is not None:
                keys["download"] = self._moved(dataset.provider, keys["download"], address)
            for image, entry in dataset.images.items():
                if entry.download:
                    download = self._moved("url", entry.download.given(), address)
                    keys["images"][image] = entry.given() | {"download": download}
        return moved

    def _moved(self, provider, download, address):
        if provider != "url":
            origin = PROVIDERS[provider].settings.model_fields["address"].default
            return download | {"address": f"{address}/{origin.removeprefix('https://')}"}
        path = download["url"].removeprefix("https://")
        moved = download | {"url": f"{address}/{path}"}
        if "checksum" in download:
            moved["checksum"] = self._checksum(path)
        if "files" in download:
            moved["files"] = {name: self._checksum(f"{path}/{name}") for name in download["files"]}
        return moved

    def _checksum(self, path):
        return hashlib.sha256(self.files[path]).hexdigest()
