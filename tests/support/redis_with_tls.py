"""A Redis on loopback that speaks only TLS, with a certificate that it has signed itself."""

import subprocess
from contextlib import contextmanager

from tests.conftest import need_program
from tests.support.servers import free_port, listening
from tests.support.services import _running


@contextmanager
def redis_with_tls(folder):
    """Gives its port and its certificate, which is for 127.0.0.1 and so not for `localhost`."""
    key, certificate, port = folder / "key.pem", folder / "our authority.pem", free_port()
    request = "req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    names = "-subj /CN=edgdash -addext subjectAltName=IP:127.0.0.1"
    files = ["-keyout", key, "-out", certificate]
    command = [need_program("openssl"), *request.split(), *names.split(), *files]
    subprocess.run(command, check=True, capture_output=True)
    address = f"--bind 127.0.0.1 --port 0 --tls-port {port} --tls-auth-clients no"
    files = ["--tls-key-file", key, "--tls-cert-file", certificate]
    command = [need_program("redis-server"), *address.split(), *files, "--save", ""]
    with _running(command, lambda: listening(port)):
        yield port, certificate
