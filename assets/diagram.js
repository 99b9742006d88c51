// A large network's buses are bare dots. Once few enough are in view, write their numbers.
// plotly has no public way from data to pixels, so this file reads its private layout, and
// pyproject.toml caps its version.
(() => {
    const MOST_NUMBERED = 160;
    const watched = new WeakSet();

    function element(name, attributes) {
        const made = document.createElementNS("http://www.w3.org/2000/svg", name);
        for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
        return made;
    }

    function number(plot) {
        plot.querySelector(".bus-numbers")?.remove();
        if (!plot.layout.meta?.numbersOnZoom) return;
        const buses = plot.data.find((trace) => trace.meta === "buses");
        const {xaxis, yaxis, font, hoverlabel} = plot._fullLayout;
        const inView = buses.customdata
            .map(([, id], at) => ({id, x: xaxis.l2p(buses.x[at]), y: yaxis.l2p(buses.y[at])}))
            .filter(({x, y}) => x >= 0 && x <= xaxis._length && y >= 0 && y <= yaxis._length);
        if (inView.length > MOST_NUMBERED) return;
        const numbers = element("g", {
            class: "bus-numbers", "pointer-events": "none", "text-anchor": "middle",
            "font-size": 10, "font-family": font.family, fill: font.color,
            stroke: hoverlabel.bgcolor, "stroke-width": 2.5, "paint-order": "stroke",
        });
        const written = [];
        for (const {id, x, y} of inView) {
            const width = 6.5 * String(id).length;
            if (written.some((at) => Math.abs(at.x - x) < width && Math.abs(at.y - y) < 10)) continue;
            written.push({x, y});
            numbers.appendChild(element("text", {x, y: y + 15})).textContent = id;
        }
        // Beside plotly's own traces, so that the numbers follow a drag.
        plot.querySelector(".cartesianlayer .scatterlayer").parentNode.appendChild(numbers);
    }

    // Dash makes its plots at any time, and nobody zooms one without pointing at it first.
    document.addEventListener("pointerover", ({target}) => {
        const plot = target.closest?.(".js-plotly-plot");
        if (!plot?.layout?.meta?.numbersOnZoom || watched.has(plot)) return;
        watched.add(plot);
        plot.on("plotly_afterplot", () => number(plot));
        number(plot);
    });
})();
