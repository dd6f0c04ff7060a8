#!/usr/bin/env python3
"""Records fresh traces of Comunica and of fedq, and scores what `fedq log` deduces from them.

Usage: record.py FEDQ FOLDER [SEED]. Traces that are in the folder already are only scored.
"""

import itertools
import json
import random
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from statistics import mean

Pattern = tuple[str, str, str]
Query = list[Pattern]

NAMESPACE = "http://campus.example/"
COMUNICA = Path(__file__).parent.parent / "comunica/run"
SIZES = {"city": 12, "school": 40, "topic": 30, "teacher": 240, "course": 400, "student": 900, "paper": 500}
# Each property with its domain, its range and the member that holds it.
PROPERTIES = {
    "in": ("school", "city", 0),
    "worksAt": ("teacher", "school", 0),
    "bornIn": ("teacher", "city", 0),
    "teaches": ("teacher", "course", 1),
    "covers": ("course", "topic", 1),
    "takes": ("student", "course", 1),
    "livesIn": ("student", "city", 0),
    "advisor": ("student", "teacher", 2),
    "author": ("paper", "teacher", 2),
    "about": ("paper", "topic", 2),
}
QUERIES = 12
CONCURRENT = 3


def iri(name: str) -> str:
    return f"<{NAMESPACE}{name}>"


def triples(dice: random.Random) -> list[list[Pattern]]:
    members: list[list[Pattern]] = [[], [], []]
    for name, (domain, range_, member) in PROPERTIES.items():
        for number in range(SIZES[domain]):
            for value in dice.sample(range(SIZES[range_]), dice.choice([1, 1, 2])):
                members[member].append((iri(f"{domain}/{number}"), iri(name), iri(f"{range_}/{value}")))
    return members


def query(dice: random.Random, data: list[Pattern]) -> Query:
    """A tree of two to four patterns that has a solution, with a constant in the first."""
    first = dice.choice(data)
    patterns: Query = [("?v0x", first[1], first[2])]
    variables = {first[0]: "?v0x"}
    size = dice.randint(2, 4)
    for _ in range(20):
        known = dice.choice(list(variables))
        used = {pattern[1] for pattern in patterns}
        edges = [edge for edge in data if known in (edge[0], edge[2]) and edge[1] not in used]
        # A walk back from a city or a topic would bring most of the data.
        if len(patterns) < size and 0 < len(edges) < 25:
            subject, predicate, value = dice.choice(edges)
            for end in (subject, value):
                variables.setdefault(end, f"?{end.split('/')[3]}{len(variables)}x")
            patterns.append((variables[subject], predicate, variables[value]))
    return patterns if len(patterns) > 1 else query(dice, data)


def text(patterns: Query) -> str:
    return "SELECT * { " + " . ".join(" ".join(pattern) for pattern in patterns) + " }"


def record(fedq: str, folder: Path, name: str, queries: list[Query]) -> None:
    """Asks the queries at once, from one address."""
    engine, interface, _ = name.split("-")
    files = ["all"] if interface == "tpf" else ["0", "1", "2"]
    servers, sources = [], []
    for file in files:
        serve = [fedq, "serve", f"{file}.nt", "--bind", "127.0.0.1:0", "--trace", f"{name}.{file}.har"]
        servers.append(subprocess.Popen(serve, cwd=folder, stderr=subprocess.PIPE, text=True))
        log = servers[-1].stderr
        assert log is not None
        sources.append(f"{interface}@" + log.readline().split()[1].replace("/sparql,", f"/{interface}"))
    if engine == "fedq":
        asking = [[fedq, "query", *sources, "--query", text(patterns)] for patterns in queries]
        clients = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for command in asking]
        assert all(client.wait() == 0 for client in clients)
    else:
        job = json.dumps([sources, [text(patterns) for patterns in queries]])
        subprocess.run([COMUNICA, "together", job], check=True)
    for server in servers:
        server.terminate()
        server.communicate()


def joins(bgps: list[Query]) -> set[frozenset[tuple[tuple[str, ...], int]]]:
    """Every pair of positions in one BGP that hold the same variable, without regard to its name."""
    found = set()
    for bgp in bgps:
        places = [(pattern, at) for pattern in bgp for at in range(3) if pattern[at].startswith("?")]
        for (a, i), (b, j) in itertools.combinations(places, 2):
            if a != b and a[i] == b[j]:
                sides = ((a, i), (b, j))
                found.add(frozenset((tuple("?" if t.startswith("?") else t for t in p), at) for p, at in sides))
    return found


def main(fedq: str, folder: Path, seed: int) -> None:
    dice = random.Random(seed)
    members = triples(dice)
    data = [triple for member in members for triple in member]
    folder.mkdir(parents=True, exist_ok=True)
    for file, held in [*enumerate(members), ("all", data)]:
        (folder / f"{file}.nt").write_text("".join(" ".join(triple) + " .\n" for triple in held))
    queries = [query(dice, data) for _ in range(QUERIES)]
    runs = {f"alone{at}": [one] for at, one in enumerate(queries)}
    runs |= {f"together{at}": queries[at : at + CONCURRENT] for at in range(0, QUERIES, CONCURRENT)}
    scores = defaultdict(list)
    for engine, interface, (run, asked) in itertools.product(["fedq", "comunica"], ["sparql", "tpf"], runs.items()):
        name = f"{engine}-{interface}-{run}"
        if not any(folder.glob(f"{name}.*.har")):
            record(fedq, folder, name, asked)
        log = [fedq, "log", *map(str, folder.glob(f"{name}.*.har")), "--format", "json"]
        bgps = json.loads(subprocess.run(log, capture_output=True, check=True).stdout)["bgps"]
        true, deduced = joins(asked), joins([[tuple(pattern) for pattern in bgp["patterns"]] for bgp in bgps])
        score = (len(true & deduced) / max(len(deduced), 1), len(true & deduced) / len(true))
        scores[engine, interface, run.rstrip("0123456789")].append(score)
        (folder / f"{name}.txt").write_text(
            "\n".join([f"{score} {[bgp['count'] for bgp in bgps]}", *map(text, asked), ""])
        )
    for kind, pairs in scores.items():
        print(*kind, " / ".join(f"{mean(column):.2f}" for column in zip(*pairs, strict=True)), sep=" | ")


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).resolve()), Path(sys.argv[2]), int(sys.argv[3]) if len(sys.argv) > 3 else 1)
