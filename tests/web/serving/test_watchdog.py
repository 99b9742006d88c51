from edgdash.runs.queue_watchdog import QueueWatchdog
from edgdash.web.app import create_app
from edgdash.web.serving import server


def test_even_a_refused_request_revives_the_watchdog(store, monkeypatch):
    calls = []
    monkeypatch.setattr(server, "_prepared", lambda settings: create_app(settings).server)
    monkeypatch.setattr(QueueWatchdog, "ensure", lambda self: calls.append(self))
    client = server.create_server(store.settings.replace(password="long enough")).test_client()
    assert len(calls) == 1
    assert client.get("/_dash-layout").status_code == 401
    assert len(calls) == 2
