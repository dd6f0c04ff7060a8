import asyncio
import datetime
import doctest
import io
import logging
import os
import re
import signal
import subprocess
import threading
from decimal import Decimal
from types import SimpleNamespace

import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest
from conftest import FEDQ, ROOT

import fedq

PREFIXES = {"": "http://example.org/"}
ALL = "SELECT * { ?s ?p ?o }"


def url(listener):
    return f"sparql@http://127.0.0.1:{listener.getsockname()[1]}/sparql"


def column(cells):
    return fedq.Engine().query(f"SELECT ?x {{ VALUES ?x {{ {cells} }} }}")


@pytest.mark.parametrize("frame", [pandas.DataFrame, polars.DataFrame, pyarrow.table])
def test_an_endpoint_a_file_and_a_frame_are_joined(serve, tmp_path, frame):
    (tmp_path / "names.nt").write_text('<http://example.org/ann> <http://example.org/name> "Ann" .')
    scores = frame({"id": ["ann", "bob", "eve"], "score": [7, None, 9]})
    table = fedq.Table(scores, subject=":{id}", classes=":Player", columns={"score": ":score"})
    engine = fedq.Engine(
        [serve(":ann :born 1990 . :bob :born 1980 ."), tmp_path / "names.nt", table], prefixes=PREFIXES
    )
    result = engine.query("SELECT ?name ?year ?score { ?who a :Player ; :name ?name ; :born ?year ; :score ?score }")
    assert list(result) == [{"name": "Ann", "year": 1990, "score": 7}]
    assert result.report.complete and len(result.report.members) == 3


def test_a_missing_key_costs_only_its_row():
    table = fedq.Table(pandas.DataFrame({"id": [1, None], "n": [7, 8]}), subject=":{id}", columns={"n": ":n"})
    assert list(fedq.Engine(table, prefixes=PREFIXES).query("SELECT ?n { :1 :n ?n }")) == [{"n": 7}]


def test_a_frame_that_arrow_cannot_hold_is_refused_by_name():
    with pytest.raises(fedq.ConfigError, match="member table: .*junk"):
        fedq.Engine(pandas.DataFrame({"junk": [1, "a"]}))


def test_bare_frames_keep_their_rows_apart():
    engine = fedq.Engine([pandas.DataFrame({"a": [1]}), polars.DataFrame({"a": [1]})])
    assert engine.members == ["table", "table2"]
    assert len(engine.query("SELECT * { ?row <urn:column:a> 1 }").to_polars()) == 2


@pytest.mark.parametrize(
    ("cells", "arrow_type", "values"),
    [
        ("UNDEF 9007199254740993 UNDEF", "int64", [None, 9007199254740993, None]),
        ("1 UNDEF 2.5 1e1", "double", [1, None, 2.5, 10]),
        ("9007199254740993 2.5", "large_string", ["9007199254740993", "2.5"]),
        ("99999999999999999999 1", "decimal128(38, 0)", [Decimal("99999999999999999999"), 1]),
        ("true UNDEF", "bool", [True, None]),
        ("'1818-01-01Z'^^xsd:date", "date32[day]", [datetime.date(1818, 1, 1)]),
        ("'1960-01-01T10:00:00'^^xsd:dateTime", "timestamp[us]", [datetime.datetime(1960, 1, 1, 10)]),
        (
            "'2020-01-01T10:00:00+02:00'^^xsd:dateTime",
            "timestamp[us, tz=UTC]",
            [datetime.datetime(2020, 1, 1, 8, tzinfo=datetime.timezone.utc)],
        ),
        ("1 'a'@en <urn:x>", "large_string", ["1", "a", "urn:x"]),
        ("'2020-02-30'^^xsd:date '2020-02-03'^^xsd:date", "large_string", ["2020-02-30", "2020-02-03"]),
    ],
)
def test_columns_have_real_types(cells, arrow_type, values):
    table = column(cells).to_arrow()
    assert (str(table.schema.field("x").type), table["x"].to_pylist()) == (arrow_type, values)


def test_pandas_keeps_integers_and_old_dates_and_terms_stay_whole():
    assert column("1 UNDEF").to_pandas()["x"].dtype == "Int64"
    assert column("'-0500-03-01'^^xsd:date").to_pandas()["x"].dt.year[0] == -500
    assert column("'a'@en <urn:x>").to_polars(terms=True)["x"].to_list() == ['"a"@en', "<urn:x>"]


def test_the_command_writes_the_same_table(tmp_path):
    (tmp_path / "a.ttl").write_text("<urn:a> <urn:p> 1 , 2 .")
    expected = fedq.Engine(tmp_path / "a.ttl").query(ALL).to_arrow()
    for name, read in [
        ("parquet", pyarrow.parquet.read_table),
        ("arrow", lambda file: pyarrow.ipc.open_file(file).read_all()),
    ]:
        written = subprocess.check_output([FEDQ, "query", tmp_path / "a.ttl", "--query", ALL, "--format", name])
        assert read(io.BytesIO(written)) == expected


def test_each_reading_gives_the_whole_answer():
    result = column(" ".join(map(str, range(3000))))
    assert next(iter(result)) == {"x": 0}
    assert len(result.to_pandas()) == len(list(result)) == 3000


