"""What all parts of one diagram share."""

import copy

from edgdash.network.model import Network
from edgdash.quantities import power_unit
from edgdash.study.plan import OperatingPoint
from edgdash.web.figures.changes import PlanChanges, changes_between
from edgdash.web.figures.condition import Condition
from edgdash.web.figures.placement import furnished
from edgdash.web.figures.style import Palette


class Diagram:
    def __init__(
        self,
        network: Network,
        point: OperatingPoint | None,
        before: OperatingPoint | None,
        colours: Palette,
    ) -> None:
        self.network, self.point, self.colours = network, point, colours
        self.power = power_unit(network)
        self.base_kv = {bus.id: bus.base_kv for bus in network.buses}
        sheet, self.unit_spots, self.load_spots = furnished(network)
        self.sheet = copy.copy(sheet)
        self.condition = Condition(network, point)
        solved = point.buses if point else ()
        self.l_indices = {bus.bus: bus.l_index for bus in solved if bus.l_index is not None}
        self.changes = PlanChanges()
        if before and point:
            self.changes = changes_between(before, point, self.power)
