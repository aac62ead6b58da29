"""The forms that databases and data tools write give the right graph, or a refusal that names them."""
import gzip
import io
import json
import os
import pathlib
import re
import struct
import subprocess
import tarfile
import zipfile

import pytest

from harness import ROOT
from importing import Refused, digest_of, dry_run, notes

PAIRS = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 4), (2, 5), (3, 5), (4, 6), (5, 6), (6, 0), (6, 3)]
NAMES = ["ida", "jon", "kai", "lea", "moe", "ned", "oli"]
NAMED = [(NAMES[u], NAMES[v], (i + 1) / 16) for i, (u, v) in enumerate(PAIRS)]
NUMBERED = [(700 + 3 * u, 700 + 3 * v, (i + 1) / 16) for i, (u, v) in enumerate(PAIRS)]
SMALL = [(u, v, (i + 1) / 16) for i, (u, v) in enumerate(PAIRS)]
VALUED = "--probability column"


def rows(template, edges):
    return "".join(template.format(u=u, v=v, p=p, i=i + 1, k=i % 3 + 1, tweet=10 ** 18 + 7919 ** 3 * i) + "\n"
                   for i, (u, v, p) in enumerate(edges))


def form(edges, head, template, tail="", flags="", note=""):
    return pytest.param(edges, head + rows(template, edges) + tail, flags, note, id=repr(head + template)[:50] + flags)


READ = [
    form(NAMED, "", "{u} {v} {k}", flags="--source-column 1 --target-column 2"),
    form(NAMED, "no,fan,star\n", "{i},{v},{u}", flags="--source-column 3 --target-column 2"),
    form(NUMBERED, ",0,1\n", "{i},{v},{u}", flags="--source-column 1 --target-column 0"),
    form(NUMBERED, "follower_id,followed_id\n", "{v},{u}", note="--reverse"),
    form(NUMBERED, "follower_id,followed_id\n", "{v},{u}", flags="--reverse"),
    form(NUMBERED, "followee,follower\n", "{v},{u}", flags="--reverse", note="overrides the header"),
    form(NUMBERED, "follower,followee\n", "{u},{v}", flags="--source-column follower"),
    form(NAMED, "user,following\n", "{v},{u}", note='"following" influences "user"'),
    form(NAMED, "user,invited_by\n", "{v},{u}", note='"invited_by" influences "user"'),
    form(NAMED, "toUserId,fromUserId\n", "{v},{u}"),
    form(NAMED, "# A follows B\n", "{u} {v}", note="give --reverse"),
    form(SMALL, "id,user_id,friend_id\n", "{i},{u},{v}", note="column 2"),
    form(SMALL, "", "{i},{u},{v}", note="column 2"),
    form(NAMED, "", "{tweet}\t{u}\t{v}"),
    form(NUMBERED, "", "2024-05-{i:02} 10:00:00 {u} {v}"),
    form(NUMBERED, "", "17000000{i:02} {u} {v} {p}", flags=VALUED),
    form(NAMED, "tweet_id,source,author,sharer\n", "{tweet},web,{u},{v}"),
    form(NAMED, '"V1" "V2"\n', '"{i}" "{u}" "{v}"'),
    form(NAMED, "", "{u} knows {v}"),
    form(NUMBERED, "", "{u},{v}", "700,NULL\nNA,703\n706,\\N\n", note="3 in all"),
    form(NAMED, "a_user,b_user\n", "{u},{v}", "ida,None\n,jon\n", "--drop-incomplete", "2 in all"),
    form(NUMBERED, "from,to\n", "{u},{v}.0", "700,\n", note="floats"),
    form(NUMBERED, "", "{u:.18e} {v:e}", note="floats"),
    form(NAMED, "poster_handle,amplifier_handle\n", "{u},{v}", note="--no-header"),
    form(NAMED, "Wer,Wen,Wie\n", "{u},{v},oft", note="--no-header"),
    form(NUMBERED, ":START_ID(P),w:int,:END_ID(P),weight:double\n", "{u},{k},{v},{p}", flags=VALUED),
    form(NAMED, " a | b\n---+---\n", " {u} | {v}", "(11 rows)\n"),
    form(NAMED, "| x | y |\n|:--|--:|\n", "| {u} | {v} |"),
    form(NUMBERED, "A    B\n---- ----\n", "{u} {v}", "\n11 rows selected.\n"),
    form(NUMBERED, "", "{u}\x01{v}"),
    form(NUMBERED, "", "{u}\x01{v}", flags="--delimiter \\x01"),
    form(NAMED, "", "{u} {v} {{'note': 'a, b: {{', 'weight': np.float64({p})}}", flags=VALUED),
    form(NAMED, "", "{u},{v},{{'w': {p}, 'weight': 1}}", flags=VALUED + " --value-column w"),
    form(NUMBERED, "", '{{"by": {{"id": {v}}}, "tags": [], "followee": {u}, "p": {p}}}', '{"followee": 700}\n', VALUED),
    form(NAMED, "", '["{u}", "{v}"]', "\n\n"),
    form(NUMBERED, "% a matrix\n718 718 11\n", "{u} {v} {p}", flags=VALUED + " --format edge-list", note="counts"),
    form(NAMED, '<graphml><key id="a" for="edge" attr.name="weight"><default>1</default></key>'
         '<key id="b" for="edge" attr.name="weight"/><graph edgedefault="directed">',
         '<edge source="{u}" target="{v}"><data key="b">{p}</data></edge>', "</graph></graphml>", VALUED),
]


