"""The fields of a Study, each declared once for every front end.

So that --help is quick, this file loads only the standard library. A type from elsewhere stands in
quotes, and unchecked.py imports it for pydantic.
"""

from typing import TYPE_CHECKING, Literal

from edgdash.options import groups, syntax
from edgdash.options.declaration import Declarations, declared, in_section, option

if TYPE_CHECKING:
    from edgdash.network.costs import Variant
    from edgdash.network.model import Network
    from edgdash.network.profile import Profile
    from edgdash.network.unit_change import UnitChange
    from edgdash.study.dg import DG
    from edgdash.study.grid_options import RatingChange, ShuntRange, SourceVoltage, TapRange
    from edgdash.study.whatif import LoadChange

Against = Literal["loss", "emission", "l-index"]
Algorithm = Literal["icep-plus", "icep", "ep", "ais"]
ALGORITHMS = {"icep-plus": "ICEP+", "icep": "ICEP", "ep": "EP", "ais": "AIS"}
VARIANTS = {"basic": "Basic", "zones": "Zones", "valve-point": "Valve-point"}


# fmt: off
class StudyOptions(Declarations):
    case: "str | Network" = option(
        groups.SEARCH, "CASE", "Network", default="ieee30", chip=None, own_control=True,
        help="The network to study: a bundled one, or one of your own.")
    variant: "Variant" = option(
        groups.SEARCH, "--variant", "Dispatch variant", default="basic", choices=VARIANTS,
        chip=None, own_control=True, commands=(*groups.PLANNING, "hosting"),
        help="Basic uses smooth cost curves. Zones keeps units out of the outputs at which they "
        "must not run. Valve-point adds the cost ripple of steam valves.")
    weight: float = option(
        groups.SEARCH, "--weight W", "Weight on cost", default=0.5, ge=0, le=1,
        chip=None, own_control=True,
        help="How much cost matters, from 0 to 1, against loss or what else it is traded against. "
        "Below 1, the plan pays extra to have less of that.")
    against: Against = option(
        groups.SEARCH, "--against", "Traded against", default="loss",
        choices={"loss": "Loss", "emission": "Emission", "l-index": "L-index"},
        chip={"emission": "Cost against emission", "l-index": "Cost against L-index"},
        help="What cost is traded against, by the weight and along the trade-off.")
    loss_price: float | None = option(
        groups.PRICES, "--loss-price X", "Price on loss", default=None, ge=0, le=1e9,
        unit="$/MWh", unset="use the weight", chip=None,
        help="The most that you would pay to avoid one MWh of loss. It replaces the weight.")
    carbon_price: float = option(
        groups.PRICES, "--carbon-price X", "Carbon price", default=0.0, ge=0, le=1e9,
        unit="$/t", unset="none", chip="Carbon at {}", commands=(*groups.PLANNING, "flow"),
        help="What each tonne of emission costs. It becomes part of the plan's cost.")
    scaling: Literal["range", "raw"] = option(
        groups.SEARCH, "--scaling", "Scaling", default="range",
        choices={"range": "Range", "raw": "Raw"}, chip=None, own_control=True,
        help="Range puts both objectives on one scale. Raw adds $/h to MW, so cost dominates.")
    rules: Literal["secure", "classic"] = option(
        groups.SEARCH, "--rules", "Rules", default="secure",
        choices={"secure": "Secure", "classic": "Classic"}, chip=None, own_control=True,
        help="Secure holds every limit. Classic holds unit MW and zones only, as the paper does.")
    algorithm: Algorithm = option(
        groups.SEARCH, "--algorithm", "Algorithm", default="icep-plus", choices=ALGORITHMS,
        chip=None, own_control=True,
        help="The search method. ICEP+ finds the best plan; the others are for comparison.")
    seed: int = option(
        groups.SEARCH, "--seed N", "Seed", default=1, ge=0, lt=2**53, chip=None, own_control=True,
        help="Where the search's random choices start. The same seed gives the same plan.")

    dgs: "tuple[DG, ...] | None" = option(
        groups.DGS, "--dg MW,MW", "DGs", default=None, unset="the case's own", own_control=True,
        help="The largest output of each DG, or the word none.", example="5,50")
    forbidden_buses: tuple[int, ...] = option(
        groups.DGS, "--no-dg-at BUS,BUS", "Buses barred to DG", default=(), syntax=syntax.BUS,
        chip="No DG at bus {}", own_control=True, commands=(*groups.PLANNING, "hosting"),
        help="The buses that no DG may go to.")

    load_scale: float = option(
        groups.WHAT_IF, "--load-scale X", "Load scale", default=1.0, gt=0, le=1000,
        chip="All loads × {}", own_control=True,
        help="Load scale multiplies the MW and MVAr of every load.")
    load_changes: "tuple[LoadChange, ...]" = option(
        groups.WHAT_IF, "--add-load BUS:MW[:MVAR]", "Load changes", default=(),
        syntax=syntax.LOAD, own_control=True,
        help="Adds load at a bus, after the scaling. A negative value sheds load.")
    outages: tuple[str, ...] = option(
        groups.WHAT_IF, "--outage BUS-BUS", "Branch outages", default=(), syntax=syntax.WORDS,
        chip="Branch {} out", own_control=True,
        help="Takes a branch out of service. You can name its buses in either order.")
    unit_outages: tuple[int, ...] = option(
        groups.WHAT_IF, "--unit-outage N", "Unit outages", default=(), syntax=syntax.UNIT,
        chip="Unit {} out", own_control=True,
        help="Takes a unit out of service. Units are counted from 1, in the order of the case.")
    unit_changes: "tuple[UnitChange, ...]" = option(
        groups.WHAT_IF, "--units FILE", "Unit data", default=(), own_control=True,
        help="Changes units' limits, costs and emissions, by a unit table in CSV or .xlsx.")

    source_voltage: "SourceVoltage | None" = option(
        groups.SOURCES, "--source-voltage", "Source voltage", default=None, unset="as filed",
        choices={None: "As filed", "hold": "Hold", "free": "Free"},
        chip={"hold": "Source voltage held", "free": "Source voltage free"},
        help="Whether the plan may move the voltage of the sources, which are the substations or "
        "units that balance the network.")
    tolerate_existing: bool = option(
        groups.LIMITS, "--tolerate-existing", "Limits already broken", default=False,
        choices={False: "Must be cleared", True: "May stay"}, chip="Existing breaches tolerated",
        help="A limit that is broken as given may stay broken, but no further.")
    voltage_limits: tuple[float, float] | None = option(
        groups.LIMITS, "--voltage-limits LOW:HIGH", "Voltage limits", default=None, unit="p.u.",
        syntax=syntax.VOLTAGES, unset="as filed", example="0.95:1.05", chip="Voltages {}",
        help="Lowest:highest, for all buses but held sources. 1 p.u. is nominal voltage.")
    ratings: "tuple[RatingChange, ...]" = option(
        groups.LIMITS, "--rating BUS-BUS:MVA", "Ratings", default=(), unit="MVA",
        syntax=syntax.RATING, unset="as filed", example="2-6:40, 1-2:150",
        help="Branch:MVA at nominal voltage, with commas between branches. 0 takes a rating away.")
    taps: "tuple[TapRange, ...]" = option(
        groups.EQUIPMENT, "--tap BUS-BUS:LOW:HIGH[:STEP]", "Taps to free", default=(),
        syntax=syntax.TAP, example="6-9:0.9:1.1",
        help="Branch:lowest:highest ratio that the plan may choose, then :step if it has steps.")
    shunts: "tuple[ShuntRange, ...]" = option(
        groups.EQUIPMENT, "--shunt BUS:LOW:HIGH[:STEP]", "Shunts to free", default=(), unit="MVAr",
        syntax=syntax.SHUNT, example="10:0:5",
        help="Bus:least:most MVAr that the plan may choose, then :step if it has steps.")
    import_price: float | None = option(
        groups.SOURCES, "--import-price X", "Import price", default=None, ge=-1e6, le=1e6,
        unit="$/MWh", unset="as filed", chip="Import at {}", commands=(*groups.PLANNING, "flow"),
        help="What energy from the sources costs. It gives a feeder without costs a price.")
    export_price: float | None = option(
        groups.SOURCES, "--export-price X", "Export price", default=None, ge=-1e6, le=1e6,
        unit="$/MWh", unset="as filed", chip="Export at {}", commands=(*groups.PLANNING, "flow"),
        help="What energy earns when it flows back into a source.")
    export_limit_mw: float | None = option(
        groups.SOURCES, "--export-limit MW", "Export limit", default=None, ge=0, le=1e6,
        unit="MW", unset="as filed", chip="Export of at most {}",
        help="The most that may flow back into each source. 0 forbids export.")

    profile: "Literal['year'] | Profile | None" = option(
        groups.YEAR, "--profile FILE|year", "Profile", default=None, unset="one hour",
        own_control=True, commands=groups.ALL_COMMANDS,
        help="Load, sun and wind over time, in CSV or .xlsx files, or the example year.")
    no_curtailment: bool = option(
        groups.YEAR, "--no-curtailment", "Never curtail sun or wind", default=False,
        chip="No curtailment", own_control=True,
        help="Solar and wind always give all that is available, and are not curtailed to less.")
    keep_minimums: bool = option(
        groups.YEAR, "--keep-minimums", "Keep units' minimums", default=False,
        chip="Minimums kept", own_control=True, commands=(*groups.PLANNING, "hosting"),
        help="Units keep their minimum MW in every hour; otherwise it is relaxed to 0.")
    discount_rate: float = option(
        groups.YEAR, "--discount-rate R", "Discount rate", default=0.07, ge=0, le=1,
        own_control=True, help="The rate for annuities and net present value, as a fraction.")

    secure_against: Literal["branches", "all"] | None = option(
        groups.SECURITY, "--secure-against", "Secure against", default=None,
        choices={None: "None", "branches": "Branches", "all": "All"},
        chip={"branches": "Secure against branch outages", "all": "Secure against every outage"},
        help="The plan must hold after any one of these is lost, with no operator action. All "
        "adds the units and DGs to the branches.")
    emergency_rating: float | None = option(
        groups.SECURITY, "--emergency-rating X", "Emergency rating", default=None, ge=1, le=100,
        unit="× normal", unset="as filed", example="1.2", chip="Emergency ratings × {value:g}",
        help="What a branch may carry after an outage, as a multiple of its rating.")
    emergency_voltage: float = option(
        groups.SECURITY, "--emergency-voltage PU", "Emergency voltage margin", default=0.0,
        ge=0, le=0.5, unit="p.u.", unset="none", example="0.05", chip="Emergency voltages ± {}",
        help="How much further a voltage may go after an outage, on both sides.")
    except_outages: tuple[str, ...] = option(
        groups.SECURITY, "--except-outage OUTAGE", "Outages to leave out", default=(),
        syntax=syntax.WORDS, example="28-27, unit 3",
        help="Branches, units or DGs whose loss the plan need not survive.")
# fmt: on


OPTIONS = declared(StudyOptions)
YEAR_OPTIONS = in_section(OPTIONS, groups.YEAR)
SECURITY_OPTIONS = in_section(OPTIONS, groups.SECURITY)
