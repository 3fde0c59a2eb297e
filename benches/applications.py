"""The work that applications do, on sitelet, axum and actix-web."""

import contextlib
import json
import os
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from harness import (
    Request,
    Step,
    Workload,
    count,
    processor_seconds,
    rate,
    resident_kb,
    serving,
    table,
)

ALL = ["sitelet", "axum", "actix-web"]
WITH_SESSIONS = ["sitelet", "axum"]
ROUNDS, SUBSCRIBERS, STREAMS, LARGE = 9, 1000, 200, 512_000_000

BROWSER = {
    "user-agent": "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36",
    "accept": "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8",
    "accept-encoding": "gzip, deflate, br, zstd",
    "accept-language": "en-GB,en;q=0.9",
    "referer": "http://localhost/",
    "sec-ch-ua-mobile": "?0",
    "sec-ch-ua-platform": '"Linux"',
    "sec-fetch-dest": "document",
    "sec-fetch-mode": "navigate",
    "sec-fetch-site": "same-origin",
    "upgrade-insecure-requests": "1",
    "cookie": "theme=dark; consent=yes",
}
FORM = b"name=Ada+Lovelace&email=ada%40example.com&age=36&city=London&about=I+write+programs%2C+mostly.&newsletter=true"
LINES = [{"id": 1000 + n, "title": f"Spare part number {n}", "quantity": n % 4 + 1, "price": n + 0.95} for n in range(14)]
ORDER = json.dumps({"customer": "Ada Lovelace", "lines": LINES}, separators=(",", ":")).encode()


def browsing(path: str, body: bytes | None = None, content_type: str = "", first: str | None = None) -> Request:
    return Request(path, body, BROWSER | ({"content-type": content_type} if body else {}), first)


def websocket(port: int, path: str) -> socket.socket:
    client = socket.create_connection(("127.0.0.1", port), timeout=120)
    upgrade = "connection: upgrade\r\nupgrade: websocket\r\nsec-websocket-version: 13\r\nsec-websocket-key: " + "A" * 22 + "=="
    client.sendall(f"GET {path} HTTP/1.1\r\nhost: localhost\r\n{upgrade}\r\n\r\n".encode())
    if not client.recv(4096).startswith(b"HTTP/1.1 101"):
        sys.exit(f"{path} refused the WebSocket")
    return client


def event_stream(port: int, path: str) -> socket.socket:
    client = socket.create_connection(("127.0.0.1", port), timeout=120)
    client.sendall(f"GET {path} HTTP/1.1\r\nhost: localhost\r\n\r\n".encode())
    if not client.recv(4096).startswith(b"HTTP/1.1 200"):
        sys.exit(f"{path} refused the event stream")
    return client


def publishing(publish: Step, clients: list[socket.socket], receive: Callable[[socket.socket], None]) -> Step:
    """Publishes one message, and waits until every client has it."""

    def step() -> None:
        publish()
        for client in clients:
            receive(client)

    return step


def receive_order(client: socket.socket) -> None:
    while b"}]}\n\n" not in client.recv(4096):
        pass


def events(port: int) -> Step:
    clients = [event_stream(port, "/events") for _ in range(STREAMS)]
    return publishing(Request("/publish-order")(port), clients, receive_order)


def receive_text(client: socket.socket) -> None:
    """Reads up to the next text message, and answers pings."""
    while True:
        kind, length = client.recv(2, socket.MSG_WAITALL)
        payload = client.recv(length, socket.MSG_WAITALL) if length else b""
        if kind == 0x81:
            return
        client.sendall(bytes([0x8A, 0x80 | length, 0, 0, 0, 0]) + payload)


def echo(port: int) -> Step:
    client = websocket(port, "/echo")

    def step() -> None:
        client.sendall(bytes([0x81, 0x80 | 100, 0, 0, 0, 0]) + b"x" * 100)
        receive_text(client)

    return step


def broadcast(port: int) -> Step:
    clients = [websocket(port, "/listen") for _ in range(SUBSCRIBERS)]
    return publishing(Request("/publish")(port), clients, receive_text)


@contextlib.contextmanager
def redis(folder: Path) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    command = ["redis-server", "--bind", "127.0.0.1", "--port", port, "--save", ""]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as server:
        try:
            time.sleep(0.5)
            yield f"redis://127.0.0.1:{port}"
        finally:
            server.terminate()


