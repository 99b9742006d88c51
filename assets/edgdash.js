// Callbacks that run in the browser. Each is registered from Python by its name.
(function () {
  const root = document.documentElement;
  const systemTheme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  root.dataset.theme = localStorage.getItem("edgdash-theme") || systemTheme;

  const triggeredBy = (prop) =>
    window.dash_clientside.callback_context.triggered.some((each) => each.prop_id === prop);

  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape" && event.target.closest("#card")) document.getElementById("close-card").click();
  });

  // A menu that drops down closes on Escape, and on a click anywhere but its own button.
  for (const kind of ["click", "keydown"]) {
    document.addEventListener(kind, (event) => {
      for (const menu of document.querySelectorAll(".actions details[open], .network-notes[open]")) {
        const own = event.target.closest("summary, .network-notes ul")?.parentElement === menu;
        if (kind === "click" ? !own : event.key === "Escape") menu.open = false;
      }
    });
  }

  window.dash_clientside = Object.assign(window.dash_clientside || {}, {
    edgdash: {
      theme(clicks) {
        if (clicks) {
          root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
          localStorage.setItem("edgdash-theme", root.dataset.theme);
        }
        return root.dataset.theme;
      },

      closed(_open, _close, _runId, hidden) {
        if (!triggeredBy("open-editor.n_clicks") || !hidden) return true;
        setTimeout(() => document.getElementById("close-editor").focus(), 100);
        return false;
      },

      // The click is forgotten at once, so that a second one on the same element counts too.
      element(click) {
        const key = click?.points[0].customdata;
        const card = document.getElementById("card");
        if (key) card.classList.toggle("right", click.points[0].bbox.x0 < card.parentElement.clientWidth / 2);
        return [key && triggeredBy("network.clickData") ? key.join(" ") : null, null];
      },

      showNetwork(key) {
        history.replaceState(null, "", key ? "?network=" + encodeURIComponent(key) : location.pathname);
      },

      // Puts the run in the address bar without rebuilding the page, and launches it.
      showRun(runId) {
        if (!runId) return window.dash_clientside.no_update;
        history.replaceState(null, "", "?run=" + encodeURIComponent(runId));
        return runId;
      },
    },
  });
})();
