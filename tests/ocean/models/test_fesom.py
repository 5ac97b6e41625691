"""FESOM2: its cavities, and its monthly runoff."""

import numpy as np
import pytest
from ocean.grid.test_grids import step
from ocean.runs import assert_holds_the_budget, flood_at_new_year, flux_totals, namelists, runs, triangles
from replays import AREA
from support import write_netcdf

from hdplugin import HdPluginError

LON, LAT, TRIANGLES = triangles(5)
AREAS = AREA * np.linspace(0.5, 1.5, 25)
COVERED = LAT < 0.15


def mesh(folder, areas=AREAS, **more):
    nodes = {"lon": ("nod2", LON), "lat": ("nod2", LAT), "nod_area": ("nz nod2", np.array([areas, AREAS]))}
    return {"grid": write_netcdf(folder / "fesom.mesh.diag.nc", elements=("n3 elem", TRIANGLES.T + 1), **nodes, **more)}


def text_mesh(folder):
    rows = "".join(f"{n + 1} {LON[n]} {LAT[n]} 0\n" for n in range(25))
    (folder / "nod2d.out").write_text(f"25\n{rows}")
    (folder / "elem2d.out").write_text("32\n" + "".join(f"{a} {b} {c}\n" for a, b, c in TRIANGLES + 1))
    return {"grid": folder}


def as_fesom(text, run):
    """After gen_surface_forcing.F90, in jobs of a year: the record's number is the month."""
    groups = namelists(text)
    forcing = groups["nam_sbc"]
    assert forcing["runoff_data_source"] == "Dai09" and forcing["nm_runoff_file"].startswith("/")
    clock = run.clock("proleptic_gregorian" if groups["calendar"]["include_fleapyear"] else "noleap")
    flow = np.empty(len(clock.seconds))
    for year in np.unique(clock.year):
        path = forcing["nm_runoff_file"] + ("" if forcing["runoff_climatology"] else f"{year}.nc")
        months = flux_totals(path, "runoff", AREAS)
        assert len(months) == 12
        flow[clock.year == year] = months[clock.month[clock.year == year] - 1]
    return clock, flow


@pytest.mark.parametrize("run", runs(calendars=("standard", "noleap"), means=("monthly", "monthly", "climatology")))
def test_fesom_gets_the_budgets_volume(tmp_path, run):
    result = run.replay(tmp_path, "fesom", mesh(tmp_path))
    assert_holds_the_budget(run, result, *as_fesom(result, run))
    assert ("End each job at New Year" in str(result)) == (len(result.files) > 1)


def test_daily_records_are_refused_and_the_advice_works(tmp_path):
    run = flood_at_new_year()
    with pytest.raises(HdPluginError, match=r"one record a month.*Set replay\.mean to monthly"):
        run.replay(tmp_path, "fesom", mesh(tmp_path))
    assert not list(tmp_path.glob("*inflow*"))
    result = run.replay(tmp_path, "fesom", mesh(tmp_path), mean="monthly", output="{year}_rivers.nc")
    assert_holds_the_budget(run, result, *as_fesom(result, run))
    with pytest.raises(HdPluginError, match="has rows, so is no mesh of FESOM"):
        run.replay(tmp_path, "fesom", mean="monthly")


@pytest.mark.parametrize("sign", ["area", "levels", "text", "mask", "inverted", "variable"])
def test_no_water_goes_under_ice_shelves_or_to_masked_nodes(tmp_path, sign):
    (tmp_path / "cavity_nlvls.out").write_text("".join(f"{1 + 2 * each}\n" for each in COVERED & (sign == "text")))
    write_netcdf(tmp_path / "open.nc", mask=("nod2", 1 * ((sign == "inverted") == COVERED)))
    ocean = {
        "area": lambda: mesh(tmp_path, AREAS * ~COVERED),
        "levels": lambda: mesh(tmp_path, ulevels_nod2D=("nod2", 1 + 2 * COVERED)),
        "text": lambda: text_mesh(tmp_path),
        "mask": lambda: text_mesh(tmp_path) | {"mask": "open.nc"},
        "inverted": lambda: mesh(tmp_path) | {"mask": "open.nc", "invert_mask": True},
        "variable": lambda: mesh(tmp_path, open=("nod2", 1 * ~COVERED)) | {"mask_variable": "open"},
    }[sign]()
    assert np.flatnonzero(step(tmp_path, (0.3, 0), **ocean)).tolist() == [12]  # at the ice front
    assert not step(tmp_path, (0.3, 0), spread_radius_km=40, **ocean)[COVERED].any()


def test_a_node_at_the_ice_front_has_only_the_area_of_its_open_water(tmp_path):
    def flux():
        return step(
            tmp_path, (0.3, 0.2), **text_mesh(tmp_path), units="kg m-2 s-1", overrides=[{"name": "river", "cell": [12]}]
        )[12]

    whole = flux()
    (tmp_path / "cavity_nlvls.out").write_text("".join(f"{1 + 2 * each}\n" for each in COVERED))
    assert flux() / whole == pytest.approx(6 / 3, rel=1e-4)
    (tmp_path / "cavity_elvls.out").write_text("3\n" * 20 + "1\n" * 12)
    assert flux() / whole == pytest.approx(6 / 1, rel=1e-4)


def test_settings_without_effect_on_a_mesh(tmp_path, caplog):
    for setting in ({"invert_mask": True}, {"mask_variable": "wet"}):
        with pytest.raises(HdPluginError, match="holds no mask"):
            step(tmp_path, (0.3, 0), **text_mesh(tmp_path), **setting)
    step(tmp_path, (0.3, 0), **mesh(tmp_path), exclude_border=True)
    assert "exclude_border has no effect" in caplog.text
