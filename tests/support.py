"""What the tests share: running the command line and MPI jobs, and small synthetic set-ups."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import yaml
from synthetic_hd import write_run

from hdplugin.demo.files import write_fields, write_ocean
from hdplugin.files.output import add_variable, new_dataset
from hdplugin.ocean.grid.ocean_grid import OceanGrid
from hdplugin.rivers.network.river_network import RiverNetwork

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("HDPLUGIN_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()
MPI_ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
}


def reference(name):
    """A file or folder of the reference data; skips the test where it is absent."""
    if not (DATA / name).exists():
        pytest.skip(f"reference data {name} not found; set HDPLUGIN_TEST_DATA")
    return DATA / name


@cache
def _synthetic_run():
    scratch = tempfile.TemporaryDirectory()
    write_run(Path(scratch.name))
    return scratch


def synthetic(name=""):
    """A file of a generated run of HD, or its folder. Names and shapes are those of `reference("hd")`."""
    return Path(_synthetic_run().name, name)


def expected(name):
    """The 60 days of a field of the generated run, such as `water_to_ocean`, `bc_type2` or `ocean_type2`."""
    return read(synthetic("step_fields_f64.nc"), name)


def program(*names):
    """The first of these programs on PATH; skips the test if there is none."""
    for name in names:
        if found := shutil.which(name):
            return found
    pytest.skip(f"{names[0]} is not installed")


def run(command, timeout=120, env=None, **options):
    """Run a command with captured text output. On a timeout its whole session is ended and the test fails."""
    done = _run_once(command, timeout, env, options)
    # On a busy machine, Open MPI 4's launcher itself may crash while it ends an aborted job. A rank's crash gives 139.
    if done.returncode == -signal.SIGSEGV and Path(command[0]).name.startswith("mpiexec"):
        return _run_once(command, timeout, env, options)
    return done


def _run_once(command, timeout, env, options):
    with subprocess.Popen(
        [str(word) for word in command],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | MPI_ENVIRONMENT | (env or {}),
        start_new_session=True,
        **options,
    ) as process:
        try:
            out, err = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGTERM)  # lets mpiexec end its ranks
            try:
                output = process.communicate(timeout=10)
            except subprocess.TimeoutExpired as still:
                os.killpg(process.pid, signal.SIGKILL)
                output = still.stdout, still.stderr
            pytest.fail(f"{command} did not end within {timeout} s\n{output}")
    return subprocess.CompletedProcess(command, process.returncode, out, err)


def mpiexec():
    """Open MPI's launcher by its own name, since an MPICH wheel would shadow `mpiexec`."""
    return program("mpiexec.openmpi", "mpiexec")


def run_ranks(ranks, *command, **options):
    return run([mpiexec(), "-n", ranks, *command], **options)


def hdplugin(*words, **options):
    """The command line in a process of its own."""
    return run([sys.executable, "-m", "hdplugin", *words], **options)


def assert_refused(done, *phrases):
    """Exit status 2 and one error message with all `phrases`, without a traceback."""
    assert done.returncode == 2, done.stderr
    assert "Traceback" not in done.stderr
    assert done.stderr.count("hdplugin: error:") == 1, done.stderr
    for phrase in phrases:
        assert str(phrase) in done.stderr


def write_config(folder, name="hdplugin.yaml", **sections):
    """Write a configuration; paths may be `Path` objects."""
    dumper = type("Dumper", (yaml.SafeDumper,), {})
    dumper.add_multi_representer(Path, lambda self, path: self.represent_str(str(path)))
    (folder / name).write_text(yaml.dump(sections, Dumper=dumper, sort_keys=False))
    return folder / name


def read(path, name):
    """A variable's stored values, without masking."""
    with netCDF4.Dataset(path) as dataset:
        dataset.set_auto_mask(False)
        return dataset[name][...]


def hd_config(folder, method="three_quantile", **sections):
    """A configuration for the reference run of HD. `sections` are merged into it; None removes one."""
    return _config_for(reference("hd"), folder, method, sections)


def synthetic_config(folder, method="three_quantile", **sections):
    """The same for the generated run, which needs no outside files."""
    return _config_for(synthetic(), folder, method, sections)


def _config_for(hd, folder, method, sections):
    merged = {
        "river": {"network": hd / "hdpara.nc"},
        "correction": {"method": method, "factors": hd / "bias_correction_parameter.nc"},
        "ocean": {"mapping": hd / "hdcouple.nc"},
    }
    for name, value in sections.items():
        merged[name] = merged.get(name, {}) | value if isinstance(value, dict) else value
    return write_config(folder, **{name: value for name, value in merged.items() if value is not None})


def tiny_network(folder, fdir, lon, lat, name="network.nc"):
    """Write a network with HD's codes, and return it."""
    network = RiverNetwork(folder / name, np.array(lon, float), np.array(lat, float), np.array(fdir, np.int8))
    write_fields(network.path, network, {"FDIR": network.fdir})
    return network


def tiny_ocean(folder, sea, lon, lat, area=None, name="ocean.nc"):
    """Write an ocean mask over 1-D or 2-D coordinates, and return its path."""
    lon, lat = np.meshgrid(lon, lat) if np.ndim(lon) == 1 else (lon, lat)
    area = None if area is None else np.broadcast_to(area, np.shape(sea)).astype(float)
    write_ocean(
        folder / name, OceanGrid(folder / name, np.array(lon, float), np.array(lat, float), np.array(sea), area)
    )
    return folder / name


def rewrite(source, target, change=None, dtype=None, fill_value=None, transpose=False, format="NETCDF4"):
    """Copy a NetCDF file, passing each variable through `change(name, dimensions, values)`. Returns `target`."""
    with netCDF4.Dataset(source) as old, netCDF4.Dataset(target, "w", format=format) as new:
        old.set_auto_mask(False)
        new.setncatts(old.__dict__)
        for name, variable in old.variables.items():
            values, dimensions = variable[...], variable.dimensions
            values = change(name, dimensions, values) if change else values
            if transpose and values.ndim > 1:
                values, dimensions = values.swapaxes(-1, -2), (*dimensions[:-2], *dimensions[:-3:-1])
            for dimension, length in zip(dimensions, values.shape, strict=True):
                if dimension not in new.dimensions:
                    new.createDimension(dimension, None if old.dimensions[dimension].isunlimited() else length)
            copy = new.createVariable(name, dtype or variable.dtype, dimensions, fill_value=fill_value)
            copy.setncatts({k: v for k, v in variable.__dict__.items() if k not in ("_FillValue", "missing_value")})
            copy[...] = values
    return target


def write_netcdf(path, attributes=None, **variables):
    """Each variable is (dimensions separated by spaces, values) or (dimensions, values, attributes)."""
    with new_dataset(path) as dataset:
        dataset.setncatts(attributes or {})
        for name, (dimensions, values, *about) in variables.items():
            add_variable(dataset, name, tuple(dimensions.split()), np.asanyarray(values), **(about[0] if about else {}))
    return path
