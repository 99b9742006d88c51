"""How figures are written for users, the same on the terminal, the page and the report."""

from collections.abc import Sequence
from typing import NamedTuple

from edgdash.network.model import Network

SMALL_NETWORK_MW = 20


class PowerUnit(NamedTuple):
    prefix: str
    per_mw: float

    @property
    def watt(self) -> str:
        return f"{self.prefix}W"

    @property
    def var(self) -> str:
        return f"{self.prefix}VAr"

    def number(self, p_mw: float, decimals: int = 1) -> str:
        decimals = decimals if self.per_mw == 1 else max(decimals - 1, 0)
        return f"{p_mw * self.per_mw:z,.{decimals}f}"

    def text(self, p_mw: float, decimals: int = 1) -> str:
        return f"{self.number(p_mw, decimals)} {self.watt}"


def power_unit(network: Network) -> PowerUnit:
    """kW for feeders, MW for all else."""
    return PowerUnit("k", 1000.0) if network.load_mw < SMALL_NETWORK_MW else PowerUnit("M", 1.0)


def money(cost: float | None, per: str = "h") -> str:
    return "not known" if cost is None else f"{cost:z,.2f} $/{per}"


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def joined(parts: Sequence[str]) -> str:
    """`a`, `a and b`, or `a, b and c`."""
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def effect(cost_saving: float | None, loss_saving_mw: float, power: PowerUnit) -> str:
    """A change in money, with that in loss beside it: `saves 3.20 $/h and 0.012 MW of loss`."""
    loss = f"{power.text(abs(loss_saving_mw), 3)} of loss"
    same_loss = float(power.number(loss_saving_mw, 3).replace(",", "")) == 0
    if cost_saving is None or abs(cost_saving) < 0.005:
        if same_loss:
            return "makes no difference that shows"
        words = f"{'saves' if loss_saving_mw > 0 else 'adds'} {loss}"
        return words if cost_saving is None else f"{words} at the same cost"
    amount = money(abs(cost_saving))
    start = f"saves {amount}" if cost_saving > 0 else f"costs {amount} more"
    if same_loss:
        return f"{start} at the same loss"
    if cost_saving > 0:
        return f"{start} and {loss}" if loss_saving_mw > 0 else f"{start} but adds {loss}"
    return f"{start} but saves {loss}" if loss_saving_mw > 0 else f"{start} and adds {loss}"
