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


class ObjectiveUnit(NamedTuple):
    """How an objective other than cost is written."""

    name: str  # as in the problem's list
    noun: str
    measure: str
    decimals: int
    price_step: str  # a price on it is in $ for this much, such as a MWh
    step: float = 1.0  # that much, in the objective's own figures
    scale: float = 1.0  # from those figures to `measure`

    @property
    def title(self) -> str:
        return self.noun[0].upper() + self.noun[1:]

    @property
    def heading(self) -> str:
        return ", ".join(filter(None, (self.title, self.measure)))

    def number(self, value: float, more_decimals: int = 0) -> str:
        return f"{value * self.scale:z,.{max(self.decimals + more_decimals, 0)}f}"

    def text(self, value: float, more_decimals: int = 0) -> str:
        return f"{self.number(value, more_decimals)} {self.measure}".strip()

    def price_text(self, price: float) -> str:
        return money(price * self.step, self.price_step)

    def effect(self, cost_saving: float | None, saving: float) -> str:
        """A change in money, with this beside it: `saves 3.20 $/h and 0.012 MW of loss`."""
        other = f"{self.text(abs(saving))} of {self.noun}"
        is_same = float(self.number(saving).replace(",", "")) == 0
        if cost_saving is None or abs(cost_saving) < 0.005:
            if is_same:
                return "makes no difference that shows"
            words = f"{'saves' if saving > 0 else 'adds'} {other}"
            return words if cost_saving is None else f"{words} at the same cost"
        amount = money(abs(cost_saving))
        start = f"saves {amount}" if cost_saving > 0 else f"costs {amount} more"
        if is_same:
            return f"{start} at the same {self.noun}"
        if cost_saving > 0:
            return f"{start} and {other}" if saving > 0 else f"{start} but adds {other}"
        return f"{start} but saves {other}" if saving > 0 else f"{start} and adds {other}"


def objective_units(power: PowerUnit) -> dict[str, ObjectiveUnit]:
    loss_decimals = 3 if power.per_mw == 1 else 2
    units = (
        ObjectiveUnit("loss", "loss", power.watt, loss_decimals, "MWh", scale=power.per_mw),
        ObjectiveUnit("emission", "emission", "t/h", 4, "t"),
        ObjectiveUnit("l-index", "L-index", "", 4, "h per 0.01", step=0.01),
    )
    return {unit.name: unit for unit in units}


def effect(cost_saving: float | None, loss_saving_mw: float, power: PowerUnit) -> str:
    return objective_units(power)["loss"].effect(cost_saving, loss_saving_mw)
