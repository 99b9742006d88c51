"""Browser tabs that tests take turns with."""

from contextlib import suppress

from playwright.sync_api import Error

SCREEN = {"width": 1920, "height": 1080}
KEEP_COMPILED_SCRIPTS = (
    "--js-flags=--no-flush-bytecode --no-turbofan "
    "--min-semi-space-size=32 --max-semi-space-size=32 --initial-old-space-size=256"
)


class Tabs:
    """A new tab spends half of its first load on compiling plotly and Dash; a used one does not.

    Each tab has a browser context to itself, which is wiped between tests. What cannot be wiped,
    such as `add_init_script`, needs a context that is thrown away: give `lend` any option.
    """

    def __init__(self, browser):
        self._browser, self._idle, self._lent, self._single_use = browser, [], [], []

    def lend(self, **options):
        """The options are those of `browser.new_context`."""
        if options:
            self._single_use.append(self._browser.new_context(**{"viewport": SCREEN} | options))
            return self._single_use[-1].new_page()
        self._lent.append(self._idle.pop() if self._idle else _Tab(self._browser))
        return self._lent[-1].page

    def take_back(self):
        while self._single_use:
            self._single_use.pop().close()
        while self._lent:
            tab = self._lent.pop()
            try:
                tab.wipe()
            except Error:  # the test closed it, or it crashed
                tab.page.context.close()
            else:
                self._idle.append(tab)


class _Tab:
    def __init__(self, browser):
        self.page = browser.new_context(viewport=SCREEN).new_page()
        self._listeners, listen = [], self.page.on

        def listen_until_wiped(event, listener):
            self._listeners.append((event, listener))
            listen(event, listener)

        self.page.on = listen_until_wiped

    def wipe(self):
        page, context = self.page, self.page.context
        while self._listeners:
            with suppress(KeyError):
                page.remove_listener(*self._listeners.pop())
        page.unroute_all(behavior="ignoreErrors")
        if page.url.startswith("http"):
            page.evaluate("() => { Storage.prototype.setItem = () => {} }")  # it may still be busy
            page.evaluate("localStorage.clear(); sessionStorage.clear()")
        page.goto("about:blank")
        page.mouse.move(0, 0)
        page.set_viewport_size(SCREEN)
        page.emulate_media(media="null", color_scheme="light")
        context.set_offline(False)
        context.clear_cookies()
        context.clear_permissions()
