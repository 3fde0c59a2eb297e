"""Clients that try to exhaust a server on loopback, for `tests/soak`. Each stops at a set time or count."""

import asyncio
import contextlib
import gzip
import re
import resource
import struct
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable

BODY_LEN, MOST_ROUNDS, PAUSE = 10_000_000, 200, 1.0
FILLER = bytes(16_384)
DATA, HEADERS, RESET, SETTINGS, WINDOW_UPDATE = 0, 1, 3, 4, 8
NESTED = "".join(f"k{n}{'[x]' * 30}=1&" for n in range(10_000)).encode()
RAW_VALUE = b'{"$serde_json::private::RawValue":"[' + b"[0]," * 2_400_000 + b'[0]]"}'
UPLOAD = b"--X\r\nContent-Disposition: form-data; name=a; filename=a\r\n\r\n" + bytes(BODY_LEN) + b"\r\n--X--"
TINY_OBJECTS = b'{"x":[' + b'{"":0},' * 1_400_000 + b'0],"title":1}'
COMPRESSED_OBJECTS, BOMB, EMPTY_MEMBERS = gzip.compress(TINY_OBJECTS), gzip.compress(bytes(9_900_000)), gzip.compress(b"") * 495_000
FORM = "application/x-www-form-urlencoded"
COSTLY_FORMS: dict[str, bytes] = {
    "JSON for a choice": b"size=[" + b"[0]," * 2_475_000 + b"0]",
    "dashes for a date": b"date=" + b"-" * 9_900_000,
    "colons for a time": b"time=" + b":" * 9_900_000,
    "dots for a number": b"price=" + b"." * 9_900_000,
    "quotes to show again": b"note=" + b'"' * 9_900_000,
}
# 15 kB, which is too small to count in the budget for bodies.
UNRULED_MEMBERS = ("address[zip]=1" + "".join(f"&address[k{n}]{'[x]' * 30}=1" for n in range(142))).encode()
# The most that a form takes when it is shown again.
MAX_REPLY_LEN = 7 << 20
# What the server answered to each kind of client.
Tally = Counter[str]


@contextlib.asynccontextmanager
async def connection(port: int) -> AsyncIterator[tuple[asyncio.StreamReader, asyncio.StreamWriter]]:
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    try:
        yield reader, writer
    finally:
        writer.transport.abort()


def head(method: str, path: str, *headers: str) -> bytes:
    return "\r\n".join([f"{method} {path} HTTP/1.1", "Host: localhost", *headers, "", ""]).encode()


async def status(reader: asyncio.StreamReader) -> str:
    reply = (await reader.readuntil(b"\r\n\r\n")).decode()
    length = re.search(r"content-length: (\d+)", reply, re.IGNORECASE)
    if length and int(length[1]) > MAX_REPLY_LEN:
        return f"{reply[9:12]} of {length[1]} bytes"
    return reply[9:12]


async def send(writer: asyncio.StreamWriter, data: bytes) -> None:
    for start in range(0, len(data), 1 << 18):
        writer.write(data[start : start + (1 << 18)])
        await writer.drain()


