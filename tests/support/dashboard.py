"""A page without a browser or a server: it keeps the components and fires the Python callbacks.

    page = dashboard("history")
    page.set("history-search", value="peak")
    assert "No run matches" in page.text("history-list")

No JavaScript runs, no timer ticks and no job starts. A test sets what a clientside callback would
give, such as `page.set("draft", data=...)`; until then, the callbacks that read it wait.
"""

import json
import re
import time
from urllib.parse import urlsplit

from edgdash.web.pages.study import edits

FROM_THE_BROWSER = {"theme": "light", "time-zone": "UTC"}
MOST_CALLS = 200


class Page:
    def __init__(self, app, path=""):
        self._http = app.server.test_client()
        self._layout = self._http.get("/_dash-layout").json
        everything = self._http.get("/_dash-dependencies").json
        self._callbacks = [
            each
            for each in everything
            if not each["clientside_function"] and not each.get("background")
        ]
        self._awaited = {
            (output["id"], output["property"])
            for each in everything
            if each["clientside_function"] and not each["prevent_initial_call"]
            for output in _outputs(each)
            if output["property"] == "data" and output["id"] not in FROM_THE_BROWSER
        }
        self._due, self._components = {}, {}
        self._find_components()
        url = urlsplit(f"http://localhost/{path}")
        self["url"].update(href=url.geturl(), pathname=url.path, search=f"?{url.query}")
        self._settle()

    def __getitem__(self, name):
        """The properties of the component with this id."""
        return self._components[_key(name)]

    def __contains__(self, name):
        return _key(name) in self._components

    def text(self, name="page"):
        return " ".join(" ".join(_words(self[name].get("children"))).split())

    def set(self, name, **properties):
        self.set_at_once({_key(name): properties})

    def set_at_once(self, changes):
        """As when a busy browser sends several changes in one request."""
        assert changes.keys() <= self._components.keys(), f"not all on the page: {[*changes]}"
        self._change(changes)
        self._settle()

    def click(self, name):
        assert not self[name].get("disabled"), f"{name} is disabled"
        self.set(name, n_clicks=(self[name].get("n_clicks") or 0) + 1)

    def _find_components(self):
        before = self._components
        self._components = {_key(each["id"]): each for each in _identified(self._layout)}
        new = {key for key, each in self._components.items() if each is not before.get(key)}
        for key in new & FROM_THE_BROWSER.keys():
            self[key]["data"] = FROM_THE_BROWSER[key]
        for at, callback in enumerate(self._callbacks):
            parts = callback["inputs"] + _outputs(callback)
            if not callback["prevent_initial_call"] and any(new & {*self._keys(p)} for p in parts):
                self._due.setdefault(at, [])

    def _keys(self, part):
        if not part["id"].startswith("{"):
            return [part["id"]] if part["id"] in self._components else []
        wanted = json.loads(part["id"])
        return [
            key
            for key, each in self._components.items()
            if isinstance(each["id"], dict)
            and each["id"].keys() == wanted.keys()
            and all(value in (["ALL"], each["id"][name]) for name, value in wanted.items())
        ]

    def _change(self, changes, by=None):
        for key, properties in changes.items():
            if key not in self:
                continue
            assert "__dash_patch_update" not in json.dumps(properties), "a Patch needs a browser"
            self[key].update(properties)
            for at, callback in enumerate(self._callbacks):
                for part in callback["inputs"] if at != by else ():
                    if part["property"] in properties and key in self._keys(part):
                        self._due.setdefault(at, []).append(f"{key}.{part['property']}")
        self._find_components()

    def _settle(self):
        for _ in range(MOST_CALLS):
            if not self._due:
                return
            at = min(self._due, key=self._waits)
            self._call(at, self._due.pop(at))
        raise AssertionError("the callbacks keep firing each other")

    def _waits(self, at):
        """Whether another callback that is due gives this one an input."""
        coming = [
            part for other in self._due.keys() - {at} for part in _outputs(self._callbacks[other])
        ]
        return any(part in coming for part in self._callbacks[at]["inputs"])

    def _filled(self, part, with_value=True):
        found = [
            {"id": self[key]["id"], "property": part["property"]}
            | ({"value": self[key].get(part["property"])} if with_value else {})
            for key in self._keys(part)
        ]
        return found if '["ALL"]' in part["id"] else next(iter(found), None)

    def _call(self, at, triggers):
        callback = self._callbacks[at]
        body = {kind: [self._filled(p) for p in callback[kind]] for kind in ("inputs", "state")}
        outputs = [self._filled(part, with_value=False) for part in _outputs(callback)]
        if None in body["inputs"] + body["state"] + outputs:
            return
        for part in callback["inputs"] + callback["state"]:
            if (part["id"], part["property"]) in self._awaited and self[part["id"]].get(
                "data"
            ) is None:
                return
        if outputs:
            body["outputs"] = outputs if callback["output"].startswith("..") else outputs[0]
        body |= {"output": callback["output"], "changedPropIds": triggers}
        origin = {"Origin": "http://localhost"}
        answer = self._http.post("/_dash-update-component", json=body, headers=origin)
        while answer.status_code == 202:  # a file is being read; see assets/connection.js
            ticket = answer.headers["X-Reading"]
            while self._http.get(f"/_reading/{ticket}").json["wait"]:
                time.sleep(0.02)
            headers = origin | {"X-Reading": ticket}
            answer = self._http.post("/_dash-update-component", json=body, headers=headers)
        assert answer.status_code in (200, 204), f"{callback['output']}: {answer.text}"
        for kind in ("response", "sideUpdate") if answer.status_code == 200 else ():
            self._change(answer.json.get(kind, {}), by=at)


def follow_edits(page, case="ieee30"):
    """Turns the main page's edits into its draft, as the browser does."""
    for name in edits.EDITORS:
        if edited := page[edits.editor_id(name)].pop("data", None):
            page.set("edits", data=edited)
    draft = {"case": case} | page["edits"]["data"][case]
    page.set("draft", data=draft)
    return draft


def _key(name):
    return (
        name if isinstance(name, str) else json.dumps(name, sort_keys=True, separators=(",", ":"))
    )


def _outputs(callback):
    names = [] if callback.get("no_output") else callback["output"].strip(".").split("...")
    pairs = (re.sub(r"@\w+$", "", name).rsplit(".", 1) for name in names)
    return [{"id": name, "property": prop} for name, prop in pairs]


def _identified(node):
    """The properties of each component that has an id."""
    if isinstance(node, list):
        for child in node:
            yield from _identified(child)
    elif isinstance(node, dict) and "props" in node:
        if "id" in node["props"]:
            yield node["props"]
        yield from _identified(node["props"].get("children"))


def _words(node):
    if isinstance(node, list):
        for child in node:
            yield from _words(child)
    elif isinstance(node, dict):
        yield from _words(node["props"].get("children"))
    elif node is not None:
        yield str(node)
