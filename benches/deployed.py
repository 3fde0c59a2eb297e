"""A site as it is deployed: compressed, over HTTPS, and with subscribers."""

import http.client
import socket
import ssl
import subprocess
import sys
import time
from pathlib import Path

from applications import ALL, BROWSER, WITH_SESSIONS, event_stream, medians
from harness import Request, processor_seconds, rate, resident_kb, serving, table

PAGES, CONNECTIONS, TOPICS = 4000, 2000, 10_000
CODINGS = BROWSER["accept-encoding"]


def tls_client() -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.set_alpn_protocols(["http/1.1"])
    return context


def page_over_https(name: str, folder: Path) -> float:
    with serving(f"{name}-app", folder) as (port, pid):
        visitor = http.client.HTTPSConnection("127.0.0.1", port, context=tls_client())
        visitor.request("GET", "/count")
        headers = BROWSER | {"cookie": visitor.getresponse().headers["set-cookie"].split(";")[0]}
        visitor.close()
        h2load = ["h2load", f"--requests={PAGES}", "--clients=16", "--max-concurrent-streams=4"]
        h2load += [f"--header={key}: {value}" for key, value in headers.items()]
        before = processor_seconds(pid)
        report = subprocess.check_output(["taskset", "-c", "1", *h2load, f"https://127.0.0.1:{port}/deployed"], text=True)
        if f"{PAGES} 2xx" not in report or "protocol: h2" not in report:
            sys.exit(f"{name} failed:\n{report}")
        return (processor_seconds(pid) - before) * 1e6 / PAGES


def connection(name: str, folder: Path, resumes: bool) -> float:
    """A handshake, one small request and the close."""
    context, session = tls_client(), None
    with serving(f"{name}-app", folder) as (port, pid):
        before = processor_seconds(pid)
        for _ in range(CONNECTIONS):
            plain = socket.create_connection(("127.0.0.1", port), timeout=10)
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with context.wrap_socket(plain, session=session) as client:
                client.sendall(b"GET /text HTTP/1.1\r\nhost: localhost\r\n\r\n")
                if not client.recv(4096).startswith(b"HTTP/1.1 200") or client.session_reused != bool(session):
                    sys.exit(f"{name} did not answer, or did not resume the session")
                session = client.session if resumes else None
        return (processor_seconds(pid) - before) * 1e6 / CONNECTIONS


def size(name: str, path: str, folder: Path) -> float:
    with serving(f"{name}-app", folder) as (port, _):
        client = http.client.HTTPConnection("127.0.0.1", port)
        client.request("GET", path, headers=BROWSER)
        response = client.getresponse()
        if not response.headers["content-encoding"]:
            sys.exit(f"{name} did not compress {path}")
        return len(response.read())


def deployed(folder: Path) -> None:
    secure = folder / "https"
    secure.mkdir()
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", "key.pem"]
    subprocess.run(["openssl", "req", "-x509", *key, "-subj", "/CN=localhost", "-out", "cert.pem"], cwd=secure, check=True, capture_output=True)
    accepts = ["-H", f"accept-encoding: {CODINGS}"]
    rows = {
        "the deployed page": medians(WITH_SESSIONS, lambda name: page_over_https(name, secure)),
        "the same page, only compressed": medians(ALL, lambda name: rate(f"{name}-app", "/compressed/article", folder, accepts, 1)[1]),
        "a page of 50 rows, compressed": medians(ALL, lambda name: rate(f"{name}-app", "/compressed/page", folder, accepts, 1)[1]),
        "a new HTTPS connection": medians(ALL, lambda name: connection(name, secure, False)),
        "a resumed HTTPS connection": medians(ALL, lambda name: connection(name, secure, True)),
    }
    table("Server time, µs", ALL, rows, digits=1)
    pages = {"the page of 35 kB": "/compressed/article", "the page of 50 rows": "/compressed/page"}
    table("Compressed bytes", ALL, {label: {name: size(name, path, folder) for name in ALL} for label, path in pages.items()})


def subscribers(folder: Path) -> None:
    with serving("sitelet-app", folder) as (port, pid):
        Request("/text")(port)()
        before = resident_kb(pid)
        clients = [event_stream(port, f"/events/user-{number}") for number in range(TOPICS)]
        time.sleep(0.5)
        grown = resident_kb(pid) - before
        for client in clients:
            client.close()
    table("Resident memory", ["sitelet"], {"10,000 event streams, each on a topic of its own, MB": {"sitelet": grown / 1000}}, digits=1)
