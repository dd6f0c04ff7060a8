#!/usr/bin/env python3
"""Follows the manual as a reader would, and fails if a command prints something else than the page shows.

The pages are followed in order, in one empty folder:

- A block after a line that ends in "as `NAME`:" is saved under that name.
- A `diff` block is applied to `src/main.rs`.
- In a `console` block, each line that starts with "$ " is run. The lines below it are its output.

Servers listen on free ports in place of those that a page names, and local imitations stand in for
public services. Times are not compared.
"""

import argparse
import difflib
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from pages import ROOT, Block, blocks

GUIDES = ["tutorial", "troubleshooting", "recipes", "extending", "identity", "provenance", "replicas", "tables", "explore"]
PAGES = ["README.md", *(f"docs/{guide}.md" for guide in GUIDES)]
EXAMPLES = ["quickstart", "own_cost_model"]
IMITATIONS = {
    "https://query.wikidata.org/sparql": "wikidata.ttl",
    "https://query-scholarly.wikidata.org/sparql": "wikidata-scholarly.ttl",
    "https://dbpedia.org/sparql": "dbpedia.ttl",
    "https://sparql.uniprot.org/sparql": "uniprot.ttl",
}
# What the tutorial's Cargo.toml lists.
DEPENDENCIES = ["fedexec", "tokio"]
PROGRAM = "src/main.rs"
ADDRESS = re.compile(r"127\.0\.0\.1:\d+")
# Ephemeral ports have five digits, and those that the pages choose have four.
VARYING = re.compile(r'[\d.]+ m?s\b|(?<=seconds": )[\d.e-]+|(?<=127\.0\.0\.1:)\d{5}')
REMOTE_MEMBER = re.compile(r'(?:@|url = "|::new\("|SERVICE <)(https?://(?!127\.0\.0\.1:)[^\s">]+)')
PATIENCE_SECONDS = 300


class PageError(Exception):
    """A step of a page cannot be followed."""


def build() -> dict[str, Path]:
    """Builds `fedq` and the examples. Gives each program and library by its name."""
    command = [os.environ.get("CARGO", "cargo"), "build", "--workspace", "--message-format=json-render-diagnostics"]
    # The tests have built the other crates in this profile already.
    command += ["--profile=test", "--bin=fedq", *(f"--example={name}" for name in EXAMPLES)]
    output = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
    messages = [json.loads(line) for line in output.splitlines()]
    return {
        message["target"]["name"]: Path(message["executable"] or message["filenames"][0])
        for message in messages
        if message["reason"] == "compiler-artifact"
    }


