#!/usr/bin/env python3
"""Times a million rows from one endpoint to pandas, beside SPARQLWrapper.

Usage: million_rows.py FEDQ. A proxy repeats the answers of `fedq serve` from memory, so the server is not the limit.
"""

import json
import re
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import Request, urlopen

ROWS = 1_000_000
QUERY = "SELECT * { ?who <urn:name> ?name ; <urn:born> ?year }"


def with_fedq(url: str) -> int:
    import fedq

    return int(fedq.Engine(f"sparql@{url}").select(QUERY).to_pandas()["year"].sum())


def with_sparqlwrapper(url: str) -> int:
    import pandas
    from SPARQLWrapper import JSON, SPARQLWrapper

    client = SPARQLWrapper(url, returnFormat=JSON)
    client.setQuery(QUERY)
    bindings = client.queryAndConvert()["results"]["bindings"]
    frame = pandas.DataFrame([{name: cell["value"] for name, cell in row.items()} for row in bindings])
    return int(frame["year"].astype("int64").sum())


def replaying(origin: str) -> ThreadingHTTPServer:
    """A proxy that asks the real server each question once, and from then on repeats its answer."""
    answers: dict[tuple[str, str, bytes], tuple[list[tuple[str, str]], bytes]] = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            key = (self.path, self.headers["accept"], self.rfile.read(int(self.headers["content-length"] or 0)))
            if key not in answers:
                headers = {"accept": key[1], "content-type": self.headers["content-type"] or ""}
                with urlopen(Request(origin + self.path, key[2] or None, headers)) as response:
                    kept = [
                        header for header in response.getheaders() if re.match("(?i)content-type|server", header[0])
                    ]
                    answers[key] = (kept, response.read())
            kept, body = answers[key]
            self.send_response_only(200)
            for name, value in [*kept, ("content-length", str(len(body)))]:
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_GET

    return ThreadingHTTPServer(("127.0.0.1", 0), Handler)


def compare(fedq: str) -> None:
    people = (
        f'<http://example.org/person/{n}> <urn:name> "Person {n}" ; <urn:born> {1900 + n % 100} .' for n in range(ROWS)
    )
    command = [fedq, "serve", "-", "--bind", "127.0.0.1:0"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        assert server.stdin and server.stderr
        server.stdin.writelines(people)
        server.stdin.close()
        proxy = replaying(server.stderr.readline().split()[1].removesuffix("/sparql,"))
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        print("| Client | Seconds | Peak MB |\n|---|---|---|")
        try:
            for client in ("fedq", "sparqlwrapper"):
                job = [sys.executable, __file__, client, f"http://127.0.0.1:{proxy.server_port}/sparql"]
                # The first run only fills the proxy.
                seconds, megabytes = min([json.loads(subprocess.check_output(job)) for _ in range(4)][1:])
                print(f"| {client} | {seconds:.2f} | {megabytes} |")
        finally:
            server.kill()


def measure(client: str, url: str) -> None:
    import pandas  # noqa: F401

    start = time.perf_counter()
    total = {"fedq": with_fedq, "sparqlwrapper": with_sparqlwrapper}[client](url)
    seconds = time.perf_counter() - start
    assert total == sum(1900 + n % 100 for n in range(ROWS))
    with open("/proc/self/status") as status:
        peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    print(json.dumps([seconds, peak // 1000]))


if __name__ == "__main__":
    compare(sys.argv[1]) if len(sys.argv) == 2 else measure(*sys.argv[1:])