async def unfinished_post(port: int, tally: Tally) -> None:
    async with connection(port) as (reader, writer):
        writer.write(head("POST", "/echo", f"Content-Length: {BODY_LEN}"))
        for _ in range((BODY_LEN - 1) // (16 * len(FILLER))):
            await send(writer, FILLER * 16)
        tally[f"unfinished post {await status(reader)}"] += 1
        await asyncio.sleep(5 * PAUSE)


def frame(kind: int, flags: int, stream: int, payload: bytes) -> bytes:
    return len(payload).to_bytes(3, "big") + struct.pack(">BBI", kind, flags, stream) + payload


async def unfinished_streams(port: int, tally: Tally) -> None:
    """One HTTP/2 connection with 100 posts, each of which stops just short of its end."""
    async with connection(port) as (reader, writer):
        writer.write(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(SETTINGS, 0, 0, b""))
        # In HPACK: POST, http, and the path and the content length as plain text.
        block = b"\x83\x86\x04\x05/echo\x0f\x0d\x08" + str(BODY_LEN).encode()
        left = {stream: (BODY_LEN - 1) // len(FILLER) for stream in range(1, 200, 2)}
        windows = dict.fromkeys([0, *left], 65_535)
        writer.writelines(frame(HEADERS, 4, stream, block) for stream in left)
        while left:
            for stream in list(left):
                while left[stream] and min(windows[0], windows[stream]) >= len(FILLER):
                    writer.write(frame(DATA, 0, stream, FILLER))
                    left[stream] -= 1
                    windows[0] -= len(FILLER)
                    windows[stream] -= len(FILLER)
            await writer.drain()
            start = await reader.readexactly(9)
            kind, flags, stream = struct.unpack(">BBI", start[3:])
            payload = await reader.readexactly(int.from_bytes(start[:3], "big"))
            if kind == WINDOW_UPDATE:
                windows[stream] += int.from_bytes(payload, "big")
            elif kind == SETTINGS and not flags:
                writer.write(frame(SETTINGS, 1, 0, b""))
                window = dict(struct.iter_unpack(">HI", payload)).get(4, 65_535)
                windows.update({each: windows[each] + window - 65_535 for each in left})
            elif kind in (HEADERS, RESET) and left.pop(stream, None) is not None:
                tally["HTTP/2 post ended by the server"] += 1


async def unread_pings(port: int, tally: Tally) -> None:
    async with connection(port) as (reader, writer):
        upgrade = ["Connection: upgrade", "Upgrade: websocket", "Sec-WebSocket-Version: 13"]
        writer.write(head("GET", "/socket", *upgrade, "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA=="))
        tally[f"pings {await status(reader)}"] += 1
        megabyte = (b"\x89\xfd" + bytes(129)) * 8000
        for _ in range(2000):
            await send(writer, megabyte)


async def post(port: int, path: str, media: str, body: bytes) -> str:
    coding = "gzip" if body.startswith(b"\x1f\x8b") else "identity"
    headers = [f"Content-Type: {media}", f"Content-Encoding: {coding}", f"Content-Length: {len(body)}"]
    async with connection(port) as (reader, writer):
        await send(writer, head("POST", path, *headers) + body)
        return await status(reader)


async def swelling_bodies(port: int, tally: Tally) -> None:
    for name, path, media, body in [
        ("nested fields", "/validate", FORM, NESTED),
        ("reserved key", "/validate", "application/json", RAW_VALUE),
        ("file to a sign-in form", "/sign-in", "multipart/form-data; boundary=X", UPLOAD),
        ("typed operation", "/api/notes", "application/json", TINY_OBJECTS),
        ("typed operation", "/api/notes", "application/json", COMPRESSED_OBJECTS),
        ("empty members", "/text", "text/plain", EMPTY_MEMBERS),
    ]:
        answer = await post(port, path, media, body)
        tally[f"{name} {answer}"] += 1


async def costly_forms(port: int, tally: Tally) -> None:
    for name, body in COSTLY_FORMS.items():
        answer = await post(port, "/order", FORM, gzip.compress(body))
        tally[f"{name} {answer}"] += 1


async def waiting_form(port: int, tally: Tally) -> None:
    answer = await post(port, "/slow-order", FORM, UNRULED_MEMBERS)
    tally[f"waiting form {answer}"] += 1


async def inflating_body(port: int, tally: Tally) -> None:
    answer = await post(port, "/text", "text/plain", BOMB)
    tally[f"inflating body {answer}"] += 1


async def kept_connection(port: int, tally: Tally) -> None:
    async with connection(port) as (reader, writer):
        writer.write(head("GET", "/hello/crowd"))
        tally[f"kept connection {await status(reader)}"] += 1
        await reader.read()
        await asyncio.sleep(5 * PAUSE)


async def repeat(client: Callable[[int, Tally], Awaitable[None]], port: int, tally: Tally) -> None:
    for _ in range(MOST_ROUNDS):
        with contextlib.suppress(ConnectionError, asyncio.IncompleteReadError):
            await client(port, tally)
        await asyncio.sleep(PAUSE)


def send_forms(port: int, seconds: float) -> Tally:
    """Sends each costly form once while 40 others wait, and gives what they were answered."""
    tally = Tally()
    clients = [costly_forms] + [waiting_form] * 40

    async def run() -> None:
        await asyncio.wait_for(asyncio.gather(*(client(port, tally) for client in clients)), seconds)

    asyncio.run(run())
    return tally


def besiege(port: int, seconds: float) -> Tally:
    """Runs all the other clients together, and gives what they were answered."""
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    tally = Tally()
    clients = [unfinished_streams, unread_pings, swelling_bodies]
    clients += [inflating_body] * 40 + [unfinished_post] * 100 + [kept_connection] * 2000

    async def run() -> None:
        with contextlib.suppress(asyncio.TimeoutError):
            await asyncio.wait_for(asyncio.gather(*(repeat(client, port, tally) for client in clients)), seconds)

    asyncio.run(run())
    return tally
