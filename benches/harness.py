"""Runs one server at a time on loopback, and measures it."""

import contextlib
import http.client
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PEERS = ROOT / "benches/peers"
NGINX = """daemon off; master_process off; pid pid; events {{ worker_connections 1024; }}
http {{ access_log off; sendfile on; tcp_nopush on; keepalive_requests 100000000; open_file_cache max=16;
  client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
  server {{ listen 127.0.0.1:{port}; location /static/ {{ alias {folder}/; }}
    location = /text {{ return 200 "Hello, world!"; }} }} }}"""

# Does its work once, on a connection that it keeps.
Step = Callable[[], None]
# Gives such a step for the server on a port.
Workload = Callable[[int], Step]


@contextlib.contextmanager
def serving(name: str, folder: Path, arguments: Sequence[str] = (), under: Sequence[str] = ()) -> Iterator[tuple[int, int]]:
    """Runs one server, and gives its port and process id."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port: int = probe.getsockname()[1]
    command = [str(PEERS / "target/release" / name), str(port), str(folder), *arguments]
    if name == "nginx":
        (folder / "nginx.conf").write_text(NGINX.format(port=port, folder=folder))
        command = [shutil.which("nginx") or "/usr/sbin/nginx", "-e", "stderr", "-p", str(folder), "-c", "nginx.conf"]
    server = subprocess.Popen(["taskset", "-c", "0", *under, *command], stdout=subprocess.DEVNULL)
    try:
        for _ in range(6000):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            if server.poll() is not None:
                sys.exit(f"{name} ended before it listened")
            time.sleep(0.05)
        yield port, server.pid
    finally:
        server.terminate()
        server.wait(60)


@dataclass
class Request:
    """A workload of one request, which keeps the session cookie that it is given."""

    path: str
    body: bytes | None = None
    headers: dict[str, str] = field(default_factory=dict)
    # Is asked for once beforehand.
    first: str | None = None

    def __call__(self, port: int) -> Step:
        client, headers = http.client.HTTPConnection("127.0.0.1", port, timeout=60), dict(self.headers)

        def send(path: str = self.path) -> None:
            client.request("POST" if self.body else "GET", path, self.body, headers)
            response = client.getresponse()
            response.read()
            if response.status != 200:
                sys.exit(f"{path} answered {response.status}")
            if cookie := response.getheader("set-cookie"):
                headers["cookie"] = "; ".join(filter(None, [self.headers.get("cookie"), cookie.split(";")[0]]))

        if self.first:
            send(self.first)
        return send


def count(name: str, workload: Workload, folder: Path, arguments: Sequence[str] = (), steps: int = 2000) -> float:
    """User-space instructions per step, once half as many have warmed the server."""
    profile = folder / "profile"
    callgrind = ["valgrind", "-q", "--tool=callgrind", "--instr-atstart=no", f"--callgrind-out-file={profile}"]
    with serving(name, folder, arguments, callgrind) as (port, pid):
        step = workload(port)
        for times, order in [(steps // 4, "--instr=on"), (steps // 4, "--zero"), (steps, "--dump")]:
            for _ in range(times):
                step()
            subprocess.run(["callgrind_control", order, str(pid)], check=True, capture_output=True)
        # Closes its connections, which a stopping server would wait for.
        del step
    total = re.search(r"^totals: (\d+)", profile.with_suffix(".1").read_text(), re.MULTILINE)
    assert total, "callgrind wrote no total"
    return int(total[1]) / steps


def processor_seconds(pid: int) -> float:
    """The time that a process has run, in all its threads and in the kernel."""
    return sum(map(int, Path(f"/proc/{pid}/stat").read_text().split()[13:15])) / os.sysconf("SC_CLK_TCK")


def resident_kb(pid: int) -> int:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0])


def rate(name: str, path: str, folder: Path, options: Sequence[str] = (), duration: int = 3) -> tuple[float, float]:
    """Requests per second under wrk for so many seconds, and the server's processor time for each, in microseconds."""
    with serving(name, folder) as (port, pid):
        wrk = ["taskset", "-c", "1", "wrk", "-t1", "-c64", f"-d{duration}s", *options, f"http://127.0.0.1:{port}{path}"]
        report = subprocess.run(wrk, check=True, capture_output=True, text=True).stdout
        seconds = processor_seconds(pid)
    if "Non-2xx" in report or "Socket errors" in report:
        sys.exit(f"{name} failed requests:\n{report}")
    requests = int(report.split(" requests in")[0].split()[-1])
    return float(report.split("Requests/sec:")[1].split()[0]), seconds * 1e6 / requests


def table(title: str, columns: Sequence[str], rows: dict[str, dict[str, float]], digits: int = 0) -> None:
    """Prints each figure, with the first column's as a ratio to it."""
    print(f"\n| {title} | " + " | ".join(columns) + " |\n|---|" + "---:|" * len(columns))
    for label, row in rows.items():
        cells = [f"{row[name]:,.{digits}f}" if name in row else "" for name in columns]
        ratios = [f" ({row[columns[0]] / row[name]:.2f})" if name in row else "" for name in columns[1:]]
        print(f"| {label} | " + " | ".join(a + b for a, b in zip(cells, ["", *ratios])) + " |", flush=True)
