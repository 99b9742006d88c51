// The training pages' callbacks that run in the browser.
window.dash_clientside = Object.assign(window.dash_clientside || {}, {
  training: {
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
