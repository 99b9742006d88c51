"""A network with its taps and switched shunts set to new values."""

from collections.abc import Mapping

from edgdash.network.elements import Branch, Bus
from edgdash.network.model import Network


def with_settings(
    network: Network, tap_ratios: Mapping[str, float], shunt_mvar: Mapping[int, float]
) -> Network:
    """Taps go by their branch's label, and shunts by their bus."""
    labelled = zip(network.branch_labels(), network.branches, strict=True)
    return network.replace(
        branches=[_at_ratio(b, tap_ratios[key]) if key in tap_ratios else b for key, b in labelled],
        buses=[_at_mvar(b, shunt_mvar[b.id]) if b.id in shunt_mvar else b for b in network.buses],
    )


def _at_ratio(branch: Branch, ratio: float) -> Branch:
    """A branch's ratio stands at its from end, so a tap at the other end rescales its section."""
    if (changer := branch.tap_changer) is None:
        return branch
    change, moved = ratio / changer.ratio, changer.replace(ratio=ratio)
    if changer.end == "from":
        return branch.replace(tap=branch.tap * change, tap_changer=moved)
    return branch.replace(
        tap=branch.tap / change,
        r_pu=branch.r_pu * change**2,
        x_pu=branch.x_pu * change**2,
        g_pu=branch.g_pu / change**2,
        b_pu=branch.b_pu / change**2,
        tap_changer=moved,
    )


def _at_mvar(bus: Bus, q_mvar: float) -> Bus:
    if (shunt := bus.switched_shunt) is None:
        return bus
    change_mvar = q_mvar - shunt.q_mvar
    return bus.replace(
        shunt_mvar=bus.shunt_mvar + change_mvar,
        shunt_mw=bus.shunt_mw + change_mvar * shunt.mw_per_mvar,
        switched_shunt=shunt.replace(q_mvar=q_mvar),
    )
