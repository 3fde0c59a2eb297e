"""Posts each form of a JSON file with one library, and prints the answers as a JSON list.

usage: encoders.py LIBRARY URL FORMS
"""

import io
import json
import sys
from collections.abc import Callable
from pathlib import Path

import httpx
import requests
from werkzeug.datastructures import FileStorage, MultiDict
from werkzeug.test import encode_multipart

# A field's name, its file's name if it is a file, and its content.
Form = list[tuple[str, str | None, str]]


def with_werkzeug(url: str, form: Form) -> str:
    values: MultiDict[str, str | FileStorage] = MultiDict()
    for name, file_name, content in form:
        values.add(name, FileStorage(io.BytesIO(content.encode()), file_name) if file_name else content)
    boundary, body = encode_multipart(values)
    return httpx.post(url, content=body, headers={"content-type": f"multipart/form-data; boundary={boundary}"}, trust_env=False).text


def as_files(form: Form) -> list[tuple[str, tuple[str | None, bytes]]]:
    return [(name, (file_name, content.encode())) for name, file_name, content in form]


def with_requests(url: str, form: Form) -> str:
    with requests.Session() as session:
        session.trust_env = False
        return session.post(url, files=as_files(form)).content.decode()


def with_httpx(url: str, form: Form) -> str:
    return httpx.post(url, files=as_files(form), trust_env=False).text


LIBRARIES: dict[str, Callable[[str, Form], str]] = {"werkzeug": with_werkzeug, "requests": with_requests, "httpx": with_httpx}

if __name__ == "__main__":
    library, url, path = sys.argv[1:]
    print(json.dumps([LIBRARIES[library](url, form) for form in json.loads(Path(path).read_text())]))
