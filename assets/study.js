// The main page's draft, and what the tab remembers of it. See web/pages/study/memory.py.
(function () {
  const CONTROLS = ["case", "variant", "weight", "algorithm", "rules", "scaling", "seed", "load_scale"];
  const RECALLED = ["edits", "run-id", "run-state", "picked", "pinned"];
  const MOST_STEPS = 50;
  const TYPING_MS = 1000; // quicker changes to one number are one step to undo
  const MOST_WAIT_MS = 10000;
  const NUMBERS = ["weight", "seed", "load_scale"];
  const KEY = "edgdash-study:" + location.pathname;

  const dash = (window.dash_clientside = window.dash_clientside || {});
  const triggeredBy = (prop) => dash.callback_context.triggered.some((each) => each.prop_id === prop);
  const newOrder = (draft, stops) => ({ token: crypto.getRandomValues(new Uint32Array(4)).join(), draft, stops });

  // Storage can be full or switched off; the page then works without remembering.
  function stored() {
    try {
      return JSON.parse(sessionStorage.getItem(KEY));
    } catch {
      return null;
    }
  }

  function keep() {
    try {
      sessionStorage.setItem(KEY, JSON.stringify(memory));
    } catch {}
  }

  const memory = { past: [], future: [], ...stored() };
  let lastChange = {};

  // An absent field and an empty one mean the same, except that no DGs is not the case's own DGs.
  function text(draft, name) {
    const found = JSON.stringify(draft[name] ?? null);
    return found === "false" || (found === "[]" && name !== "dgs") ? "null" : found;
  }

  const differing = (one, other) =>
    Object.keys({ ...one, ...other }).filter((name) => text(one, name) !== text(other, name));

  function record(draft) {
    const names = memory.draft ? differing(memory.draft, draft).join() : "";
    if (names) {
      const typing = NUMBERS.includes(names) && names === lastChange.names && Date.now() < lastChange.at + TYPING_MS;
      if (!typing) memory.past = [...memory.past, memory.draft].slice(-MOST_STEPS);
      memory.future = [];
      lastChange = { names, at: Date.now() };
    }
    memory.draft = draft;
  }

  // The values that put this draft into the controls. `now` is what they hold already.
  function controlsFor(draft, now = {}) {
    const entries = Object.entries(draft);
    const edited = Object.fromEntries(entries.filter(([name]) => !CONTROLS.includes(name)));
    const changed = entries.filter(([name, value]) => CONTROLS.includes(name) && value !== now[name]);
    return { ...Object.fromEntries(changed), edits: { ...memory.edits, [draft.case]: edited } };
  }

  // A link asks for a study of its own. The menu, a reload and Back all return to the last one.
  function onOpening(isListed) {
    const returned = performance.getEntriesByType("navigation")[0]?.type !== "navigate";
    const wanted = !location.search || (returned && location.search === memory.address);
    const pinned = memory.pinned ? { pinned: memory.pinned } : {};
    if (!wanted || !memory.draft || !isListed(memory.draft)) {
      Object.assign(memory, { state: null, previous: null });
      return pinned;
    }
    const run = memory.state?.id ? { "run-id": memory.state.id, "run-state": memory.state } : {};
    return { ...controlsFor(memory.draft), ...run, ...pinned, picked: memory.picked };
  }

  function onStep(from, to, isListed) {
    const now = memory.draft;
    memory[from] = memory[from].filter(isListed);
    if (!memory[from].length) return { edits: { ...memory.edits } };
    memory[to].push(now);
    memory.draft = memory[from].pop();
    lastChange = {};
    return controlsFor(memory.draft, now);
  }

  function onWanted({ draft, run, stops }) {
    if (run) setTimeout(() => dash.set_props("order", { data: newOrder(draft, stops) }));
    return controlsFor(draft, memory.draft);
  }

  // What a button leads to may have yet to be drawn.
  function scrollOnceThere(selector, until) {
    const found = document.querySelector(selector);
    if (found) found.scrollIntoView({ block: "end" });
    else if (Date.now() < until) setTimeout(scrollOnceThere, 100, selector, until);
  }

  document.addEventListener("click", ({ target }) => {
    const box = document.getElementById(target.dataset?.reveals);
    if (box) {
      box.closest("details").open = true;
      box.scrollIntoView({ block: "center" });
      (box.querySelector("input") ?? box).focus();
    }
    const button = target.closest?.("button[data-store]");
    if (!button) return;
    const value = JSON.parse(button.dataset.value);
    if (button.dataset.goesTo) scrollOnceThere(button.dataset.goesTo, Date.now() + MOST_WAIT_MS);
    // Dash passes over data that has not changed, so each click is told apart by its time.
    dash.set_props(button.dataset.store, { data: value && { ...value, at: Date.now() } });
  });

  dash.study = {
    draft(edits, firstEdits, ...values) {
      const controls = Object.fromEntries(CONTROLS.map((name, at) => [name, values[at] ?? null]));
      return { ...controls, ...(edits[controls.case] ?? firstEdits) };
    },

    edited: () => dash.callback_context.triggered.findLast((each) => each.value)?.value ?? dash.no_update,

    order: (_clicks, draft) => (triggeredBy("run.n_clicks") ? newOrder(draft) : dash.no_update),

    recall(wanted, _undos, _redos, networks) {
      const isListed = (draft) => networks.some((option) => option.value === draft.case);
      let values;
      if (triggeredBy("undo.n_clicks")) values = onStep("past", "future", isListed);
      else if (triggeredBy("redo.n_clicks")) values = onStep("future", "past", isListed);
      else values = wanted ? onWanted(wanted) : onOpening(isListed);
      return [...CONTROLS, ...RECALLED].map((name) => (name in values ? values[name] : dash.no_update));
    },

    shown(state, draft, picked = null, pinned = null, edits) {
      record(draft);
      if (memory.state && state.id !== memory.state.id && memory.lastRun) memory.previous = { id: memory.lastRun };
      const address = state.id ? "?run=" + encodeURIComponent(state.id) : location.search;
      Object.assign(memory, { state, picked, pinned, edits, address });
      keep();
      const shown = { ...state, draft, picked, pinned, previous: memory.previous ?? null };
      return [shown, !memory.past.length, !memory.future.length];
    },

    painted({ run }) {
      if (run) memory.lastRun = run;
      keep();
    },
  };
})();
