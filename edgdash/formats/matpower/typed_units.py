"""MATPOWER cases whose loads are typed in kW, or whose impedances are typed in ohms."""

from collections.abc import Mapping

import numpy as np

from edgdash.errors import InputError
from edgdash.findings import Finding, doubtful, read_as
from edgdash.formats.matpower.matlab_values import Matrix
from edgdash.formats.plausibility import DOUBTFUL_DROP_PU, IMPOSSIBLE_DROP_PU, voltage_drop_pu
from edgdash.formats.reading import FileOptions, Proposal, Reading, UnclearFileError, Understanding
from edgdash.network.model import Network

OPTIONS = ("power_unit", "impedance_unit", "base_kv")
HIGHEST_FEEDER_KV = 70
_CONVERSIONS = (
    Proposal("Convert from kW and ohms", FileOptions(power_unit="kW", impedance_unit="ohm")),
    Proposal("Convert only the loads, from kW", FileOptions(power_unit="kW", impedance_unit="pu")),
    Proposal(
        "Convert only the impedances, from ohms", FileOptions(power_unit="MW", impedance_unit="ohm")
    ),
)


def converted(
    tables: Mapping[str, Matrix], options: FileOptions, filename: str, notes: list[Finding]
) -> dict[str, Matrix]:
    """The tables in MW and p.u. Loads and impedances change, as in MATPOWER's own feeders."""
    if options.power_unit in ("W", "pu") or options.impedance_unit in ("ohm/km", "%"):
        raise InputError(
            f"{filename} is a MATPOWER case: its loads can be read in MW or kW, and its "
            "impedances in pu or ohm."
        )
    bus, branch = tables["bus"].copy(), tables["branch"].copy()
    if options.base_kv:
        if len(set(bus[:, 9]) - {0}) > 1:
            raise InputError(f"{filename} has several base voltages; leave --base-kv out.")
        bus[:, 9] = options.base_kv
        notes.append(
            read_as(f"The base voltage is {options.base_kv:g} kV at every bus, as you gave it.")
        )
    if options.power_unit == "kW":
        bus[:, 2:4] /= 1000
        notes.append(
            read_as(
                "Pd and Qd are converted from kW and kVAr. Units, shunts and ratings are still "
                "read in MW, MVAr and MVA."
            )
        )
    if options.impedance_unit == "ohm":
        kv_at = dict(bus[:, [0, 9]].tolist())
        kv = np.array([kv_at.get(number, 1.0) for number in branch[:, 0]])
        if not (kv > 0).all():
            raise UnclearFileError(
                f"{filename} has a baseKV of 0, and ohms cannot be converted without it; give the "
                "base voltage (--base-kv).",
                Understanding(OPTIONS),
            )
        with np.errstate(all="ignore"):  # the checks name a figure that is out of range
            branch[:, 2:4] *= (tables["baseMVA"].item() / kv**2)[:, None]
        notes.append(
            read_as(
                "r and x are converted from ohms, at the baseKV of each branch's from bus. "
                "The charging b is still read in p.u."
            )
        )
    return {**tables, "bus": bus, "branch": branch}


def with_units_judged(network: Network, options: FileOptions, filename: str) -> Reading:
    """Refuses a feeder that can only have been typed in other units, unless the user named them."""
    if options.power_unit or options.impedance_unit:
        return Reading(network, Understanding(OPTIONS))
    kv = max(bus.base_kv for bus in network.buses)
    if not _is_feeder(network, kv) or (drop_pu := voltage_drop_pu(network)) < DOUBTFUL_DROP_PU:
        return Reading(network, Understanding(OPTIONS if options.base_kv else ()))
    fitting = [p for p in _CONVERSIONS if _fits(drop_pu, p.options, kv, network)]
    if not fitting:
        return Reading(network)
    kinds = {(p.options.power_unit, p.options.impedance_unit) for p in fitting}
    typed = "kW and ohms" if ("kW", "ohm") in kinds else "kW" if ("kW", "pu") in kinds else "ohms"
    ways = "; or ".join(
        f"{label.lower().replace('kw', 'kW')} (--power-unit {way.power_unit} "
        f"--impedance-unit {way.impedance_unit})"
        for label, way in fitting
    )
    text = (
        f"{filename} seems to be typed in {typed}, but MATPOWER's tables are in MW and p.u.: as it "
        f"stands, its {network.load_mw:,.6g} MW of load is more than its lines can carry. "
        f"You can {ways}."
    )
    understanding = Understanding(OPTIONS, proposals=tuple(fitting))
    if drop_pu > IMPOSSIBLE_DROP_PU:
        raise UnclearFileError(f"{text} To read it as it is, give --power-unit MW.", understanding)
    return Reading(network.replace(findings=(doubtful(text), *network.findings)), understanding)


def _is_feeder(network: Network, kv: float) -> bool:
    """Transmission cases often give a baseKV of 0 or 1, but they have many more loops."""
    loops = sum(branch.in_service for branch in network.branches) - len(network.buses) + 1
    return kv <= HIGHEST_FEEDER_KV and loops <= max(5, len(network.buses) / 5)


def _fits(drop_pu: float, way: FileOptions, kv: float, network: Network) -> bool:
    """Whether the drop would be that of a working feeder."""
    if way.power_unit == "kW":
        drop_pu /= 1000
    if way.impedance_unit == "ohm":
        drop_pu *= network.base_mva / (kv or 11) ** 2  # a usual voltage stands in, to be asked for
    return 0.002 < drop_pu < DOUBTFUL_DROP_PU
