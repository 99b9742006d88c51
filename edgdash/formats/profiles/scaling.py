"""A series in any unit as factors on the load, or as shares of a plant's size."""

import numpy as np

from edgdash.errors import InputError
from edgdash.findings import Finding, doubtful, mended
from edgdash.formats.profiles.headings import KILOWATT_HOURS, KILOWATTS, Kind
from edgdash.formats.profiles.options import counted

# Figures without a unit are taken as they stand up to these.
_LARGEST_PLAIN = {"load": 2.0, "solar": 1.1, "wind": 1.1}
_PER_UNIT = {"%": 100, "W/kW": 1000, "pu": 1}
_LARGEST_FACTOR = 100


def scaled(
    values: np.ndarray,
    kind: Kind,
    unit: str,
    size_kw: float | None,
    what: str,
    noun: str,
    is_energy: bool,
) -> tuple[np.ndarray, str, list[Finding]]:
    """The series, a clause that says how it was scaled, and notes on what was mended.

    `what` names the column in a message, and `noun` is what one value stands for. Energy is
    never taken for a factor, however small it is.
    """
    notes = []
    if values.min() < 0 and values.max() <= -values.min() / 20:
        values = -values
        notes.append(mended(f"The {kind} is negative in the file, so its sign is turned."))
    if below := int(np.sum(values < 0)):
        notes.append(
            mended(f"The {kind} is below 0 in {counted(below, noun)}, and is set to 0 there.")
        )
    values = np.maximum(values, 0) + 0.0
    peak = float(values.max())
    if peak == 0 and kind == "load":
        raise InputError(f"{what} is 0 throughout; name another with --load-column.")
    if len(values) > 100 and peak > 5 * np.quantile(values, 0.99) > 0:
        notes.append(
            doubtful(f"The {kind} has a peak over 5 times its usual highs. Check that it is real.")
        )
    unit = unit.removesuffix("h") if unit in KILOWATT_HOURS else unit  # an hour's mean by now
    if size_kw and unit not in _PER_UNIT:
        divisor = size_kw / KILOWATTS[unit or "kW"]
        how = f"in {unit or 'kW'}, as a share of the plant's {_figure(size_kw)} kW"
    elif unit in _PER_UNIT:
        divisor = _PER_UNIT[unit]
        how = "as it stands" if unit == "pu" else f"in {unit}, divided by {divisor}"
    elif (not unit and not is_energy and peak <= _LARGEST_PLAIN[kind]) or peak == 0:
        divisor, how = 1, "as it stands"
    else:
        divisor = peak
        how = f"scaled to its peak of {_figure(peak)} {unit}".strip()
        if kind == "load":
            how += ", which stands for the network's own load"
        else:
            how += f", which is taken for the plant's size (--{kind}-size-kw gives another)"
    if kind == "load" and peak != divisor:
        how += f", with a peak of {peak / divisor:.4g} times the network's own load"
    values = values / divisor
    most = _LARGEST_FACTOR if kind == "load" else 1.25
    if values.max() > most:
        fix = "its unit" if kind == "load" or unit in _PER_UNIT else f"--{kind}-size-kw"
        whole = "the network's load" if kind == "load" else "the plant's size"
        raise InputError(f"{what} reaches {_figure(values.max())} times {whole}; correct {fix}.")
    if kind != "load" and (above := int(np.sum(values > 1))):
        notes.append(
            mended(f"The {kind} is above 1 in {counted(above, noun)}, and is set to 1 there.")
        )
        values = np.minimum(values, 1)
    return values, how, notes


def is_share(unit: str) -> bool:
    return unit in _PER_UNIT


def _figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 1000 else f"{number:.4g}"
