import numpy as np
import pyproj
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from rasterio.transform import Affine
from rasters.maps import BOX, apply, cut_map, unscaled, write_raster

from whenwhere.core.errors import WhenwhereError
from whenwhere.rasters import overlap

RAMP = np.arange(16.0).reshape(4, 4)
WORLD = np.random.default_rng(0).random((18, 36))


@given(st.data())
def test_pixels_are_exact_area_means(tmp_path_factory, data):
    rows, columns, height, width = (data.draw(st.integers(1, 9)) for _ in range(4))
    rng = np.random.default_rng(data.draw(st.integers(0, 99)))
    values = rng.normal(size=(rows, columns))
    path = write_raster(tmp_path_factory.mktemp("maps") / "a.tif", values)
    # Cut every cell into parts that each lie in one pixel.
    parts = np.kron(values, np.ones((height, width)))
    expected = parts.reshape(height, rows, width, columns).mean(axis=(1, 3))
    assert unscaled(path, size=[height, width])[0] == pytest.approx(expected, abs=1e-5)


def test_the_size_of_the_windows_changes_nothing(tmp_path, monkeypatch):
    path = write_raster(tmp_path / "a.tif", WORLD, (-180, -90, 180, 90))
    whole = unscaled(path, (101, -33, -77, 58), size=[5, 7])
    monkeypatch.setattr(overlap, "WINDOW_CELLS", 20)
    assert unscaled(path, (101, -33, -77, 58), size=[5, 7]) == pytest.approx(whole)


def test_a_shuffled_image_has_the_same_pixels_in_other_places(tmp_path):
    path = write_raster(tmp_path / "a.tif", RAMP)
    plain, shuffled, again = (
        cut_map(path, size=[4, 4], shuffle=shuffle)[0].values for shuffle in (False, True, True)
    )
    assert sorted(shuffled.flat) == sorted(plain.flat) and (shuffled != plain).mean() > 0.5
    assert (shuffled == again).all()


def test_the_default_size_follows_the_region(tmp_path):
    image, _ = cut_map(write_raster(tmp_path / "a.tif", RAMP), (10, 20, 14, 21))
    assert image.values.shape == (1, 1, 32, 128)
    assert (image.values.dtype, image.values.min(), image.values.max()) == (np.float32, 0, 1)


@pytest.mark.parametrize(
    ("fill", "declared", "given"),
    [(-9999, -9999, None), (0.1, None, 0.1), (np.nan, None, None), (-3.4e38, None, None)],
)
def test_nodata_never_enters_an_average(tmp_path, fill, declared, given):
    values = np.float32([[4, fill, 8, 10, fill, fill]])
    path = write_raster(tmp_path / "a.tif", values, nodata=declared)
    image, facts = cut_map(path, size=[1, 3], nodata=given)
    assert image.values.ravel().tolist() == [0, 1, 0]
    assert [facts["scales"][0][key] for key in ("low", "high")] == pytest.approx([4, 9])
    assert facts["cover"] == 0.5
    assert any("50% of the region" in note for note in facts["notes"])


def test_an_undeclared_fill_value_is_pointed_out(tmp_path):
    _, facts = cut_map(write_raster(tmp_path / "a.tif", [[-9999.0, 1, 2]]))
    assert "set `nodata`" in facts["notes"][-1]


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_transparent_cells_are_nodata_and_pure_red_is_not(tmp_path, crs):
    box = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform_bounds(*BOX)
    rgba = np.uint8([[[255, 9]], [[0, 9]], [[0, 9]], [[255, 0]]])
    alpha = write_raster(tmp_path / "a.tif", rgba, box, crs=crs, photometric="rgb", alpha="yes")
    rgb = rgba[:3] * np.uint8([1, 0])
    zeros = write_raster(tmp_path / "b.tif", rgb, box, crs=crs, photometric="rgb", nodata=0)
    for path in (alpha, zeros):
        image, facts = cut_map(path, size=[1, 1])
        assert image.values.ravel() == pytest.approx([1, 0, 0])
        assert facts["cover"] == pytest.approx(0.5, abs=0.04)


def test_scale_and_offset_are_applied(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.int16([[100, 300]]), scale=(-0.01, 5))
    assert unscaled(path, size=[1, 2]).ravel() == pytest.approx([4, 2])


