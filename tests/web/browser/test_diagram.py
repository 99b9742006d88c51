"""assets/diagram.js reads plotly's private layout, which a new plotly may change."""

from plotly.offline import get_plotlyjs

from edgdash.resources import ASSETS
from tests.web.browser.expecting import expect

DRAW = """async () => {
    const ids = [...Array(200).keys()];
    const buses = {meta: "buses", mode: "markers", x: ids, y: ids};
    buses.customdata = ids.map((id) => ["bus", id]);
    await Plotly.newPlot("plot", [buses], {meta: {numbersOnZoom: true}});
}"""
ZOOM = """() => Plotly.relayout("plot", {"xaxis.range": [6.5, 8.5], "yaxis.range": [0, 20]})"""


def test_a_large_diagram_numbers_its_buses_once_zoomed_in(browser):
    with browser.new_context() as context:
        page = context.new_page()
        page.set_content('<div id="plot"></div>')
        page.add_script_tag(content=get_plotlyjs())
        page.add_script_tag(path=ASSETS / "diagram.js")
        page.evaluate(DRAW)
        page.hover("#plot")
        numbers = page.locator(".bus-numbers text")
        expect(numbers).to_have_count(0)
        page.evaluate(ZOOM)
        expect(numbers).to_have_text(["7", "8"])
        dot, number = page.locator(".point").nth(7).bounding_box(), numbers.first.bounding_box()
        assert abs(number["x"] - dot["x"]) < 5
        assert 0 < number["y"] - dot["y"] < 20
