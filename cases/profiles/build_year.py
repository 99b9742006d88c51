"""Builds year.csv beside this file: pip install -e '.[example-year]', then run it.

Load: the standard load profiles of BDEW, the German association of energy and water industries,
as the demandlib package (MIT licence) has them.
Weather: the typical meteorological year (TMY3) of the US National Renewable Energy Laboratory for
Greensboro, North Carolina, as the pvlib package (BSD licence) has it.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
from demandlib.bdew import ElecSlp

YEAR = 2025
WEATHER = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
ENERGY_SHARES = {"h0_dyn": 0.55, "g0": 0.40, "l0": 0.05}  # homes, businesses and farms

TILT_DEG = 30
POWER_PER_KELVIN = -0.0037
SOLAR_LOSSES = 0.14

MAST_M, HUB_M = 10, 120
WIND_SHEAR = 0.27  # wooded country
CUT_IN_M_S, RATED_M_S, CUT_OUT_M_S = 3, 10, 25  # a turbine for light winds


def load() -> np.ndarray:
    with warnings.catch_warnings():  # demandlib turns all later warnings into errors
        quarters = ElecSlp(YEAR).get_scaled_power_profiles(ENERGY_SHARES)
    hourly = quarters.sum(axis=1).to_numpy().reshape(-1, 4).mean(axis=1)
    return hourly / hourly.max()


def solar(weather: pd.DataFrame, site: dict) -> np.ndarray:
    """Fixed panels that face south, as a share of their rated power."""
    mid_hour = weather.index - pd.Timedelta(minutes=30)  # TMY3 stamps the end of each hour
    weather = weather.set_axis(mid_hour)
    sun = pvlib.solarposition.get_solarposition(mid_hour, site["latitude"], site["longitude"])
    on_panel = pvlib.irradiance.get_total_irradiance(
        TILT_DEG, 180, sun.apparent_zenith, sun.azimuth, weather.dni, weather.ghi, weather.dhi
    ).poa_global
    cell_celsius = pvlib.temperature.faiman(on_panel, weather.temp_air, weather.wind_speed)
    share = pvlib.pvsystem.pvwatts_dc(on_panel, cell_celsius, 1, POWER_PER_KELVIN)
    return np.clip(share.to_numpy() * (1 - SOLAR_LOSSES), 0, 1)


def wind(weather: pd.DataFrame) -> np.ndarray:
    # The mast's readings are moments, in whole knots; a rotor sees a steadier wind.
    at_mast = weather.wind_speed.rolling(3, center=True, min_periods=1).mean().to_numpy()
    at_hub = at_mast * (HUB_M / MAST_M) ** WIND_SHEAR
    share = (at_hub**3 - CUT_IN_M_S**3) / (RATED_M_S**3 - CUT_IN_M_S**3)
    return np.where(at_hub < CUT_OUT_M_S, np.clip(share, 0, 1), 0)


def main() -> None:
    weather, site = pvlib.iotools.read_tmy3(WEATHER, coerce_year=YEAR)
    year = pd.DataFrame(
        {"load": load(), "solar": solar(weather, site), "wind": wind(weather)},
        index=pd.date_range(str(YEAR), periods=8760, freq="h", name="time"),
    )
    year.round(4).to_csv(
        Path(__file__).with_name("year.csv"),
        date_format="%Y-%m-%d %H:%M",
        float_format="%g",
        lineterminator="\n",
    )
    print(year.describe().round(3))


if __name__ == "__main__":
    main()
