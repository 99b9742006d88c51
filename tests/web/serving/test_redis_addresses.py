"""What the settings check accepts, Celery connects to; and TLS trusts nobody unasked."""

from types import SimpleNamespace

import pytest

from edgdash import InputError
from edgdash.settings import Settings
from edgdash.web.background.managers import ClusterManager
from tests.support import services
from tests.support.redis_with_tls import redis_with_tls

DATABASE = {"EDGDASH_DATABASE_URL": "postgresql://127.0.0.1/never-opened"}


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    with redis_with_tls(tmp_path_factory.mktemp("tls")) as (port, certificate):
        yield {"port": port, "ours": f"ssl_ca_certs={certificate}"}


def pings(url):
    """Celery connects twice, as broker and as result store, and reads the address anew for each."""
    settings = Settings.from_environment(DATABASE | {"EDGDASH_REDIS_URL": url})
    celery = ClusterManager(SimpleNamespace(settings=settings)).handle
    return lambda: celery.connection().channel().client.ping(), celery.backend.client.ping


@pytest.mark.parametrize(
    "url",
    [
        "rediss://127.0.0.1:{port}/0?{ours}",
        "REDISS://127.0.0.1:{port}?{ours}&ssl_cert_reqs=CERT_REQUIRED",
        "rediss://localhost:{port}/0?{ours}&ssl_check_hostname=false",
        "rediss://localhost:{port}/0?ssl_cert_reqs=none",
    ],
)
def test_a_trusted_server_answers(tls, url):
    assert [ping() for ping in pings(url.format(**tls))] == [True, True]


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("rediss://127.0.0.1:{port}/0", "self.signed certificate"),
        ("rediss://localhost:{port}/0?{ours}", "Hostname mismatch"),
    ],
)
def test_an_unknown_authority_or_another_name_is_refused(tls, url, cause):
    for ping in pings(url.format(**tls)):
        with pytest.raises(Exception, match=f"certificate verify failed: {cause}"):
            ping()


def test_a_server_without_tls_answers():
    with services.redis() as url:
        assert [ping() for ping in pings(url)] == [True, True]


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("redis://:hunter2@127.0.0.1:port/0", "must look like"),
        ("redis://:hunter2@127.0.0.1/runs", "must look like"),
        ("redis://:hunter2@[::1/0", "must look like"),
        ("redis://:hunter2@127.0.0.1/0?ssl_cert_reqs=required", "must start with rediss://"),
        ("rediss://:hunter2@127.0.0.1/0?ssl_cert_reqs=requierd", "required, optional or none"),
        ("rediss://:hunter2@127.0.0.1/0?ssl_check_hostname=maybe", "true or false"),
        ("rediss://:hunter2@127.0.0.1/0?ssl_ca_cert=x", "TLS options from ssl_ca_certs"),
        ("rediss://:hunter2@127.0.0.1/0?ssl_ca_certs=missing.pem", "a file that this user can"),
    ],
)
def test_the_settings_check_refuses_what_celery_would(url, words):
    with pytest.raises(InputError, match=f"^EDGDASH_REDIS_URL .*{words}") as caught:
        Settings.from_environment(DATABASE | {"EDGDASH_REDIS_URL": url})
    assert "hunter2" not in str(caught.value)
