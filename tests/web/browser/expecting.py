"""Playwright's `expect`, but cheaper while it waits for an element to appear.

After each look that finds no element, Playwright describes the whole page for its error message.
That was a quarter of the browser's work, so the element is first awaited by plainer means.
"""

from playwright import sync_api

TIMEOUT_MS = 30_000
_STATE_NEEDED = {
    "to_be_visible": "visible",
    "to_contain_text": "attached",
    "to_have_text": "attached",
}

sync_api.expect.set_options(timeout=TIMEOUT_MS)


def expect(subject):
    if isinstance(subject, sync_api.Locator):
        return _OnceThere(subject)
    return sync_api.expect(subject)


class _OnceThere:
    def __init__(self, locator):
        self._locator = locator

    def __getattr__(self, name):
        def assertion(*expected, **options):
            __tracebackhide__ = True
            absence_will_do = expected == ([],) or options.get("visible") is False
            if name in _STATE_NEEDED and not absence_will_do:
                timeout_ms = options.get("timeout", TIMEOUT_MS)
                self._locator.first.wait_for(state=_STATE_NEEDED[name], timeout=timeout_ms)
            getattr(sync_api.expect(self._locator), name)(*expected, **options)

        return assertion
