// The history page's callbacks that run in the browser.
(function () {
  const dash = () => window.dash_clientside;
  const MOST_COMPARED = 4;

  window.dash_clientside = Object.assign(window.dash_clientside || {}, {
    history: {
      timeZone: () => Intl.DateTimeFormat().resolvedOptions().timeZone,

      unsaved: () => "",

      select() {
        const { triggered, triggered_id } = dash().callback_context;
        // A redrawn list fires this too, with buttons that nobody has pressed.
        if (triggered.length !== 1 || !triggered[0].value) return dash().no_update;
        return triggered_id.details;
      },

      // Ticks outlast searching and paging, and keep their order: the first is the reference.
      tick(values, _clears, deleted, boxes, before) {
        const cleared = dash().callback_context.triggered_id === "compare-clear";
        const listed = boxes.map((box) => box.tick), on = values.flat();
        const kept = before.filter((id) => on.includes(id) || !listed.includes(id));
        const ticked = cleared ? [] : [...new Set([...kept, ...on])].filter((id) => id !== deleted);
        const fit = ticked.length >= 2 && ticked.length <= MOST_COMPARED;
        const hint = `${ticked.length} ticked` + (fit ? "" : "; a comparison takes two to four");
        return [
          ticked,
          listed.map(() => (cleared ? [] : dash().no_update)),
          ticked.length ? hint : "Tick two to four runs",
          !ticked.length,
          !fit,
        ];
      },

      compare(clicks, ticked) {
        if (clicks) location.assign("./compare?runs=" + ticked.map(encodeURIComponent).join(","));
      },

      async copyLink(clicks) {
        if (!clicks) return dash().no_update;
        const field = document.getElementById("editor-link");
        field.focus();
        field.select();
        try {
          await navigator.clipboard.writeText(field.value);
        } catch {
          // Browsers offer the clipboard API only over https and on localhost.
          if (!document.execCommand("copy")) return "The link is selected; press Ctrl+C.";
        }
        return "Copied.";
      },
    },
  });
})();