@pytest.mark.parametrize("edges, content, flags, note", READ)
def test_each_habit_gives_the_graph(tmp_path, write, edges, content, flags, note):
    graph = dry_run(write("file", content), *flags.split())
    assert graph["digest"] == digest_of(tmp_path, edges, *(VALUED.split() if VALUED in flags else ()))
    assert note in notes(graph)
    assert graph["summary"]["examples"][0].startswith(f"{edges[0][0]} influences {edges[0][1]}")


MATRIX = [[int((u, v) in PAIRS) for v in range(7)] for u in range(7)]
NEIGHBOURS = "".join(" ".join(str(v) for v in [u] + [v for w, v in PAIRS if w == u]) + "\n" for u in range(7))


def deflate64():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("edges.txt", "1 2\n")
    return buffer.getvalue()[:8] + struct.pack("<H", 9) + buffer.getvalue()[10:]


@pytest.mark.parametrize("content, flags, named", [
    ("1,2\n2,1.20000E+18\n", "", "lost digits"),
    ("1,2\n2,1.23457e+06\n", "", "lost digits"),
    ("1,2\n2,9007199254740993.0\n", "", "lost digits"),
    (rows("{u},{v},17000000{i:02}", [("from", "to", 0), *NAMED]).replace("1700000001", "when_ts"),
     "--probability strength", "holds times"),
    ("id,name\n" + "".join(f"{i},{name}\n" for i, name in enumerate(NAMES)), "", "no table of edges"),
    (" a | b\n---+---\n 1 | 2\n(40 rows)\n", "", "rows left out"),
    ("|a|b|\n+-+-+-+\n|1|2|\nonly showing top 1 row\n", "", "rows left out"),
    ("c x\np sp 7 11\n" + rows("a {u} {v} 1", SMALL), "", "DIMACS"),
    ("# ida\njon\nkai\n# jon\nida\n", "", "LGL"),
    ("1 ida\n2 jon\n#\n1 2\n", "", "TGF"),
    ("4 3\n2\n1 3\n2 4\n3\n", "", "METIS"),
    ("ida pp jon kai\njon pp kai\nkai pp lea ida\nlea pp jon\n", "", "SIF"),
    ("".join(",".join(map(str, row)) + "\n" for row in MATRIX), "", "matrix"),
    ("".join(f"{a},{','.join(map(str, row))}\n" for a, row in zip(["", *NAMES], [NAMES, *MATRIX])), "", "matrix"),
    ("".join(" ".join(str(pair[end]) for pair in PAIRS) + "\n" for end in (0, 1)), "", "transpose"),
    (NEIGHBOURS, "", "--format adjacency-list"),
    (NEIGHBOURS, "--source-column 1", "--format adjacency-list"),
    ("1\t2,3\n2\t3,4,1\n3\t1\n", "", "adjacency list"),
    ('{"user": 1, "friends": [2, 3]}\n{"user": 2, "friends": [3]}\n', "", "adjacency list"),
    (rows("({u}, {v})", SMALL), "", "tuples"),
    (str(PAIRS), "", "tuples"),
    ('{"a": {"0": 1}, "b": {"0": 2}}', "", 'orient="records"'),
    ('{"a": 1, "b": 2}\n\n{"a": 2, "b": \n', "", "line 3"),
    ('{"a": 1, "b": 2}\n', "--format edge-list", "JSON"),
    ("[" * 100 + "1" + "]" * 100, "--format json", "deep"),
    ('<?xml version="1.0"?>\n<gexf/>', "", "GEXF"),
    ("// made by hand\ndigraph g {\n a -> b\n}", "", "DOT"),
    ("-- a dump\nINSERT INTO follows VALUES (1,2);\n", "", "SQL"),
    (b"PAR1\x15\x04\0", "", "Parquet"),
    (b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1", "", "save it as CSV"),
    (deflate64(), "", "Deflate64"),
    ("café a\n".encode("cp1252") + "a zoë\n".encode(), "", "line 1 is not UTF-8, but some of line 2 is"),
    ("id,follower_id,followee_id\n", "", "the graph is empty"),
], ids=lambda value: "bytes" if isinstance(value, bytes) else repr(value)[:30])
def test_other_things_are_refused_by_name(write, content, flags, named):
    with pytest.raises(Refused, match=re.escape(named)) as refusal:
        dry_run(write("file", content), *flags.split())
    assert "adjacency" not in named or "-column" not in str(refusal.value), "that flag would lose edges"


@pytest.mark.parametrize("content, remedy, edges", [
    ("p sp 7 11\n" + rows("a {u} {v} 1", SMALL), "awk", PAIRS),
    ("# ida\njon\nkai\n# jon\nida\n", "awk", [("ida", "jon"), ("ida", "kai"), ("jon", "ida")]),
    ("1 ida\n2 jon\n#\n1 2\n", "sed", [(1, 2)]),
    ("% x\n4 3\n2\n1 3\n2 4\n3\n", "awk", [(1, 2), (2, 1), (2, 3), (3, 2), (3, 4), (4, 3)]),
])
def test_the_command_in_a_refusal_converts_the_file(tmp_path, write, content, remedy, edges):
    with pytest.raises(Refused) as refusal:
        dry_run(write("file", content))
    script = re.search(remedy + " '(.*?)'", str(refusal.value)).group(1)
    converted = subprocess.run([remedy, script], input=content, text=True, capture_output=True, check=True).stdout
    assert dry_run(write("converted", converted))["digest"] == digest_of(tmp_path, edges)


def test_what_may_be_real_stays_and_gets_a_note(tmp_path, write):
    for more, note in [([("ida", "NA")], '"NA" is read as a user'), ([("ida", "7.0")], "look like floats")]:
        graph = dry_run(write("file", rows("{u},{v}", NAMED + [(*more[0], 0)])))
        assert graph["digest"] == digest_of(tmp_path, NAMED + more) and note in notes(graph)
    graph = dry_run(write("file", "pia,quo\n" + rows("{u},{v}", NAMED)))
    assert graph["node_count"] == 9 and "--header" in notes(graph)
    assert "ids of one kind" in notes(dry_run(write("file", rows("a{u} b{v}", SMALL))))


def test_row_numbers_that_the_first_rows_hide_are_caught_at_the_end(write):
    with pytest.raises(Refused, match="counts up"):
        dry_run(write("file", "".join(f"{i},{i // 3},{7 * i % 2000}\n" for i in range(6000))))


def test_adjacency_lists_and_node_link_graphs_keep_their_lone_nodes(tmp_path, write):
    expected = digest_of(tmp_path, PAIRS + [(9, 9)])
    assert dry_run(write("file", NEIGHBOURS + "9\n"), "--format", "adjacency-list")["digest"] == expected
    nodes = [*range(7), 9]
    for graph in ({"directed": True, "nodes": [{"id": node} for node in nodes],
                   "edges": [{"source": u, "target": v} for u, v in PAIRS]},
                  {"elements": {"nodes": [{"data": {"id": str(node)}} for node in nodes],
                                "edges": [{"data": {"source": str(u), "target": str(v)}} for u, v in PAIRS]}}):
        assert dry_run(write("file", json.dumps(graph, indent=1)))["digest"] == expected
    by_place = {"directed": False, "nodes": [{"name": name} for name in NAMES],
                "links": [{"source": u, "target": v} for u, v in PAIRS]}
    assert dry_run(write("file", json.dumps(by_place)))["digest"] == digest_of(tmp_path, NAMED, "--undirected")


def test_parts_and_several_files_make_one_graph(tmp_path, write):
    header, expected = "follower,followee\n", digest_of(tmp_path, NAMED)
    (folder := tmp_path / "out").mkdir()
    for name, content in {"_SUCCESS": "", ".part-0.csv.crc": "\0", "part-0.csv": header,
                          "part-1.csv": header + rows("{v},{u}", NAMED[:1]),
                          "part-2.csv.gz": gzip.compress((header + rows("{v},{u}", NAMED[1:9])).encode()),
                          "part-3.csv": rows("{v},{u}", NAMED[9:])}.items():
        write(f"out/{name}", content)
    with tarfile.open(tmp_path / "out.tgz", "w:gz") as archive:
        archive.add(folder, "out")
    assert dry_run(folder)["digest"] == dry_run(tmp_path / "out.tgz")["digest"] == expected
    one, other = write("a.csv", "target,source\n" + rows("{v},{u}", NAMED[:5])), write("b", rows("{u} {v}", NAMED[5:]))
    assert dry_run(one, other)["digest"] == expected
    with pytest.raises(Refused, match="named twice"):
        dry_run(one, one)
    write("out/users.csv", "id\n")
    with pytest.raises(Refused, match="users.csv.*--member"):
        dry_run(folder)
    assert dry_run(folder, "--member", "part-*")["digest"] == expected
    write("out/part-4.csv", header + "ida\n")
    with pytest.raises(Refused, match="part-4.csv: line 2"):
        dry_run(folder, "--member", "part-*")


def test_a_tar_is_read_to_its_checksum(write):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        archive.add(write("edges", "1 2\n"), "edges")
    packed = bytearray(gzip.compress(buffer.getvalue() + bytes(1 << 20)))
    assert dry_run(write("good", bytes(packed)))["node_count"] == 2
    packed[-6] ^= 1
    with pytest.raises(Refused, match="damaged"):
        dry_run(write("bad", bytes(packed)))


def test_encodings_entities_names_and_windows(tmp_path, write):
    for encoding, edge in ("cp1255", ("דן", "רות")), ("cp1258", ("an", "mai")):
        assert dry_run(write("file", " ".join(edge).encode(encoding)), "--encoding", encoding)["digest"] == \
            digest_of(tmp_path, [edge])
    gml = 'graph [ directed 1 node [ id 1 label "&Aring;sa" ] node [ id 2 label "&yuml;" ] edge [ source 1 target 2 ] ]'
    assert dry_run(write("file", gml))["digest"] == digest_of(tmp_path, [("Åsa", "ÿ")])
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("größe.txt", "1 2\n")
        archive.writestr("nXuds.txt", "3 4\n")
    in_cp437 = write("file", buffer.getvalue().replace(b"nXuds", b"n\x94uds"))
    for member, edge in ("größe.txt", (1, 2)), ("nöuds.txt", (3, 4)):
        assert dry_run(in_cp437, "--member", member)["digest"] == digest_of(tmp_path, [edge])
    packed = subprocess.run(["zstd", "--long=30", "-c"], input=b"1 2\n", capture_output=True, check=True).stdout
    assert dry_run(write("file", packed))["digest"] == digest_of(tmp_path, [(1, 2)])


@pytest.mark.parametrize("weights, candidates", [
    (",weight\n703,2\n706,5\n", ",0\n0,703\n1,709\n"),
    ('"","id","w"\n"1",703,2\n"2",706,5\n', '"","x"\n"1",703\n"2",709\n'),
    ("index,uid,w\n0,703.0,2\n1,706.0,5\n2,NA,1\n", "0\n703\n709\n"),
    ("0,703,2\n1,706,5\n", "Unnamed: 0,who\n0,703\n1,709\n"),
])
def test_weights_and_candidates_may_have_an_index(write, weights, candidates):
    def digest(weights, candidates):
        return dry_run(write("edges", rows("{u} {v}", NUMBERED)), "--weights", write("w", weights),
                       "--candidates", write("c", candidates))["digest"]
    assert digest(weights, candidates) == digest("703 2\n706 5\n", "703\n709\n")


def test_assignments_are_checked(shared_server, write):
    assert "a row of its own" in shared_server.cli.error("evaluate --plan p", write("a", "5 6 7\n"))
    done = shared_server.cli.run("evaluate --plan p", write("a", "advertiser,node\nAcme,5\nACME,6\n"))
    assert done.returncode == 0 and "differ only in case" in done.stderr


def test_odd_ids_survive_an_export_and_output_follows_the_umask(planned, tmp_path, write):
    cli = planned.cli
    graph = cli("graph import odd --ids-as-text", write("odd", "1 NULL\n1 7.0\n7 1e+05\n"))
    planned.advertiser("a")
    planned.open_round("r", {"a": 1})
    cli("round close r")
    cli("graph export odd -o", out := tmp_path / "out.csv", umask=0o027)
    cli("round verify r --save", transcript := tmp_path / "r.json", umask=0o027)
    assert dry_run(out)["digest"] == graph["digest"] and graph["node_count"] == 5
    assert [path.stat().st_mode & 0o777 for path in (out, transcript)] == [0o640, 0o600]


def test_the_digest_is_the_first_releases(tmp_path):
    assert digest_of(tmp_path, NAMED, *VALUED.split()) == \
        "e733265e52fc28c16329d59f933745ebbab100478bf81ff81f6f1c05aa727a5e"


# What the table of cases accepts in words, where that is not just the counts.
NOTED = {"snap-comment-follower.txt": "--reverse", "ig.graphml": "--node-ids label", "cyto.graphml": "--node-ids label",
         "c-pd-series-noindex.csv": "pandas"}


def test_the_collected_exports():
    folder = pathlib.Path(os.environ.get("TRUESEED_EXPORTS", ROOT.parent / "shared" / "exports"))
    if not folder.is_dir():
        pytest.skip("the collected exports are absent; set TRUESEED_EXPORTS to their folder")
    for name, flags, right in (line.split("\t") for line in (folder / "cases.tsv").read_text().splitlines()[1:]):
        if flags.startswith("evaluate"):
            continue  # test_assignments_are_checked has their like
        words = [folder / "base.csv", flags.split()[2], folder / name] if flags.startswith("import") else \
            [folder / name, *(flags.split() if flags.startswith("--") else ())]
        try:
            graph = dry_run(*words)
        except Refused:
            assert re.search("refus|named as|spreadsheet", right), name
            continue
        assert not right.endswith("; refuse") and NOTED.get(name, "") in notes(graph), name
        if counts := re.match(r"(\d+) nodes, (\d+) edges", right):
            assert (str(graph["node_count"]), graph["edge_count"]) == counts.groups(), name
