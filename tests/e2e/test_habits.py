"""Random graphs, written by real pandas and NetworkX with random habits, import as they are or are refused."""
import collections
import csv
import json
import os
import random
import uuid

import networkx
import pandas

from importing import Refused, digest_of, dry_run

SYLLABLES = ["an", "bo", "cy", "de", "el", "fa", "gu", "ha", "ir", "jo", "ké", "lu", "mo", "ni", "øl", "pa"]
HEADERS = [("source", "target"), ("from", "to"), ("src", "dst"), ("user_id", "friend_id"), ("author", "retweeter"),
           ("V1", "V2"), ("_c0", "_c1"), ("Vertex 1", "Vertex 2"), ("Person1Id", "Person2Id"), ("u1", "u2"),
           ("from_user_id", "to_user_id"), (":START_ID(User)", ":END_ID(User)"), ("screen_name", "mentions"),
           ("followee_id", "follower_id"), ("following_id", "follower_id"), ("user_id", "follower_id"),
           ("retweeted_user_id", "user_id"), ("inviter", "invitee")]
MAY_SWAP = {"source", "from", "src", "from_user_id", ":START_ID(User)", "followee_id", "following_id", "inviter",
            "retweeted_user_id"}


def name(choose):
    return "".join(choose.choices(SYLLABLES, k=choose.randint(3, 5)))


IDS = {
    "from 0": lambda choose, i: i,
    "from 1": lambda choose, i: i + 1,
    "numbers": lambda choose, i: choose.randrange(10 ** choose.randint(4, 9)),
    "snowflakes": lambda choose, i: choose.randrange(10 ** 18, 2 * 10 ** 18),
    "names": lambda choose, i: name(choose),
    "full names": lambda choose, i: f"{name(choose).title()} {name(choose).title()}",
    "handles": lambda choose, i: f"u_{i}",
    "uuids": lambda choose, i: str(uuid.UUID(int=choose.getrandbits(128))),
}


def random_edges(choose, kind):
    count = choose.choice([8, 15, 40, 200, 1500])
    ids = list(dict.fromkeys(IDS[kind](choose, i) for i in range(count)))
    size = round(len(ids) * choose.uniform(1.5, 4))
    graph = networkx.gnm_random_graph(len(ids), size, choose.randrange(1 << 30), directed=True)
    edges = [(ids[u], ids[v], choose.randint(1, 63) / 64) for u, v in graph.edges]
    if choose.random() < 0.5:
        choose.shuffle(edges)
    return edges


def extra_columns(choose, count):
    dates = pandas.date_range("2024-03-01", periods=count, freq="37min")
    return {"id": range(1, count + 1),
            "tweet_id": [15 * 10 ** 17 + choose.getrandbits(50) for _ in range(count)],
            "created_at": dates.strftime(choose.choice(["%Y-%m-%d", "%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M"])),
            "timestamp": dates.astype("int64") // 10 ** 9,
            "kind": choose.choices(["reply", "share"], k=count)}


def random_frame(choose, edges, headed, valued):
    first, second = choose.choice(HEADERS)
    rows = list(edges)
    numeric = isinstance(edges[0][0], int)
    gaps = numeric and choose.random() < 0.3
    for _ in range(choose.randint(1, 3) if gaps else 0):
        rows.insert(choose.randint(1, len(rows)), (choose.choice(edges)[0], None, 0.5))
    frame = pandas.DataFrame({heading: pandas.Series([row[i] for row in rows], dtype=object)
                              for i, heading in enumerate((first, second, "weight"))})
    if numeric and edges[0][0] < 2 ** 53 and choose.random() < (0.6 if gaps else 0.1):
        frame[second] = frame[second].astype(float)
    order = [second, first] if headed and first in MAY_SWAP and choose.random() < 0.5 else [first, second]
    order += ["weight"] * (valued or choose.random() < 0.2)
    for heading, cells in choose.sample(list(extra_columns(choose, len(rows)).items()), choose.choice([0, 0, 1, 2])):
        frame[heading] = list(cells)
        order.insert(choose.randint(0, len(order)) if headed else choose.choice([0, len(order)]), heading)
    return frame[order]


