"""A user without a browser: sends the requests that the main page sends."""

import json
import urllib.error
import urllib.request
from typing import NamedTuple

from tests.support.servers import wait_for

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Refused(Exception):
    pass


class Status(NamedTuple):
    name: str
    words: str


class Client:
    def __init__(self, site):
        self.site = site
        self._callbacks = json.loads(self.get("_dash-dependencies")[1])

    def get(self, path):
        try:
            with _direct.open(self.site + path, timeout=60) as answer:
                return answer.status, answer.read()
        except urllib.error.HTTPError as error:
            return error.code, error.read()

    def call(self, output, values):
        """The callback with this first output; the first of `values` is what triggers it."""
        spec = next(c for c in self._callbacks if c["output"].lstrip(".").startswith(output))
        names = spec["output"].strip(".").split("...")
        outputs = [dict(zip(("id", "property"), name.split("."), strict=True)) for name in names]
        body = {
            "output": spec["output"],
            "outputs": outputs if spec["output"].startswith("..") else outputs[0],
            "changedPropIds": [next(iter(values))],
        }
        for kind in ("inputs", "state"):
            body[kind] = [
                p | {"value": values.get(f"{p['id']}.{p['property']}")} for p in spec[kind]
            ]
        headers = {"Content-Type": "application/json", "Origin": self.site.rstrip("/")}
        url, data = self.site + "_dash-update-component", json.dumps(body).encode()
        while True:
            with _direct.open(urllib.request.Request(url, data, headers), timeout=60) as answer:
                if answer.status != 202:
                    return json.loads(answer.read() or "{}").get("response", {})
            headers["X-Reading"] = answer.headers["X-Reading"]  # see assets/connection.js
            wait_for(lambda: b"false" in self.get(f"_reading/{headers['X-Reading']}")[1], 300, 0.25)

    def open(self, path="/"):
        self.get(path.lstrip("/"))
        return self.call("page.children", {"url.pathname": path})

    def submit(self, launch=True, **study):
        answer = self.call("run-id.data", {"order.data": {"draft": {"case": "ieee30"} | study}})
        if "run-id" not in answer:
            raise Refused(answer["run-error"]["children"]["props"]["children"])
        run_id = answer["run-id"]["data"]
        if launch:
            self.call("launched.data", {"launch.data": run_id})
        return run_id

    def status(self, run_id):
        answer = self.call("status.children", {"poll.n_intervals": 0, "run-id.data": run_id})
        badge, *_, words = answer["status"]["children"]
        return Status(badge["props"]["children"].lower(), words)

    def cancel(self, run_id):
        values = {"cancel.n_clicks": 1, "poll.n_intervals": 0, "run-id.data": run_id}
        self.call("status.children", values)

    def ending(self, run_id, pause_s=0.2, seconds=300):
        def ended():
            name = self.status(run_id).name
            return name not in ("queued", "running") and name

        return wait_for(ended, seconds, pause_s)

    def exported(self, run_id):
        status, body = self.get(f"export/{run_id}/json")
        assert status == 200, body
        return json.loads(body)
