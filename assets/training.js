// The training pages' callbacks that run in the browser.
const PROGRESS = "edgdash-training:";

function keptProgress(place) {
  try {
    return JSON.parse(localStorage.getItem(PROGRESS + place.key)) ?? {};
  } catch {
    return {};
  }
}

window.dash_clientside = Object.assign(window.dash_clientside || {}, {
  training: {
    // An attempt that a link opens wins over the kept sliders, but only until the next reload.
    restore(place, ids) {
      const address = new URL(location.href);
      address.searchParams.delete("attempt");
      history.replaceState(null, "", address);
      const kept = place.restore ? keptProgress(place).values : null;
      return ids.map((id) => kept?.[id.key] ?? window.dash_clientside.no_update);
    },

    // Gives whether this browser has ever shown this exercise's optimum.
    keep(shown, optimumHidden, ids, place) {
      const sawOptimum = Boolean(keptProgress(place).sawOptimum) || !optimumHidden;
      const values = Object.fromEntries(ids.map((id, at) => [id.key, shown[at]]));
      try {
        localStorage.setItem(PROGRESS + place.key, JSON.stringify({ values, sawOptimum }));
      } catch {
        // The browser's storage is full or switched off; the exercise still works.
      }
      return sawOptimum;
    },

    wholeLink: (relative) => new URL(relative, location.href).href,

    async copyLink(clicks) {
      const link = document.getElementById("share-link");
      getSelection().selectAllChildren(link);
      try {
        await navigator.clipboard.writeText(link.textContent);
      } catch {
        // Browsers offer the clipboard API only over https and on localhost.
        if (!document.execCommand("copy")) return "The link is selected; press Ctrl+C.";
      }
      return "Copied.";
    },

    go(address) {
      if (address) location.assign(address);
    },

    reveal(clicks) {
      return clicks % 2 ? [false, "Hide the optimum"] : [true, "Reveal the optimum"];
    },

    // Stage 1 happens once; after stage 6 the next generation begins at stage 2.
    step(_back, _next, shownStage, generation, last) {
      const stage = Number(shownStage);
      if (window.dash_clientside.callback_context.triggered_id === "stage-next") {
        if (stage < 6) return [String(stage + 1), generation];
        return generation < last ? ["2", generation + 1] : ["6", generation];
      }
      if (stage <= 2 && generation > 1) return ["6", generation - 1];
      return [String(Math.max(stage - 1, 1)), generation];
    },
  },
});
