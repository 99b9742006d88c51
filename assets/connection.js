// Dash gives up on a request that fails, which would leave a page waiting for ever. Try again.
(function () {
  const send = window.fetch.bind(window);
  const pause = (ms = 1000) => new Promise((done) => setTimeout(done, ms));
  const TICKET = "X-Reading";
  const READING_PAUSE_MS = 250;
  const GATEWAY_ERRORS = [502, 503, 504];
  const TRIES_ON_A_LIVE_SERVER = 3; // more could mean that the request itself kills its worker
  const GAVE_UP = "The server failed to answer, so this page may be out of date. Reload it; runs go on meanwhile.";
  let waiting = 0;
  let leaving = false;

  function count(change) {
    waiting += change;
    document.getElementById("offline")?.toggleAttribute("hidden", !waiting);
  }

  const alive = () => send("./healthz", { cache: "no-store" }).then((answer) => answer.ok, () => false);

  async function untilAlive() {
    count(+1);
    let pauses = 0;
    do {
      await pause();
      pauses++;
    } while (!(await alive()));
    count(-1);
    return { wasDown: pauses > 1 };
  }

  // A server can die between an answer's headers and its body, and Dash then waits for the rest.
  async function whole(resource, options) {
    const answer = await send(resource, options);
    await answer.clone().arrayBuffer();
    return answer;
  }

  async function insist(resource, options) {
    for (let tries = 1; ; ) {
      const answer = await whole(resource, options).catch(() => new Response("", { status: 502 }));
      if (!GATEWAY_ERRORS.includes(answer.status) || tries === TRIES_ON_A_LIVE_SERVER) return answer;
      if (!(await untilAlive()).wasDown) tries++;
    }
  }

  // A file that takes long to read gets a ticket in place of an answer; see web/uploads.py.
  async function afterReading(resource, options) {
    let answer = await insist(resource, options);
    while (answer.status === 202 && answer.headers.has(TICKET)) {
      const headers = new Headers(options.headers);
      headers.set(TICKET, answer.headers.get(TICKET));
      do await pause(READING_PAUSE_MS);
      while (await worthWaiting(headers.get(TICKET)));
      answer = await insist(resource, { ...options, headers });
    }
    return answer;
  }

  const worthWaiting = (ticket) =>
    send(`./_reading/${ticket}`, { cache: "no-store" })
      .then((answer) => answer.json())
      .then((said) => said.wait, () => false);

  function showAlarm(words) {
    const props = { children: words, className: "notice alarm", role: "alert" };
    window.dash_clientside.set_props("page-error", { children: { namespace: "dash_html_components", type: "Div", props } });
  }

  // Dash has no hook for a failed request, and this route is private; pyproject.toml caps Dash.
  window.fetch = async function (resource, options) {
    if (!String(resource).includes("_dash-update-component")) return send(resource, options);
    const answer = await afterReading(resource, options);
    if (answer.status === 401) {
      // The session is over. Reloading leads to the login page, and from there back here.
      if (!leaving) location.reload();
      leaving = true;
      return new Promise(() => {});
    }
    if (answer.status === 403) showAlarm((await answer.clone().text()).trim());
    if (answer.status >= 500) showAlarm(GAVE_UP);
    return answer;
  };
})();
