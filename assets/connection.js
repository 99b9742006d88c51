// Dash gives up on a request that fails, which would leave a page waiting for ever. Try again.
(function () {
  const send = window.fetch.bind(window);
  const pause = () => new Promise((done) => setTimeout(done, 1000));
  const GATEWAY_ERRORS = [502, 503, 504];
  const TRIES_ON_A_LIVE_SERVER = 3; // more could mean that the request itself kills its worker
  let waiting = 0;
  let leaving = false;

  function count(change) {
    waiting += change;
    document.getElementById("offline")?.toggleAttribute("hidden", !waiting);
  }

  const alive = () => send("./healthz", { cache: "no-store" }).then((answer) => answer.ok, () => false);

  async function untilAlive() {
    count(+1);
    do await pause();
    while (!(await alive()));
    count(-1);
  }

  async function insist(resource, options) {
    for (let tries = 1; tries < TRIES_ON_A_LIVE_SERVER; tries++) {
      const answer = await send(resource, options).catch(() => null);
      if (answer && !GATEWAY_ERRORS.includes(answer.status)) return answer;
      await untilAlive();
    }
    return send(resource, options);
  }

  function showRefusal(words) {
    const props = { children: words, className: "notice alarm", role: "alert" };
    window.dash_clientside.set_props("page-error", { children: { namespace: "dash_html_components", type: "Div", props } });
  }

  window.fetch = async function (resource, options) {
    if (!String(resource).includes("_dash-update-component")) return send(resource, options);
    const answer = await insist(resource, options);
    if (answer.status === 401) {
      // The session is over. Reloading leads to the login page, and from there back here.
      if (!leaving) location.reload();
      leaving = true;
      return new Promise(() => {});
    }
    if (answer.status === 403) showRefusal((await answer.clone().text()).trim());
    return answer;
  };
})();