def test_ask_graphs_and_parameters(serve):
    engine = fedq.Engine(serve(":a :n 1 ; :label 'x'@en . :b :n 2 . :c :n 3 ."), prefixes=PREFIXES)
    assert (
        engine.query("ASK { ?s :label ?l }", {"l": fedq.Literal("x", "en"), "s": fedq.IRI(PREFIXES[""] + "a")}) is True
    )
    assert engine.query("ASK { ?s :label ?l }", {"l": "' } UNION { ?s ?p ?o } #"}) is False
    assert len(engine.query("SELECT * { ?s :n ?n }", {"n": pandas.Series([1, 3, 3])}).to_pandas()) == 2
    with pytest.raises(fedq.QueryError, match="parameter n"):
        engine.query("SELECT * { ?s :n ?n }", {"n": [1, None]})
    graph = engine.query("CONSTRUCT WHERE { ?s :label ?o }")
    assert graph.serialize("ntriples") == '<http://example.org/a> <http://example.org/label> "x"@en .\n'
    assert all("label" in graph.serialize(name) for name in ("turtle", "rdfxml", "jsonld"))


def test_identity_provenance_explain_and_explore(serve, tmp_path):
    members = [serve(":a :p 1 ; <http://www.w3.org/2002/07/owl#sameAs> :b ."), serve(":b :q 2 .")]
    file = tmp_path / "federation.toml"
    file.write_text("".join(f"[[member]]\nname = 'm{at}'\nurl = '{url}'\n" for at, url in enumerate(members)))
    engine = fedq.Engine.from_file(file, prefixes=PREFIXES, same_as=True, provenance="from")
    [row] = engine.query("SELECT ?x ?y { ?s :p ?x ; :q ?y }")
    assert (row["x"], row["y"]) == (1, 2) and "m0" in row["from"] and "m1" in row["from"]
    assert "Plan" in str(engine.explain(ALL)) and engine.explain(ALL, analyze=True).data["actual"]["rows"] > 0
    assert [(link["from"], link["to"]) for link in engine.explore().data["links"]] == [("m0", "m1")]


def test_failures_have_kinds_and_name_the_member(serve, silent):
    healthy = serve(":a :p 1 .")
    gone = healthy.replace("/sparql", "/gone")
    with pytest.raises(fedq.QueryError, match="line 1"):
        fedq.Engine().query("SELECT")
    with pytest.raises(fedq.ConfigError, match="missing.ttl"):
        fedq.Engine("missing.ttl")
    with pytest.raises(fedq.MemberError) as failure:
        fedq.Engine(f"sparql@{gone}").query(ALL).to_pandas()
    assert (failure.value.member, failure.value.status) == (gone, 404)
    with pytest.raises(TimeoutError, match="still waiting for http"):
        fedq.Engine(url(silent)).query(ALL, timeout=0.2)
    partial = fedq.Engine([healthy, f"sparql@{gone}"], on_error="partial")
    for read in (list, fedq.Result.to_polars, lambda result: next(iter(result))):
        with pytest.warns(fedq.IncompleteWarning, match="gone"):
            read(partial.query(ALL))


def test_ctrl_c_stops_a_query_while_other_threads_run(silent):
    # A process that was started in the background ignores the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    connections = []

    def interrupt():
        connections.append(silent.accept()[0])
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        fedq.Engine(url(silent)).query(ALL)
    read_until_closed(connections[0])


def read_until_closed(connection):
    with connection:
        connection.settimeout(5)
        while connection.recv(65536):
            pass


def test_async_use_and_cancellation(silent):
    async def main():
        result = await fedq.Engine().query_async("SELECT ?x { VALUES ?x { 1 2 } }")
        assert [row["x"] async for row in result] == [1, 2]
        assert len((await result.load()).to_pandas()) == 2
        task = asyncio.create_task(fedq.Engine(url(silent)).query_async(ALL))
        connection, _ = await asyncio.to_thread(silent.accept)
        task.cancel()
        await asyncio.to_thread(read_until_closed, connection)
        assert task.cancelled()

    asyncio.run(main())


def test_requests_are_logged_without_credentials(serve, caplog):
    caplog.set_level(logging.DEBUG, "fedq")
    list(fedq.Engine(serve(":a :p 1 .").replace("://", "://ann:sesame@")).query(ALL))
    assert "status 200" in caplog.text and "1 rows from" in caplog.text and "sesame" not in caplog.text


def test_a_notebook_shows_markup_as_text_and_a_bar_while_it_waits(silent, monkeypatch):
    import IPython.display

    page = column("'<img src=x>'")._repr_html_()
    assert "&lt;img src=x&gt;" in page and "<img" not in page
    shown = []
    handle = SimpleNamespace(update=lambda markup: shown.append(markup.data))
    monkeypatch.setattr(IPython, "get_ipython", lambda: SimpleNamespace(kernel=None))
    monkeypatch.setattr(IPython.display, "display", lambda markup, display_id: handle.update(markup) or handle)
    with pytest.raises(fedq.QueryTimeout):
        fedq.Engine(url(silent), timeout=2).query(ALL)
    assert shown[0].startswith("<progress>") and shown[-1] == ""


def test_the_manual_shows_real_output(serve, tmp_path, monkeypatch):
    page = (ROOT / "docs/python.md").read_text()
    files = dict(re.findall(r"`(\w+\.ttl)`[^`]*?:\n\n```turtle\n(.*?)```", page, re.DOTALL))
    (tmp_path / "people.ttl").write_text(files["people.ttl"])
    monkeypatch.chdir(tmp_path)
    sessions = "\n".join(re.findall(r"```pycon\n(.*?)```", page, re.DOTALL))
    sessions = sessions.replace("http://127.0.0.1:7001/sparql", serve(files["books.ttl"]))
    test = doctest.DocTestParser().get_doctest(sessions, {}, "python.md", None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert outcome.failed == 0 and outcome.attempted > 10
