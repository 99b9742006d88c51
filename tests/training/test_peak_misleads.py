from edgdash import DG, solve
from tests.support.classroom import bundled


def test_the_debrief_gives_the_engine_s_figures_for_the_peak_and_the_year():
    practice = bundled("peak-misleads")
    peak, debrief = practice.optimum, practice.exercise.debrief
    [site] = peak.dgs
    cut = 1 - peak.loss_mw / peak.baseline.loss_mw
    assert f"{1000 * site.p_mw:,.0f} kW at bus {site.bus} is best" in debrief
    assert f"cuts the loss by {cut:.0%}" in debrief

    year = practice.exercise.study.replace(profile="year", no_curtailment=True)
    same = solve(year.replace(dgs=[DG(cap_mw=site.p_mw, buses=[site.bus], type="solar")]))
    before, after = same.baseline.year.loss_mwh, same.year.loss_mwh
    assert round(same.dgs[0].size_mw, 3) == round(site.p_mw, 3)
    assert f"from {before:.0f} to {after:.0f} MWh: by {1 - after / before:.0%}" in debrief
    assert 1 - after / before < cut / 2

    best = solve(year.replace(dgs=[DG(cap_mw=4, type="solar")]))
    assert f"{1000 * best.dgs[0].size_mw:,.0f} kW at bus {best.dgs[0].bus}, larger" in debrief
    assert f"saves only {1 - best.year.loss_mwh / before:.0%}" in debrief
