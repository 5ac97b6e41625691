"""HD's namelist as a configuration."""

import random
import shutil
import sys

import numpy as np
import pytest
from support import assert_refused, hdplugin, read, run, synthetic, write_config

from hdplugin import HdPluginError
from hdplugin.couplers.hd_job.namelist import load_any_config
from hdplugin.couplers.hd_job.namelist_file import Namelist, read_group

AS_THE_RUN_SCRIPT_WRITES = """\
&HD_CTL
  YEAR1 = 1979
  date_start = ""
                       !!   1h     6h     it's / a comment
  NSTEP = 1460         !! 8760 ! 1460
  delta_time = 21600
  runoff_file =   /data/forcing/run-off_1979.nc
  drainage_file = 1979/drainage.nc ! no quotes
  OUT_DATAPATH = "out/"
  coupling_type = 2, coupling_file = maps/couple.nc
  lcoupling_out = .FALSE.
  icpl_sinks = 1
  ibc_type = 1         ! 0=None, 1 = Mean Bias
  dn_bcpara = 'factors!.nc'
/
"""


def namelist(folder, text):
    (folder / "namelist.hd").write_text(text if "&" in text else f"&HD_CTL\n{text}\n/\n")
    return folder / "namelist.hd"


@pytest.mark.parametrize("encoding, newline", [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_the_run_scripts_namelist(tmp_path, encoding, newline):
    (tmp_path / "any.name").write_text(AS_THE_RUN_SCRIPT_WRITES, encoding, newline=newline)
    config = load_any_config(tmp_path / "any.name")
    assert (config.river.network, config.river.sinks) == (tmp_path / "hdpara.nc", "to_mouths")
    assert (config.correction.method, config.correction.factors) == ("mean", tmp_path / "factors!.nc")
    assert config.ocean.mapping == tmp_path / "maps/couple.nc"
    assert config.replay.input.patterns == ("out/hd_1979-01-01_hd_meanflow.nc",)
    assert config.replay.output == tmp_path / "out/hd_1979-01-01_hdplugin_inflow.nc"


def test_defaults_switch_everything_off(tmp_path):
    config = load_any_config(namelist(tmp_path, "date_start = 19900315, date_end = 1990-12-31"))
    assert not config.enabled and config.ocean is None and config.replay.output is None
    assert config.replay.input.patterns == ("./hd_1990-03-02_hd_meanflow.nc",)


def test_both_files_may_be_yaml(tmp_path):
    write_config(tmp_path, "a.yaml", correction={"method": "seasonal", "factors": "f.nc"}, run={"budget_every": 5})
    write_config(tmp_path, "b", ocean={"grid": "mask.nc"}, correction={"method": "none"})
    config = load_any_config(namelist(tmp_path, "ibc_type=1 dn_bcpara=a.yaml coupling_type=2 coupling_file=b"))
    assert (config.correction.method, config.run.budget_every) == ("seasonal", 5)
    assert config.ocean.grid == tmp_path / "mask.nc"
    config = load_any_config(namelist(tmp_path, "ibc_type=2 coupling_type=2 coupling_file=b"))
    assert config.correction.method == "three_quantile"


@pytest.mark.parametrize(
    "text, phrase",
    [
        ("ibc_typ = 2", "Did you mean 'ibc_type'"),
        ("ibc_type = 3", "ibc_type is 3"),
        ("ibc_type = .true.", "one whole number"),
        ("ibc_type 2", "key = value"),
        ("ibc_type = 999999999*2", "line 2: unexpected '*'"),
        ("dn_bcpara = 'a.nc", "Close all quotes"),
        ("ufakru = 1/86400\nibc_type = 2", "ends HD_CTL before its last keys"),
        ("month1 = 13", "no valid start"),
        ("delta_time = 0", "delta_time is 0"),
        ("&HD_CTL ibc_type = 2", "Close it with '/'"),
        ("&HYDROLOGY_CTL nremap = 0 /", "no group &HD_CTL"),
        ("ibc_type = 2, dn_bcpara = missing.yaml", "missing.yaml: cannot be read"),
        ("ibc_type = 2, dn_bcpara = sinks.yaml", "icpl_sinks = 0"),
        ("coupling_type = 2, coupling_file = sinks.yaml", "no 'ocean' section"),
    ],
)
def test_refusals(tmp_path, text, phrase):
    write_config(tmp_path, "sinks.yaml", river={"network": "n.nc", "sinks": "to_sea"})
    with pytest.raises(HdPluginError) as caught:
        load_any_config(namelist(tmp_path, text))
    assert phrase in str(caught.value)


def test_damaged_namelists_are_read_or_refused_by_name(tmp_path, capsys):
    generator, outcomes = random.Random(3), set()
    for _ in range(1500):
        text = list(AS_THE_RUN_SCRIPT_WRITES)
        for _ in range(generator.randint(1, 4)):
            at = generator.randrange(len(text))
            text[at : at + generator.randint(0, 5)] = generator.choices(
                "&$/!'\"=,*()%:.-e9 \nä", k=generator.randint(0, 3)
            )
        (tmp_path / "namelist.hd").write_text("".join(text))
        try:
            outcomes.add(type(load_any_config(tmp_path / "namelist.hd")).__name__)
        except HdPluginError as error:
            assert str(tmp_path) in str(error)
            outcomes.add("refused")
    assert outcomes == {"Config", "refused"}
    assert capsys.readouterr().out == ""


def test_a_later_value_wins_as_in_fortran(tmp_path):
    assert read_group(namelist(tmp_path, "ibc_type = 1\nibc_type = 2")) == Namelist(ibc_type=2)


def test_yaml_needs_no_namelist_or_netcdf_library(tmp_path):
    code = (
        "import sys; from hdplugin.couplers.hd_job.namelist import load_any_config; load_any_config(sys.argv[1]);"
        "print({'f90nml', 'netCDF4', 'numpy'} & set(sys.modules))"
    )
    assert run([sys.executable, "-c", code, write_config(tmp_path, enabled=False)]).stdout == "set()\n"


def test_check_and_replay_take_hds_own_namelist(tmp_path):
    hd = synthetic()
    for name in ("namelist.hd", "hdpara.nc", "hdcouple.nc"):
        shutil.copy(hd / name, tmp_path)
    shutil.copy(hd / "hd_meanflow.nc", tmp_path / "hd_2000-01-02_hd_meanflow.nc")
    assert_refused(hdplugin("check", tmp_path / "namelist.hd"), "bias_correction_parameter.nc")
    shutil.copy(hd / "bias_correction_parameter.nc", tmp_path)
    for command in ("check", "replay"):
        done = hdplugin(command, tmp_path / "namelist.hd")
        assert done.returncode == 0, done.stderr
    inflow = read(tmp_path / "hd_2000-01-02_hdplugin_inflow.nc", "discharge_on_ocean")
    np.testing.assert_allclose(inflow, read(hd / "step_fields_f64.nc", "ocean_type2"), rtol=2e-6)