def as_csv(choose, edges, valued, folder):
    headed = choose.random() < 0.8
    frame = random_frame(choose, edges, headed, valued)
    options = {"sep": choose.choice(",,,;\t|\x01"), "header": headed, "index": choose.random() < 0.3,
               "na_rep": choose.choice(["NULL", "NA", "nan", "None", "\\N"]),
               "quoting": choose.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL]),
               "encoding": choose.choice(["utf-8"] * 3 + ["utf-8-sig", "cp1252"])}
    ending = choose.choice([".csv", ".csv", ".csv.gz", ".csv.zip"])
    if len(edges) < 40 or choose.random() < 0.7:
        frame.to_csv(folder / f"edges{ending}", **options)
        return [folder / f"edges{ending}"]
    (parts := folder / "parts").mkdir()
    (parts / "_SUCCESS").touch()
    for i, (start, end) in enumerate([(0, 0), (0, len(frame) - 2), (len(frame) - 2, len(frame))]):
        frame[start:end].to_csv(parts / f"part-{i:05}{ending}", **options)
    return [parts]


def as_json(choose, edges, valued, folder):
    orient = choose.choice([{"orient": "records", "lines": True}, {"orient": "records", "indent": 1},
                            {"orient": "split"}])
    random_frame(choose, edges, True, valued).to_json(folder / "edges.json", **orient)
    return [folder / "edges.json"]


def as_printed(choose, edges, valued, folder):
    frame = random_frame(choose, edges, True, valued)
    rows = [list(frame.columns)] + [[str(cell) for cell in row] for row in frame.itertuples(index=False)]
    widths = [max(len(row[i]) for row in rows) for i in range(len(rows[0]))]
    header, *lines = [" | ".join(cell.rjust(width) for cell, width in zip(row, widths)) for row in rows]
    rule = "-+-".join("-" * width for width in widths)
    psql = [header, rule, *lines, f"({len(lines)} rows)"]
    mysql = [f"+-{rule}-+", f"| {header} |", f"+-{rule}-+", *(f"| {line} |" for line in lines), f"+-{rule}-+",
             f"{len(lines)} rows in set (0.01 sec)"]
    (folder / "out.txt").write_text("\n".join(choose.choice([psql, mysql])) + "\n")
    return [folder / "out.txt"]


def as_networkx(choose, edges, valued, folder):
    graph, path = networkx.DiGraph(), folder / "graph"
    graph.add_weighted_edges_from(edges)
    delimiter = choose.choice([",", "\t"] if " " in str(edges[0][0]) else [",", "\t", " ", " "])
    form = choose.choice(["edgelist", "weighted", "graphml", "gml", "node-link"] + ["adjlist"] * (not valued))
    {"edgelist": lambda: networkx.write_edgelist(graph, path, delimiter=delimiter),
     "weighted": lambda: networkx.write_weighted_edgelist(graph, path, delimiter=delimiter),
     "adjlist": lambda: networkx.write_adjlist(graph, path, delimiter=delimiter),
     "graphml": lambda: networkx.write_graphml(graph, path),
     "gml": lambda: networkx.write_gml(graph, path),
     "node-link": lambda: path.write_text(json.dumps(networkx.node_link_data(graph)))}[form]()
    return [path] + ["--format", "adjacency-list"] * (form == "adjlist")


def test_an_import_equals_the_graph_or_is_refused(tmp_path):
    outcomes = collections.defaultdict(list)
    cases = int(os.environ.get("TRUESEED_HABIT_CASES", 400))
    for seed in range(cases):
        choose, folder = random.Random(seed), tmp_path / str(seed)
        folder.mkdir()
        edges = random_edges(choose, choose.choice(list(IDS)))
        flags = ["--probability", "column"] * (choose.random() < 0.3)
        write = choose.choice([as_csv] * 4 + [as_json, as_printed, as_networkx])
        words = write(choose, edges, bool(flags), folder) + flags
        try:
            right = dry_run(*words)["digest"] == digest_of(folder, edges, *flags)
            outcomes["read" if right else "wrong"].append(words)
        except Refused as refusal:
            outcomes["refused"].append(str(refusal))
    print({outcome: len(found) for outcome, found in outcomes.items()}, *outcomes["refused"], sep="\n")
    assert not outcomes["wrong"], "\n".join(" ".join(map(str, words)) for words in outcomes["wrong"])
    assert len(outcomes["read"]) >= 0.95 * cases
