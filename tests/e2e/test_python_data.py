"""What the Python package reads, and how it shows replies."""
import collections
import datetime
import pickle
import sqlite3

import networkx
import numpy
import pandas
import pytest
import scipy.sparse

import harness  # noqa: F401 (puts the package on the path)
import trueseed

EDGES = [(0, 1, 0.5), (1, 2, 0.25), (3, 1, 0.125), (0, 3, 1.0)]
FRAME = pandas.DataFrame(EDGES, columns=["source", "target", "weight"])
MATRIX = scipy.sparse.coo_matrix(([*FRAME.weight, 0], ([*FRAME.source, 2], [*FRAME.target, 0])), shape=(4, 4))


def digraph(kind=networkx.DiGraph):
    graph = kind()
    graph.add_weighted_edges_from(EDGES)
    return graph


def cursor(query="select * from edges", row_factory=None):
    database = sqlite3.connect(":memory:")
    database.row_factory = row_factory
    database.execute("create table edges (u, v, p)")
    database.executemany("insert into edges values (?, ?, ?)", EDGES)
    return database.execute(query)


GRAPHS = {
    "rows": lambda: EDGES, "generator": lambda: (edge for edge in EDGES), "sql": cursor, "networkx": digraph,
    "multigraph": lambda: digraph(networkx.MultiDiGraph), "frame": lambda: FRAME,
    "frames": lambda: iter([FRAME[:1], FRAME[1:]]), "unnamed": lambda: pandas.DataFrame(EDGES),
    "text": lambda: FRAME.astype({"source": str, "target": "string"}),
    "kinds": lambda: FRAME.astype({"source": "category", "target": "Int64"}),
    "reordered": lambda: FRAME[["weight", "target", "source"]].set_axis([9, 9, 4, 2]).assign(note="x"),
    "followers": lambda: FRAME[["target", "source", "weight"]].set_axis(["follower", "followee", "p"], axis=1),
    "coo": lambda: MATRIX, "csc": lambda: MATRIX.tocsc(), "dicts": lambda: networkx.to_dict_of_dicts(digraph()),
    "view": lambda: digraph().edges, "data view": lambda: digraph(networkx.MultiDiGraph).edges(keys=True, data=True),
    "records": lambda: FRAME.to_dict("records"), "itertuples": FRAME.itertuples, "recarray": FRAME.to_records,
    "sql rows": lambda: cursor("select p, v as target, u as source from edges", sqlite3.Row).fetchall(),
    "sql names": lambda: cursor("select v as user, u as invited_by, p from edges"),
    "grouped": lambda: FRAME.set_index(["source", "target"]),
}


@pytest.fixture(scope="module")
def client(shared_server):
    with trueseed.Client(shared_server.address, shared_server.token) as connected:
        yield connected


def digest_by_command(server, flags, text):
    return server.cli(f"graph import x - --dry-run --no-counts-line {flags}", input=text)["digest"]


@pytest.mark.filterwarnings("ignore:the header says", "ignore:.*taken for the ends")
@pytest.mark.parametrize("form", GRAPHS)
@pytest.mark.parametrize("probability", ["weighted-cascade", "column"])
def test_every_form_of_a_graph_gives_the_commands_digest(shared_server, client, form, probability):
    graph = client.import_graph("x", GRAPHS[form](), probability=probability, dry_run=True)
    assert graph.digest == digest_by_command(shared_server, f"--probability {probability}", FRAME.to_csv(index=False))


def test_an_undirected_graph_gets_both_directions_and_keeps_lone_nodes(shared_server, client):
    graph = networkx.Graph([("ann", "北京"), ("北京", 7)])
    graph.add_node("alone")
    assert client.import_graph("x", graph, dry_run=True).digest == digest_by_command(
        shared_server, "--undirected", "source,target\nann,北京\n北京,7\nalone,alone\n")


def test_large_inputs_span_many_chunks(client):
    ends = numpy.random.default_rng(1).integers(30_000, size=(300_000, 2))
    assert (client.import_graph("x", pandas.DataFrame(ends), dry_run=True).digest
            == client.import_graph("x", ends.tolist(), dry_run=True).digest)
    assert client.import_graph("x", [("a" * 4000 + str(i), "b") for i in range(5000)], dry_run=True).node_count == 5001


@pytest.mark.parametrize("graph, message", [
    (FRAME.astype(float), "is a float"), (FRAME.assign(target=[1, None, 2, 3]), "no value in row 1"),
    (FRAME.assign(target=pandas.array([1, 2, None, 3], dtype="Int64")), "no value in row 2"),
    ([("a", None)], "missing"), ([(1.0, 2)], "is a float"), ([("a", "")], "1 to 4096"), (["ab", "cd"], "is not"),
    ("edges.csv", "cannot read rows"), (networkx.Graph([(1, "1")]), "same id"), (MATRIX.tocsr()[:2], "square"),
    (pandas.DataFrame({"a": [1], "b": [2], "c": [3]}), "source="), (numpy.eye(5, dtype=int), "csr_matrix"),
    (pandas.DataFrame([[0, 1], [0, 0]], index=[7, 8], columns=[7, 8]), "adjacency"), (numpy.eye(2, dtype=int), "csr"),
    (pandas.crosstab(FRAME.source, FRAME.target % 2), "adjacency"), ({"source": [1], "target": [2]}, "DataFrame"),
    (dict(digraph().edges), "not an id"), ([(object(), 1)], "not an id"), ([([1], [2])], "holds a list"),
    (collections.Counter([(1, 2)]).items(), "not an id"),
    (networkx.to_pandas_adjacency(networkx.path_graph("abc")), "adjacency")], ids=lambda value: "")
