import os
import re
import socket
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
FEDQ = Path(os.environ.get("FEDQ", ROOT / "target/debug/fedq")).resolve()


@pytest.fixture
def serve(tmp_path):
    """Publishes Turtle as an endpoint, and gives its URL."""
    servers = []

    def start(turtle):
        file = tmp_path / f"served{len(servers)}.ttl"
        file.write_text(f"PREFIX : <http://example.org/> {turtle}")
        command = [FEDQ, "serve", file, "--bind", "127.0.0.1:0"]
        servers.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        return re.search(r"http\S+/sparql", servers[-1].stderr.readline())[0]

    yield start
    for server in servers:
        server.kill()
        server.communicate()


@pytest.fixture
def silent():
    """A server that takes connections and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(30)
        yield listener
