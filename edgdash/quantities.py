"""How figures are written for users, the same on the terminal, the page and the report."""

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