def test_bad_graphs_are_refused_and_nothing_is_stored(client, graph, message):
    with pytest.raises(trueseed.InputError, match=message):
        client.import_graph("bad", graph)
    assert "bad" not in [entry.name for entry in client.list_graphs()]


def test_an_iterables_own_error_reaches_the_caller(client):
    with pytest.raises(ZeroDivisionError):
        client.import_graph("bad", ((1, 6 // number) for number in (2, 1, 0)))


@pytest.mark.filterwarnings("ignore:only")
def test_every_form_of_a_log_gives_the_commands_digest(shared_server, client):
    client.import_graph("small", EDGES)
    rows = [(campaign, user, 1_700_000_000 + 3600 * hour)
            for campaign, user, hour in [("x", 0, 0), ("x", 1, 1), ("x", 2, 9), ("y", 3, 5), ("y", 1, 6)]]
    frame = pandas.DataFrame(rows, columns=["campaign", "user", "time"])
    times = pandas.to_datetime(frame.time, unit="s")
    expected = shared_server.cli("graph learn small - --dry-run --within 2h", input=frame.to_csv())["digest"]
    for log in (rows, frame, frame.assign(time=frame.time * 1000), frame.assign(time=times).iloc[::-1, ::-1],
                frame.assign(time=times.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")),
                frame.assign(time=times.astype(str)), frame.assign(time=times).itertuples(index=False)):
        assert client.learn_graph("small", log, within=datetime.timedelta(hours=2), dry_run=True).digest == expected
    assert client.backtest_graph("small", frame).to_frame().actual.tolist() == [3] * 3
    with pytest.raises(trueseed.InputError, match="date_order='dmy' or date_order='mdy'"):
        client.learn_graph("small", frame.assign(time="01/02/2024"))


def test_audiences_come_with_or_without_weights(client):
    table = pandas.DataFrame({"country": ["DE", "DE"], "id": [1, 2], "weight": [2, 1]})
    for number, (users, first) in enumerate([([1, 2], 1), (table.id, 1), (networkx.Graph([(1, 2)]), 1), (table, 2),
                                             ({1: 2, 2: 1}, 2), ([(1, 2), (2, 1)], 2), (numpy.array([1, 2]), 1)]):
        client.create_audience(f"a{number}", users)
        assert dict(client.export_audience(f"a{number}")) == {"1": first, "2": 1}


def test_a_view_of_undirected_edges_is_undirected(client):
    graph = networkx.grid_2d_graph(2, 2)
    whole = client.import_graph("x", graph, dry_run=True)
    assert whole.edge_count == 8 and client.import_graph("x", graph.edges, dry_run=True).digest == whole.digest


def test_gaps_that_became_text_are_dropped_with_a_count(client):
    gapped = FRAME.assign(target=pandas.array([1, 2, None, 3], dtype="Int64"))
    for frame, keywords in (gapped.astype(str), {}), (gapped.astype(float), {"drop_incomplete": True}):
        with pytest.warns(UserWarning, match="1 in all"):
            assert client.import_graph("x", frame, dry_run=True, **keywords).edge_count == 3


@pytest.mark.filterwarnings("ignore:only", "ignore:the times are whole days", "ignore:rows with", "ignore:there is")
def test_dates_may_be_integers_and_placeholders_are_dropped(client):
    client.import_graph("days", EDGES)

    def learned(*times):
        return client.learn_graph("days", [("x", user, time) for user, time in enumerate(times)], within=86400,
                                  dry_run=True).digest
    days = [datetime.date(2024, 2, 29), datetime.date(2024, 3, 1), datetime.date(2024, 3, 5)]
    assert learned(*days) == learned(20240229, 20240301, 20240305) == learned(*days, datetime.datetime.min)
    assert learned(*days) != learned(*days[:2], days[1] + datetime.timedelta(days=1))


def test_rows_of_one_cell_are_their_ids(client):
    query = "select distinct u from edges"
    for number, users in enumerate([cursor(query), cursor(query, sqlite3.Row).fetchall(), numpy.array([[0], [1], [3]]),
                                    networkx.Graph([(0, 1), (1, 3)]).nodes, numpy.array([[0, 1], [1, 1], [3, 1]])]):
        client.create_audience(f"rows{number}", users)
        assert dict(client.export_audience(f"rows{number}")) == {"0": 1, "1": 1, "3": 1}
    for users in [(1,), (None,)], [object()], [{1, 2}], pandas.Series({"ann": 3}):
        with pytest.raises(trueseed.InputError):
            client.create_audience("bad", users)


def test_replies_are_plain_values_tables_and_safe_html(client):
    client.import_graph("odd", [("<b>&\x1b", "x"), ("y", "z")])
    plan = client.create_plan("odd", "odd", 3)
    assert plan.state == "ready" and plan.spec.model.max_hops is None and plan.create_time.tzinfo
    assert plan.to_frame().seed.tolist() == plan.seeds and pickle.loads(pickle.dumps(plan)) == plan
    result = client.allocate("odd", pandas.Series({"<i>": 2, "b": 1}))
    assert result.to_frame().seed_count.tolist() == [2, 1]
    assert client.audit("odd", {"a": 2, "b": 1}).to_frame().report.tolist() == [0, 1, 2, 0, 1]
    for page in plan._repr_html_(), result._repr_html_():
        assert "&lt;b&gt;&amp;\\x1b" in page and "<b>" not in page and "<i>" not in page
    assert repr(plan).startswith("Plan(name='odd'")
