// Passes changes on to the year's callbacks only when they concern a year. See web/pages/study/year.
(function () {
  const dash = (window.dash_clientside = window.dash_clientside || {});
  const ifNew = (value, old) => (JSON.stringify(value ?? null) === JSON.stringify(old ?? null) ? dash.no_update : value);

  dash.year = {
    draft: (draft, old, span) => (draft.profile || old?.profile || span === "year" ? draft : dash.no_update),
    plan: (painted, old) => ifNew(painted.year, old),
    theme: (theme, draft, plan, old) => (draft?.profile || plan ? ifNew(theme, old) : dash.no_update),
    // Dash passes over data that has not changed, so each upload is told apart by its time.
    file: (contents, filename) => (contents ? [{ contents, filename, at: Date.now() }, null] : [dash.no_update, dash.no_update]),
  };
})();
