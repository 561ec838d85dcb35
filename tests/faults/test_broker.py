"""The broker's URL, and nothing else, says how Redis is reached."""

import subprocess

import pytest
from kombu.exceptions import OperationalError
from pydantic import ValidationError

from plantsched.app.settings import Settings
from plantsched.workers.broker import CeleryQueue, create_celery
from tests.support.processes import free_port
from tests.support.servers import Redis
from tests.support.service import Service
from tests.support.solves import quick_solve


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """A Redis whose certificate is for `localhost` alone, and signed by itself."""
    folder, port = tmp_path_factory.mktemp("tls"), free_port()
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    making = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "1", "-subj", "/CN=localhost"]
    names = ["-addext", "subjectAltName=DNS:localhost", "-keyout", key, "-out", certificate]
    subprocess.run(["openssl", *making, *names], check=True, capture_output=True)
    with Redis("--tls-port", port, "--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"):
        yield {"port": port, "certificate": certificate}


def connections(url):
    """Whether Celery's connection gets through, and whether ours does."""
    settings = Settings(broker_url=url)
    try:
        with create_celery(settings).connection_for_write() as connection:
            celerys = bool(connection.ensure_connection(max_retries=0))
    except OperationalError:
        celerys = False
    return celerys, CeleryQueue(settings, None).backlog() is not None


@pytest.mark.parametrize(
    ("url", "connects"),
    [
        ("rediss://localhost:{port}/0", False),
        ("rediss://localhost:{port}/0?ssl_ca_certs={certificate}", True),
        ("rediss://127.0.0.1:{port}/0?ssl_ca_certs={certificate}", False),
        ("rediss://127.0.0.1:{port}/0?ssl_ca_certs={certificate}&ssl_check_hostname=false", True),
        ("rediss://localhost:{port}/0?ssl_cert_reqs=none", True),
        ("rediss://localhost:{port}/0?ssl_cert_reqs=CERT_NONE", True),
    ],
)
def test_both_connections_check_the_certificate_unless_the_url_says_otherwise(secure, url, connects):
    assert connections(url.format(**secure)) == (connects, connects)


@pytest.mark.parametrize("query", ["socket_timeout=soon", "sockt_timeout=5", "ssl_cert_reqs=none"])
def test_an_option_that_would_not_work_is_refused_by_name(query):
    with pytest.raises(ValidationError, match=query.partition("=")[0]):
        Settings(broker_url=f"redis://127.0.0.1/0?{query}")


def test_a_solve_runs_with_options_in_the_url_and_another_programs_broker_in_the_environment(
    secure, postgres, tmp_path, monkeypatch
):
    url = "rediss://localhost:{port}/1?ssl_ca_certs={certificate}&socket_timeout=5&socket_keepalive=false"
    with Redis() as others:
        for name in ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND"):
            monkeypatch.setenv(f"CELERY_{name}", others.url)
        with Service(tmp_path, database_url=postgres.new_database(), broker_url=url.format(**secure)) as service:
            service.start()
            others.freeze()
            service.client.solve(**quick_solve())