@pytest.mark.parametrize("region", [(-30, -20, 40, 30), (150, -20, -140, 30), (150, -20, 220, 30)])
def test_every_layout_of_the_world_gives_the_same_image(tmp_path, region):
    columns = (np.arange(7) + (region[0] + 180) // 10) % 36
    south_up = Affine(10, 0, -180, 0, 10, -90)
    for path in [
        write_raster(tmp_path / "a.tif", WORLD, (-180, -90, 180, 90)),
        write_raster(tmp_path / "b.tif", np.roll(WORLD, 18, axis=1), (0, -90, 360, 90)),
        write_raster(tmp_path / "c.tif", WORLD[::-1], transform=south_up),
    ]:
        found = unscaled(path, region, size=[5, 7])[0]
        assert found == pytest.approx(WORLD[6:11, columns], abs=1e-6)


@pytest.mark.parametrize(
    ("crs", "transform", "region"),
    [
        ("EPSG:32633", Affine(2e3, 0, 3e5, 0, -2e3, 52e5), (14, 44.5, 16, 46)),
        ("EPSG:32633", Affine(1600, 1200, 22e4, 1200, -1600, 505e4), (14.5, 44.8, 15.5, 45.5)),
        ("EPSG:32660", Affine(2e3, 0, 5e5, 0, -2e3, 59e5), (179, 51, -179, 52)),
        ("ESRI:54009", Affine(180_410, 0, -18_041e3, 0, -90_200, 9_020e3), (-20, -35, 52, 38)),
        ("EPSG:3413", Affine(2e4, 0, -2e6, 0, -2e4, 2e6), (100, 75, -120, 80)),
        ("EPSG:4301", Affine(5e-4, 0, 139.7, 0, -5e-4, 35.7), (139.72, 35.62, 139.76, 35.66)),
    ],
    ids=["utm", "rotated", "date line", "mollweide", "polar", "tokyo datum"],
)
def test_other_coordinate_systems_land_in_the_right_place(tmp_path, crs, transform, region):
    """Each cell holds its own column and row, so each pixel must hold those of its centre."""
    cells = np.mgrid[:200, :200][::-1] + 0.5
    path = write_raster(tmp_path / "a.tif", cells, crs=crs, transform=transform)
    west, south, east, north = region
    steps = (np.arange(20) + 0.5) / 20
    lon, lat = np.meshgrid(west + steps * ((east - west) % 360), north - steps * (north - south))
    place = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    found = unscaled(path, region, size=[20, 20])
    assert found == pytest.approx(apply(~transform, *place), abs=0.35)


def test_the_crs_setting_places_a_file_without_one(tmp_path):
    box = (4e5, 50e5, 6e5, 52e5)
    stated = write_raster(tmp_path / "a.tif", RAMP, box, crs="EPSG:32633")
    bare = write_raster(tmp_path / "b.tif", RAMP, box, crs=None)
    region, size = (14, 45.5, 16, 46.5), [4, 4]
    assert unscaled(bare, region, size=size, crs=32633) == pytest.approx(
        unscaled(stated, region, size=size)
    )
    with pytest.raises(WhenwhereError, match=r"b\.tif: it has no usable georeferencing.*`crs`"):
        cut_map(bare, region)


def test_class_codes_become_shares(tmp_path):
    codes = np.tile(np.uint8([[1, 1, 1, 9, 5, 5, 5, 5]]), (40, 1))
    image, facts = cut_map(write_raster(tmp_path / "a.tif", codes), size=[1, 2])
    assert facts["channels"] == ["class 1", "class 5", "class 9"]
    assert image.values[0, :, 0].tolist() == [[0.75, 0], [0, 1], [0.25, 0]]
    assert "Read as classes" in facts["notes"][0]


def test_the_smallest_of_many_classes_share_a_channel(tmp_path):
    codes = np.repeat(np.arange(40, dtype=np.uint8), np.arange(1, 41))[None]
    image, facts = cut_map(write_raster(tmp_path / "a.tif", codes), size=[1, 1], kind="classes")
    assert facts["channels"] == [f"class {code}" for code in range(25, 40)] + ["other classes"]
    assert image.values.ravel() == pytest.approx(np.array([*range(26, 41), 325]) / 820)


def test_a_palette_is_a_legend_or_a_picture(tmp_path):
    codes = np.uint8([[0, 255]])
    legend = {0: (255, 0, 0), 255: (0, 0, 255)}
    _, facts = cut_map(write_raster(tmp_path / "a.tif", codes, palette=legend))
    assert facts["channels"] == ["class 0", "class 255"]
    colours = {code: (255 - code, code * 7 % 255, code) for code in range(256)}
    image, facts = cut_map(write_raster(tmp_path / "b.tif", codes, palette=colours), size=[1, 1])
    assert (facts["map_kind"], image.values.ravel().tolist()) == ("picture", [0.5, 0, 0.5])


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_the_log_scale_does_not_depend_on_the_unit(tmp_path, unit):
    values = np.array([[0, 1, 10, 1000.0]])
    image, _ = cut_map(write_raster(tmp_path / "a.tif", values * unit), size=[1, 4], log=True)
    assert image.values[0, 0] == pytest.approx(np.log1p(values / 10) / np.log(101))


def test_a_mask_keeps_its_shape(tmp_path):
    image, _ = cut_map(write_raster(tmp_path / "a.tif", [[7.0, 0]], nodata=0), size=[1, 2])
    assert image.values.ravel().tolist() == [1, 0]


def test_a_constant_map_is_blank_and_says_so(tmp_path):
    image, facts = cut_map(write_raster(tmp_path / "a.tif", np.full((7, 11), 0.3)))
    assert not image.values.any()
    assert "blank" in facts["notes"][-1]


@pytest.mark.parametrize(
    ("region", "settings", "message"),
    [
        ((50, 20, 54, 24), {}, r"a\.tif: it covers \[10, 20, 14, 24\] and misses the region"),
        ((14, 20, 18, 24), {}, "misses the region"),
        ((10, 23, 11, 24), {"nodata": 0}, "no valid cell"),
        ((10, 24, 14, 20), {}, "south below north"),
        ((10, 20, float("nan"), 24), {}, "not a box"),
        (BOX, {"bands": [2]}, "numbered 1 to 1"),
        (BOX, {"kind": "distance"}, "it is a raster"),
        (BOX, {"crs": "EPSG:0"}, "not a known coordinate system"),
        (BOX, {"member": "x.tif"}, "not a zip or tar"),
        (BOX, {"kind": "classes", "log": True}, "classes are not scaled"),
    ],
)
def test_refusals_name_the_cause(tmp_path, region, settings, message):
    with pytest.raises(WhenwhereError, match=message):
        cut_map(write_raster(tmp_path / "a.tif", RAMP), region, **settings)


def test_a_plain_picture_is_refused(tmp_path):
    with pytest.warns(rasterio.errors.NotGeoreferencedWarning):
        path = write_raster(
            tmp_path / "a.png", np.uint8(RAMP), driver="PNG", crs=None, transform=None
        )
    with pytest.raises(WhenwhereError, match="no georeferencing"):
        cut_map(path)
