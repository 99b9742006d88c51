// Callbacks that run in the browser. Each is registered from Python by its name.
(function () {
  const root = document.documentElement;
  const systemTheme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  root.dataset.theme = localStorage.getItem("edgdash-theme") || systemTheme;

  window.dash_clientside = Object.assign(window.dash_clientside || {}, {
    edgdash: {
      theme(clicks) {
        if (clicks) {
          root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
          localStorage.setItem("edgdash-theme", root.dataset.theme);
        }
        return root.dataset.theme;
      },

      draft(system, variant, weight, algorithm, rules, scaling, seed) {
        return { case: system, variant, weight, algorithm, rules, scaling, seed: seed ?? null };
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
