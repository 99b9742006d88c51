"""What a user does on the main page."""

from urllib.parse import parse_qs, urlsplit

from axe_playwright_python.sync_playwright import Axe

from tests.web.browser.expecting import expect

CHROMIUM_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-gpu",  # with the next: no emulated graphics card, which is slow
    "--disable-software-rasterizer",
]


def pick(page, control, text):
    page.click(f"#{control}")
    page.locator(".dash-dropdown-content").get_by_role("option", name=text).click()
    page.keyboard.press("Escape")  # the list stays open if the choice did not change
    expect(page.locator(f"#{control}")).to_contain_text(text)


def choose(page, control, value):
    page.locator(f"#{control} input[value='{value}']").click()


def press(page, name):
    page.get_by_role("button", name=name).click()


def chips(page):
    return page.locator("#chips .chip span")


def start(page):
    before = page.url
    page.click("#run")
    page.wait_for_url(lambda url: url != before)
    run_id = parse_qs(urlsplit(page.url).query)["run"][0]
    page.wait_for_selector(f"#status [data-run='{run_id}']")
    return run_id


def run(page, status="finished"):
    run_id = start(page)
    expect(page.locator(f"#status .badge.{status}")).to_be_visible(timeout=90_000)
    return run_id


def traces(page, graph):
    """The named traces that plotly has drawn."""
    data = page.evaluate(f"document.querySelector('#{graph} .js-plotly-plot')?.data ?? []")
    return {trace["name"]: trace for trace in data if trace.get("name")}


def wait_for_trace(page, graph, name):
    expect(page.locator(f"#{graph} .legend")).to_contain_text(name)
    return traces(page, graph)[name]


def click_point(page, graph, key):
    """A real mouse click on the point with this custom data."""
    find = """([graph, key]) => {
        const plot = document.querySelector(`#${graph} .js-plotly-plot`);
        for (const trace of plot?.data ?? []) {
            const at = (trace.customdata ?? []).findIndex((own) => String(own) === String(key));
            if (at < 0) continue;
            plot.scrollIntoView({block: "nearest"});
            const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
            return [box.left + xaxis._offset + xaxis.l2p(trace.x[at]),
                    box.top + yaxis._offset + yaxis.l2p(trace.y[at])];
        }
    }"""
    page.wait_for_selector(f"#{graph} .point", state="attached")
    page.wait_for_timeout(400)  # plotly takes two quick clicks for a double click
    x, y = page.evaluate(find, [graph, key])
    page.mouse.move(x, y)
    page.wait_for_timeout(150)
    page.mouse.click(x, y)


def shown_cost(page):
    return page.locator("#tiles .cost .number")


def assert_accessible(page):
    """axe-core finds nothing serious."""
    found = Axe().run(page).response["violations"]
    serious = [
        (rule["id"], [node["html"][:200] for node in rule["nodes"][:3]])
        for rule in found
        if rule["impact"] in ("serious", "critical")
    ]
    assert serious == [], serious
