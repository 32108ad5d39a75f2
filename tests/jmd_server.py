"""A loopback stand-in for the Japanese Mortality Database, which serves simulated files."""

import threading
import time
from collections import Counter
from contextlib import contextmanager
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from mortflow.data.japan import PREFECTURES
from panels import hmd_text, panel


@cache
def served(years, first_age):
    cube = panel(PREFECTURES, years, slice(first_age, 100))
    files = {
        f"/simulated/{number:02}/STATS/{kind}_1x1.txt": hmd_text(cube, name, kind).encode()
        for number, name in enumerate(PREFECTURES, start=1)
        for kind in ("Mx", "Exposures")
    }
    return cube, files


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        with server.lock:
            server.requests[self.path] += 1
            server.open += 1
            server.most_open = max(server.most_open, server.open)
            faults = server.faults.get(self.path)
            fault = faults.pop(0) if faults else None
        time.sleep(1 if fault == "slow" else 0.003)
        body = b"<!DOCTYPE html><html>Maintenance</html>" if fault == "html" else server.files[self.path]
        with server.lock:
            server.open -= 1
        if fault == "slow":
            return
        self.send_response(fault if isinstance(fault, int) else 200)
        if fault == 429:
            self.send_header("Retry-After", "1")
        if fault != "cut without a length":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) * 3 // 4] if str(fault).startswith("cut") else body)

    def log_message(self, *_):
        pass


@contextmanager
def jmd_server(years=(2000, 2001), first_age=90):
    """`faults` maps a path to what its next requests meet: a status, 'html', 'slow', or 'cut…'."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.cube, files = served(years, first_age)
    server.files, server.faults, server.requests = dict(files), {}, Counter()
    server.lock, server.open, server.most_open = threading.Lock(), 0, 0
    server.url = f"http://127.0.0.1:{server.server_port}/simulated"
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()
