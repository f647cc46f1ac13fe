import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from rasters.maps import BOX, cut_map, write_raster

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.storage import write_json, write_table
from whenwhere.rasters.geotiff import load_image, save_image

RELIEF = Path(__file__).parents[2] / "data" / "demo" / "relief.tif"
RAMP = np.arange(16.0).reshape(4, 4)


def read_facts(path):
    with rasterio.open(path) as image:
        return json.loads(image.tags()["whenwhere"])


def write_sequences(path, bounds, geographic=True):
    about = {"bounds": bounds, "geographic": geographic}
    write_table(path, pd.DataFrame({"t": [0.0]}), "sequences", about)
    return path


def test_the_geotiff_lies_where_a_gis_expects_it(cli, tmp_path):
    source, out = write_raster(tmp_path / "a.tif", RAMP, (-14, -24, -10, -20)), tmp_path / "o.tif"
    result = cli("raster", source, "--region", -14, -24, -10, -20, "--size", 4, 4, "--out", out)
    assert result.exit_code == 0
    with rasterio.open(out) as image:
        assert (image.crs.to_epsg(), image.dtypes) == (4326, ("float32",))
        assert [*image.sample([(-13.5, -20.5), (-10.5, -23.5)])] == [0, 1]
    assert read_facts(out)["scales"] == [{"low": 0, "high": 15, "knee": None}]


def test_a_sequence_survives_saving(tmp_path):
    files = [write_raster(tmp_path / f"200{n}.tif", [RAMP + n, -RAMP]) for n in range(3)]
    image, facts = cut_map(files, size=[2, 4])
    save_image(tmp_path / "o.tif", image, facts)
    loaded = load_image(tmp_path / "o.tif")
    assert np.array_equal(loaded.values, image.values)
    assert (loaded.region, loaded.dates) == (image.region, image.dates)
    assert facts.items() <= read_facts(tmp_path / "o.tif").items()


def test_the_same_values_give_the_same_bytes(cli, tmp_path):
    plain = write_raster(tmp_path / "a.tif", RAMP, (178, 20, 182, 24))
    write_raster(tmp_path / "b.tif", RAMP, (178, 20, 182, 24), compress="lzw")
    manifest = tmp_path / "manifest.json"
    write_json(manifest, "download", {"files": [{"path": "b.tif"}]})
    sequences = write_sequences(tmp_path / "s.parquet", [[178, 182], [20, 24]])
    cli("raster", plain, "--region", 178, 20, -178, 24, "--out", tmp_path / "1.tif")
    cli("raster", "--listed-in", manifest, "--region-of", sequences, "--out", tmp_path / "2.tif")
    assert (tmp_path / "1.tif").read_bytes() == (tmp_path / "2.tif").read_bytes()


def test_refusals_leave_no_output_and_spare_the_input(cli, tmp_path):
    source, out = write_raster(tmp_path / "a.tif", RAMP), tmp_path / "out" / "o.tif"
    before = source.read_bytes()
    flat = write_sequences(tmp_path / "s.parquet", [[0, 1], [0, 1]], geographic=False)
    for arguments, message in [
        ([source, "--region-of", flat, "--out", out], "not longitude and latitude"),
        ([source, "--out", out], "either --region or --region-of"),
        (["--region", *BOX, "--out", out], "no map file"),
        ([source, "--region", *BOX, "--set", "logg=true", "--out", out], "Did you mean 'log'"),
        ([source, "--region", *BOX, "--size", 0, 4, "--out", out], "size"),
        ([source, "--region", *BOX, "--out", source], "also an input"),
    ]:
        result = cli("raster", *arguments)
        assert result.exit_code != 0
        assert message in result.output
    assert not out.parent.exists()
    assert source.read_bytes() == before


def test_only_our_own_images_load(tmp_path):
    (tmp_path / "text.tif").write_text("text")
    for path, message in [
        (RELIEF, "not written by whenwhere"),
        (tmp_path / "text.tif", "damaged"),
        (tmp_path / "missing.tif", "does not exist"),
    ]:
        with pytest.raises(WhenwhereError, match=message):
            load_image(path)


def test_the_demo_relief_shows_land_and_sea():
    red, _, blue = cut_map(RELIEF, (122, 22, 150, 46), size=[24, 28])[0].values[0]
    manchuria, pacific = (1, 2), (14, 26)
    assert red[manchuria] > blue[manchuria]
    assert blue[pacific] > red[pacific] + 0.5


def test_the_settings_load_no_heavy_library():
    code = "import sys, whenwhere.rasters.settings; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"rasterio", "pandas", "numpy"} & set(loaded)