class Reader:
    """A reader's folder, and the servers that they have started."""

    def __init__(self, artifacts: dict[str, Path], cleanup: ExitStack) -> None:
        self.artifacts = artifacts
        self.cleanup = cleanup
        self.folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        self.real_addresses: dict[str, str] = {}
        self.last_status = 0
        for url, file in IMITATIONS.items():
            address, _ = self.start_server([str(ROOT / "testbed/imitations" / file)])
            self.real_addresses[url] = f"http://{address}/sparql"

    def start_server(self, arguments: list[str]) -> tuple[str, str]:
        """Gives the server's address, and the line with which it says that it is ready."""
        command = [str(self.artifacts["fedq"]), "serve", *arguments, "--bind", "127.0.0.1:0"]
        server = subprocess.Popen(command, cwd=self.folder, stderr=subprocess.PIPE, text=True)
        self.cleanup.enter_context(server)
        self.cleanup.callback(server.kill)
        greeting = server.stderr.readline() if server.stderr else ""
        address = ADDRESS.search(greeting)
        if not address:
            raise PageError(f"the server did not start: {greeting}")
        return address[0], greeting

    def with_real_addresses(self, text: str) -> str:
        for shown, real in self.real_addresses.items():
            text = text.replace(shown, real)
        if remote := REMOTE_MEMBER.search(text):
            raise PageError(f"{remote[1]} has no local imitation")
        return text

    def with_shown_addresses(self, text: str) -> str:
        for shown, real in self.real_addresses.items():
            text = text.replace(real, shown)
        return text

    def save(self, name: str, text: str) -> None:
        file = self.folder / name
        file.parent.mkdir(exist_ok=True)
        file.write_text(self.with_real_addresses(text))

    def apply_diff(self, diff: str) -> None:
        lines = diff.splitlines()
        old = "".join(f"{line[1:]}\n" for line in lines if not line.startswith("+"))
        new = "".join(f"{line[1:]}\n" for line in lines if not line.startswith("-"))
        program = self.with_shown_addresses((self.folder / PROGRAM).read_text())
        if program.count(old) != 1:
            raise PageError(f"the diff fits {program.count(old)} places of {PROGRAM}")
        self.save(PROGRAM, program.replace(old, new))

    def run(self, command: str) -> str:
        """Gives all that the command prints."""
        command = self.with_real_addresses(command)
        if server := re.fullmatch(r"fedq serve (.*) --bind (\S+) &", command):
            self.real_addresses[server[2]], output = self.start_server(shlex.split(server[1]))
        elif example := re.fullmatch(r"cargo run .*--example (\w+)", command):
            output = self.shell(shlex.quote(str(self.artifacts[example[1]])))
        elif command == "cargo run --quiet":
            output = self.shell(f"{self.compile_command()} && ./program")
        else:
            output = self.shell(command)
        return self.with_shown_addresses(output)

    def compile_command(self) -> str:
        """Links to the workspace's libraries, which Cargo would build again for a new project."""
        libraries = [f"--extern={name}={self.artifacts[name]}" for name in DEPENDENCIES]
        search_path = f"dependency={self.artifacts['fedq'].parent / 'deps'}"
        return shlex.join(["rustc", "--edition=2024", PROGRAM, "-o", "program", "-L", search_path, *libraries])

    def shell(self, command: str) -> str:
        path = f"{self.artifacts['fedq'].parent}{os.pathsep}{os.environ['PATH']}"
        done = subprocess.run(
            ["bash", "-c", f"(exit {self.last_status}); {command}"],
            cwd=self.folder,
            env={**os.environ, "PATH": path},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=PATIENCE_SECONDS,
        )
        self.last_status = done.returncode
        return done.stdout

    def follow(self, block: Block) -> str:
        """Does what the block says. Gives the body that it should have."""
        if name := re.search(r"as `([^`]+)`:$", block.introduction):
            self.save(name[1], block.body)
        elif block.language == "diff":
            self.apply_diff(block.body)
        elif block.language == "console":
            commands = re.findall(r"^\$ ((?:.*\\\n)*.*)", block.body, re.MULTILINE)
            return "".join(f"$ {command}\n{self.run(command)}" for command in commands)
        return block.body


def comparable(output: str) -> list[str]:
    return [VARYING.sub("…", line).rstrip() for line in output.splitlines()]


def check(reader: Reader, page: str, should_write: bool) -> bool:
    text = (ROOT / page).read_text()
    if not any(block.language == "console" for block in blocks(text)):
        raise PageError(f"{page} has no commands")
    stale: list[tuple[Block, str]] = []
    for block in blocks(text):
        try:
            real = reader.follow(block)
        except PageError as error:
            raise PageError(f"{page}:{block.line}: {error}") from None
        if comparable(real) != comparable(block.body):
            stale.append((block, real))
            place = f"{page}:{block.line}"
            print(*difflib.unified_diff(comparable(block.body), comparable(real), place, "real", lineterm=""), sep="\n")
    if should_write:
        for block, real in reversed(stale):
            text = text[: block.span[0]] + real + text[block.span[1] :]
        (ROOT / page).write_text(text)
    return not stale


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--write", action="store_true", help="put the real output into the pages")
    should_write: bool = parser.parse_args().write
    with ExitStack() as cleanup:
        try:
            reader = Reader(build(), cleanup)
            are_current = [check(reader, page, should_write) for page in PAGES]
        except PageError as error:
            print(error, file=sys.stderr)
            return 1
    return 0 if should_write or all(are_current) else 1


if __name__ == "__main__":
    sys.exit(main())
