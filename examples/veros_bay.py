"""A synthetic bay in the ocean model Veros, whose river comes through `Plugin.step`. Run it in an empty folder.

The river model sends too much water, most of all in floods. Three runs take the true flow, the raw flow and the
corrected flow; the salinity of the last two is compared with that of the first.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from veros import VerosSetup, runtime_settings, veros_routine

from hdplugin import Plugin, commands

SALINITY, STEP_SECONDS, DAYS = 35.0, 10800, 20
INNER = np.s_[2:-2, 2:-2]  # Veros's arrays are (x, y) inside two halo cells; the plugin's are (y, x)


class Bay(VerosSetup):
    """A closed bay of 12 x 10 cells, with land along its eastern side."""

    def __init__(self, correction: dict[str, Any], river: Any) -> None:
        """``river`` is the daily discharge in m3/s."""
        super().__init__()
        self.correction, self.river = correction, river
        self.plugin: Plugin | None = None

    def couple(self) -> None:
        """Call this after ``setup``, which runs `set_forcing` once without taking a step."""
        vs = self.state.variables
        cells = ("lat", "lon")
        sea, area = vs.maskT[INNER][..., -1].T.astype(int), vs.area_t[INNER].T
        centres = {"lon": vs.xt[2:-2], "lat": vs.yt[2:-2]}
        xr.Dataset({"mask": (cells, sea), "area": (cells, area, {"units": "m2"})}, centres).to_netcdf("bay.nc")
        self.plugin = Plugin.from_config(
            {
                "river": {"network": "mouths.csv"},
                "correction": self.correction,
                "ocean": {"grid": "bay.nc", "spread_radius_km": 15},
                "run": {"step_seconds": STEP_SECONDS, "summary": False},
            }
        )

    @veros_routine
    def set_forcing(self, state: Any) -> None:
        if self.plugin:
            vs = state.variables
            inflow = self.plugin.step([self.river[int(vs.time // 86400)]])  # m3/s
            salt_flux = np.zeros(vs.area_t.shape)
            salt_flux[INNER] = -SALINITY * inflow.T / vs.area_t[INNER]
            vs.forc_salt_surface = salt_flux

    @veros_routine
    def set_parameter(self, state: Any) -> None:
        settings = state.settings
        settings.nx, settings.ny, settings.nz = 12, 10, 3
        settings.coord_degree, settings.x_origin, settings.y_origin = True, 7.5, 53.5
        settings.dt_tracer, settings.dt_mom, settings.runlen = STEP_SECONDS, 300, DAYS * 86400
        settings.enable_hor_diffusion = settings.enable_hor_friction = settings.enable_implicit_vert_friction = True
        settings.K_h, settings.A_h, settings.kappaH_0, settings.kappaM_0 = 200.0, 2000.0, 1e-3, 1e-2
        settings.restart_output_filename = ""

    @veros_routine
    def set_grid(self, state: Any) -> None:
        vs = state.variables
        vs.dxt, vs.dyt, vs.dzt = np.full_like(vs.dxt, 0.1), np.full_like(vs.dyt, 0.1), np.full_like(vs.dzt, 10.0)

    @veros_routine
    def set_coriolis(self, state: Any) -> None:
        state.variables.coriolis_t = np.full_like(state.variables.coriolis_t, 1.2e-4)

    @veros_routine
    def set_topography(self, state: Any) -> None:
        vs = state.variables
        vs.kbot = np.broadcast_to(vs.xt[:, None] < 8.4, vs.kbot.shape).astype(int)

    @veros_routine
    def set_initial_conditions(self, state: Any) -> None:
        vs = state.variables
        sea = np.broadcast_to(vs.maskT[..., None], vs.salt.shape)
        vs.salt, vs.temp = SALINITY * sea, 10.0 * sea

    @veros_routine
    def set_diagnostics(self, state: Any) -> None:
        pass

    @veros_routine
    def after_timestep(self, state: Any) -> None:
        pass


def run(correction: dict[str, Any], river: Any) -> tuple[Any, float, float]:
    """The sea surface salinity, the fresh water that the salt deficit stands for, and the budget's, both in m3."""
    bay = Bay(correction, river)
    bay.setup()
    bay.couple()
    bay.run(show_progress_bar=False)
    assert bay.plugin
    vs = bay.state.variables
    salt, sea = vs.salt[INNER][..., vs.tau], vs.maskT[INNER]
    fresh = (sea * (1 - salt / SALINITY) * vs.area_t[INNER][..., None] * vs.dzt).sum()
    return salt[..., -1][sea[..., -1]], float(fresh), bay.plugin.budget().volume("delivered")


def main() -> None:
    runtime_settings.update(loglevel="warning")
    days = pd.date_range("2001-01-01", periods=3 * 365 + DAYS, name="date")
    truth = 700 * np.exp(np.convolve(np.random.default_rng(0).normal(0, 0.2, len(days) + 6), np.ones(7), "valid"))
    raw = 1.3 * truth * (truth / 700) ** 0.2
    pd.DataFrame({"name": ["R1"], "lon": [8.45], "lat": [53.9]}).to_csv("mouths.csv", index=False)
    for name, flow in (("model", raw), ("gauge", truth)):  # the last days are left out of the fit
        pd.DataFrame({"R1 (m3/s)": flow}, days)[:-DAYS].to_csv(f"{name}.csv")
    fit = {"simulated": "model.csv", "observed": "gauge.csv", "output": "factors.nc"}
    commands.fit({"river": {"network": "mouths.csv"}, "gauges": {"stations": "mouths.csv"}, "fit": fit})

    reference, _, _ = run({"method": "none"}, truth[-DAYS:])
    for name, correction in (("raw", {"method": "none"}), ("corrected", {"factors": "factors.nc"})):
        salinity, fresh, delivered = run(correction, raw[-DAYS:])
        error = np.sqrt(np.mean((salinity - reference) ** 2))
        print(f"{name}: salinity error {error:.4f} g/kg, salt deficit {fresh:.11e} m3, budget {delivered:.11e} m3")


if __name__ == "__main__":
    main()