# Each workload, who has the parts for it, and how many steps are counted.
WORKLOADS: dict[str, tuple[Workload, list[str], int]] = {
    "a real page of 35 kB, compressed": (browsing("/compressed/article"), ALL, 200),
    "the page of 50 rows, compressed": (browsing("/compressed/page"), ALL, 200),
    "a page: 50 rows in a layout": (browsing("/page"), ALL, 400),
    "the page with translations and links": (browsing("/localized"), ALL, 200),
    "the first page on askama": (browsing("/askama"), ALL, 400),
    "a form of 6 fields": (browsing("/form", FORM, "application/x-www-form-urlencoded"), ALL, 2000),
    "1 kB of JSON in and out": (browsing("/order", ORDER, "application/json"), ALL, 2000),
    "a session read behind four middleware": (browsing("/guarded", first="/count"), WITH_SESSIONS, 2000),
    "a WebSocket echo of 100 bytes": (echo, ALL, 2000),
    "a broadcast to 1,000 WebSockets": (broadcast, ALL, 20),
    "1 kB of JSON to 200 event streams": (events, ["sitelet", "axum"], 40),
}


def applications(folder: Path) -> None:
    rows = {
        label: {name: count(f"{name}-app", workload, folder, steps=steps) for name in names}
        for label, (workload, names, steps) in WORKLOADS.items()
    }
    with redis(folder) as url:
        rows["a session counter in Redis"] = {name: count(f"{name}-app", browsing("/count"), folder, [url]) for name in WITH_SESSIONS}
    table("Instructions", ALL, rows)


def medians(names: list[str], measure: Callable[[str], float]) -> dict[str, float]:
    rounds = [{name: measure(name) for name in names} for _ in range(ROUNDS)]
    return {name: statistics.median(each[name] for each in rounds) for name in names}


def microseconds_per_step(name: str, workload: Workload, folder: Path, steps: int) -> float:
    with serving(f"{name}-app", folder) as (port, pid):
        step = workload(port)
        before = processor_seconds(pid)
        for _ in range(steps):
            step()
        seconds = processor_seconds(pid) - before
        # Closes its connections, which a stopping server would wait for.
        del step
    return seconds * 1e6 / steps


def kb_per_idle_socket(name: str, folder: Path) -> float:
    with serving(f"{name}-app", folder) as (port, pid):
        clients = [websocket(port, "/echo") for _ in range(SUBSCRIBERS)]
        before = resident_kb(pid)
        clients += [websocket(port, "/echo") for _ in range(SUBSCRIBERS)]
        grown = resident_kb(pid) - before
        clients.clear()
    return grown / SUBSCRIBERS


def websockets(folder: Path) -> None:
    # The server has the first core.
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {1})
    rows = {
        "an echo of 100 bytes, server time in µs": medians(ALL, lambda name: microseconds_per_step(name, echo, folder, 30_000)),
        "a broadcast to 1,000, server time in µs": medians(ALL, lambda name: microseconds_per_step(name, broadcast, folder, 60)),
        "an idle socket, kB": {name: kb_per_idle_socket(name, folder) for name in ALL},
    }
    os.sched_setaffinity(0, cores)
    table("WebSockets", ALL, rows, digits=1)


def server_seconds(name: str, folder: Path, path: str, client: list[str], expected: str) -> float:
    """The server's processor time while a client runs, which must print `expected`."""
    with serving(name if name == "nginx" else f"{name}-app", folder) as (port, pid):
        before = processor_seconds(pid)
        report = subprocess.check_output(["taskset", "-c", "1", *client, f"http://127.0.0.1:{port}{path}"], text=True)
        if expected not in report:
            sys.exit(f"{name} failed:\n{report}")
        return processor_seconds(pid) - before


def transfers(folder: Path) -> None:
    large = folder / "large.bin"
    with large.open("wb") as file:
        for _ in range(LARGE // 1_000_000):
            file.write(os.urandom(1_000_000))
    os.sync()
    h2load = ["h2load", "--requests=200000", "--clients=16", "--max-concurrent-streams=10"]
    curl = ["curl", "--silent", "--max-time", "120"]
    download = [*curl, "--output", os.devnull, "--write-out", "%{size_download}"]
    upload = [*curl, "--form", f"file=@{large}"]
    rows = {
        "the page, µs": medians(ALL, lambda name: rate(f"{name}-app", "/page", folder)[1]),
        "text over HTTP/2, µs": medians(ALL, lambda name: server_seconds(name, folder, "/text", h2load, "200000 succeeded") * 5),
        "a 512 MB upload, ms": medians(ALL, lambda name: server_seconds(name, folder, "/upload", upload, str(LARGE)) * 1000),
        "a 512 MB download, ms": medians([*ALL, "nginx"], lambda name: server_seconds(name, folder, "/static/large.bin", download, str(LARGE)) * 1000),
    }
    large.unlink()
    table("Server time", [*ALL, "nginx"], rows, digits=1)
