"""Every format, packing and saved form gives the clean file's graph, or a message that names the flag."""
import bz2
import gzip
import io
import lzma
import random
import subprocess
import tarfile
import zipfile

import pytest

EDGES = [("Zoë", "007", "0.5"), ("007", "7", "0.25"), ("c#dev", "Zoë", "0.07"), ("7", "c#dev", "1"),
         ("Zoë", "18446744073709551616", "0.125")]
NODES = ["Zoë", "007", "7", "c#dev", "18446744073709551616"]
NUMBERED = [(NODES.index(u) + 1, NODES.index(v) + 1, p) for u, v, p in EDGES]


def rows(template, edges=EDGES):
    return "".join(template.format(u=u, v=v, p=p, c=p.replace(".", ","), pc=f"{float(p) * 100:g}") for u, v, p in edges)


CLEAN = rows("{u} {v} {p}\n")
CSV = "source,target,probability\n" + rows("{u},{v},{p}\n")
GRAPHML = """<?xml version="1.0" encoding="{encoding}"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="edge" attr.name="weight"><default>1</default></key><key id="d1" for="node" attr.name="name"/>
<graph edgedefault="directed">{body}</graph></graphml>"""
GRAPHML_EDGES = rows('<edge source="{u}" target="{v}"><data key="d0"> {p} </data></edge>\n') \
    .replace('<data key="d0"> 1 </data>', "")


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def tarred(**members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:bz2") as archive:
        for name, text in members.items():
            info = tarfile.TarInfo(f"folder/{name}")
            info.size = len(text.encode())
            archive.addfile(info, io.BytesIO(text.encode()))
    return buffer.getvalue()


def zstd(data):
    return subprocess.run(["zstd", "-c"], input=data, stdout=subprocess.PIPE, check=True).stdout


PACKERS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress, "zstd": zstd,
           "zip": lambda data: zipped(edges=data)}
SAME_GRAPH = {
    "snap": "# Directed graph\n# Nodes: 5 Edges: 5\n# FromNodeId\tToNodeId\tWeight\n" + rows("{u}\t{v}\t{p}\n"),
    "konect": "% asym posweighted\n% 5 5 5\n" + rows("{u} {v} {p} 1082040961\n"),
    "counts line": "5 6\n" + CLEAN,
    "csv": CSV,
    "tsv": CSV.replace(",", "\t"),
    "pipes": CSV.replace(",", "|"),
    "no header": rows("{u},{v},{p}\n"),
    "upper-case header in another order": "PROB,Note,TARGET,Source\n" + rows("{p},x y,{v},{u}\n"),
    "unknown header": "Von;Nach;Chance\n" + rows("{u};{v};{c}\n"),
    "pandas index": ",source,target,weight\n" + rows("9,{u},{v},{p}\n"),
    "title": "Who follows whom, 2024\nby the data team,,\n\n" + CSV,
    "title above blanks": "Edge list\nfrom to p\n" + CLEAN,
    "semicolons and decimal commas": "source;target;probability\n" + rows("{u};{v};{c}\n"),
    "excel's hint": "sep=;\n" + rows("{u};{v};{c}\n"),
    "decimal commas among blanks": rows("{u} {v} {c}\n"),
    "quoted decimal commas": rows('{u},{v},"{c}"\n'),
    "percentages": rows("{u},{v},{pc}%\n"),
    "quoted": rows('"{u}","{v}","{p}"\n'),
    "padding": rows("  {u} ,\t{v}\u00a0, {p}  \n"),
    "mixed blanks": rows("{u}\t{v}\t{p}\n", EDGES[:3]) + rows("  {u}   {v} {p}\n", EDGES[3:]),
    "empty rows and cells": "\n" + CSV.replace("\n", ",,\n,,,,\n\n"),
    "empty first column": rows(",{u},{v},{p}\n"),
    "trailing comments": rows("{u} {v} {p} # note\n# more\n"),
    "joined files": CSV[:CSV.index("c#dev")] + "\ufeffsource,target,probability\n" + CSV[CSV.index("c#dev"):],
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "no last line end": CSV[:-1],
    "other row order": rows("{u} {v} {p}\n", EDGES[::-1]),
    "utf-8 mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian with no mark": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "windows-1252": CSV.encode("cp1252"),
    "two gzip members": gzip.compress(CSV[:40].encode(), mtime=0) + gzip.compress(CSV[40:].encode(), mtime=0),
    "zip with clutter": zipped(**{"README.txt": "hello", "e.csv": CSV.encode("utf-16"), "__MACOSX/._e.csv": "x"}),
    "konect's archive": tarred(**{"meta.x": "name: x", "out.x": CLEAN, "README.x": "hello"}),
    "pajek": '*Network x\n*Vertices 5\n' + "".join(f'{i + 1} "{node}" 0.1 0.2\n' for i, node in enumerate(NODES)) +
             "*Arcs\n" + rows("{u} {v} {p} c Blue\n", NUMBERED),
    "gml": 'Creator "x"\ngraph\n[ directed 1\n' +
           "".join(f'node [ id {i + 1} label "{node}" graphics [ x 1 ] ]\n' for i, node in enumerate(NODES))
           .replace("ë", "&#235;") + rows("edge [ source {u} target {v} value {p} ]\n", NUMBERED) + "]",
    "graphml": GRAPHML.format(encoding="UTF-8", body=GRAPHML_EDGES),
    "graphml in latin-1": GRAPHML.format(encoding="ISO-8859-1", body=GRAPHML_EDGES).encode("latin-1"),
    "graphml in utf-16": GRAPHML.format(encoding="UTF-16", body=GRAPHML_EDGES).encode("utf-16"),
    **{name: pack(CSV.encode()) for name, pack in PACKERS.items()},
}


@pytest.fixture
def read(shared_server, write):
    """Tries an import of some content, and stores nothing."""
    def dry_run(content, flags="", *more, error=False):
        cli = shared_server.cli
        return (cli.error if error else cli)(f"graph import x --dry-run {flags}", *more, write("file", content))
    return dry_run


@pytest.mark.parametrize("form", SAME_GRAPH)
def test_each_form_gives_the_clean_files_graph(read, form):
    clean = read(CLEAN, "--probability column")
    assert (clean["node_count"], clean["edge_count"]) == (5, "5")
    assert read(SAME_GRAPH[form], "--probability column")["digest"] == clean["digest"]
    derived = read(SAME_GRAPH[form], "--counts-line" if form == "counts line" else "")
    assert derived["digest"] == read(rows("{u} {v}\n"))["digest"]
    assert any("unused" in notice for notice in derived["summary"]["notices"])


PATH = "1 2\n2 1\n2 3\n3 2\n4 4\n"  # and an isolated node


@pytest.mark.parametrize("content, flags, same_as", [
    ("%%MatrixMarket matrix coordinate pattern symmetric\n% x\n4 4 2\n2 1\n3 2\n", "", PATH),
    ("%%MatrixMarket matrix coordinate real general\n4 4 2\n1 2 0.5\n2 3 1\n", "", "1 2\n2 3\n4 4\n"),
    ("%%MatrixMarket matrix array real general\n2 2\n0\n0\n3\n0\n", "", "1 2\n"),
    ("*Vertices 4\n*Edges\n1 2\n2 3\n", "", PATH),
    ("*vertices 4\n*Arcslist\n2 1 3\n*Edgeslist\n1 2\n*Arcs\n3 2\n", "", PATH),
    ("*Vertices 2\n*Matrix\n0 1\n0 0\n", "", "1 2\n"),
    ('*Vertices 2\n1 "same"\n2 "same"\n*Arcs\n1 2\n', "", "1 2\n"),
    ('*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2\n', "--node-ids key", "1 2\n"),
    ("graph [ node [ id 4 ] edge [ source 1 target 2 ] edge [ source 2 target 3 ] ]", "", PATH),
    (GRAPHML.format(encoding="UTF-8", body='<node id="4"/><edge source="1" target="2" directed="false"/>'
                    '<edge source="2" target="3"/><edge source="3" target="2"/>'), "", PATH),
    (GRAPHML.format(encoding="UTF-8", body='<node id="n0"><data key="d1">a</data></node><node id="n1">'
                    '<data key="d1">b</data></node><edge source="n0" target="n1"/>'), "--node-ids label", "a b\n"),
    ("% sym unweighted\n1 2\n2 3\n4 4\n", "", PATH),
    ("# Undirected graph: x\n1 2\n2 3\n4 4\n", "", PATH),
    ("My report\n\n# Undirected graph\n# From\tTo\n1\t2\n2\t3\n4\t4\n", "", PATH),
    ("% sym unweighted\n1 2\n", "--directed", "1 2\n"),
    ("Source,Target,Type\n1,2,Undirected\n2,3,Directed\n3,2,Directed\n4,4,Directed\n", "", PATH),
    ("1 2\n", "--reverse", "2 1\n"),
    ("1 2 {'weight': 3, 'x': 1}\n2 3 {}\n", "", "1 2\n2 3\n"),
    ("#9 9\n1 2\n2 3\n", "", "1 2\n2 3\n"),
    ("#go,ann\nann,#rust\n", "", '"#go" ann\nann "#rust"\n'),
    ("#go ann\nann bob\n", "--comments none", '"#go" ann\nann bob\n'),
    ('"Lee, Ann","say ""hi"""\n"Al" Y,Lee\n', "", 'Lee, Ann\tsay "hi"\n"""Al"" Y"\tLee\n'),
    ("node_1,node_2\nann,bob\n", "", "ann bob\n"),
    ("u v\nv w\n", "", "v w\nu v\n"),
    ("when,b,a\n9,y,x\n", "--source-column A --target-column 2", "x y\n"),
    ("source target\ntarget x\n", "--no-header", "target x\nsource target\n"),
    ("3 2\n1 2\n2 3\n", "--counts-line", "1 2\n2 3\n"),
    ("3 2\n0 1\n1 0\n", "--no-counts-line", "0 1\n3 2\n1 0\n"),
    ("Иван Ольга\n".encode("cp1251"), "--encoding Windows-1251", "Иван Ольга\n"),
    (zipped(a="1 2\n", b="3 4\n"), "--member b", "3 4\n"),
], ids=lambda value: "bytes" if isinstance(value, bytes) else repr(value)[:24])
def test_statements_and_flags_are_honoured(read, content, flags, same_as):
    assert read(content, flags)["digest"] == read(same_as, "--no-header --no-counts-line")["digest"]


@pytest.mark.parametrize("stated, verdict", [("50 200", "counts"), ("52 190", "counts"), ("50 400", "counts"),
                                             ("3 9", "edge"), ("49 48", "edge"), ("7000 9000", "edge")])
def test_a_counts_line_is_recognised_when_somewhat_off(read, stated, verdict):
    choices = random.Random(1)
    body = "".join(f"{i % 50} {choices.randrange(50)}\n" for i in range(200))
    summary = read(f"{stated}\n{body}")["summary"]
    assert summary["edges_read"] == ("200" if verdict == "counts" else "201")
    assert any("counts-line" in notice for notice in summary["notices"]) == (verdict == "counts" or "7000" in stated)


DAMAGED = bytearray(gzip.compress(b"1 2\n3 4\n", compresslevel=0, mtime=0))
DAMAGED[-10] ^= 1
LONG = "".join(f"{i} {i * 7919 % 10007}\n" for i in range(20_000)).encode()


@pytest.mark.parametrize("content, flags, named", [
    ("3 2\n1 2\n2 3\n", "", "--counts-line"),
    ("#go ann\nann bob\n", "", "--comments"),
    ("source target\ntarget x\n", "", "--no-header"),
    ("a\tb\t1,234\n", "--probability strength", "--decimal"),
    ("from,to,x,y\na,b,1,2\n", "--probability strength", "--value-column"),
    ("% bip unweighted\n1 1\n1 2\n", "", "bipartite"),
    (zipped(a="1 2\n", b="3 4\n"), "", "--member"),
    (zipped(**{"[Content_Types].xml": "x"}), "", "save it as CSV"),
    ("é a\n".encode() + "é b\n".encode("cp1252"), "", "line 2"),
    (b"1 2\n\0\0\0", "", "NUL"),
    ("1 2\n2 3\n3 4 5 6\n4 5\n5 6\n", "", 'line 3 ("3 4 5 6")'),
    ("a,b\nb,c\n,d\n", "", 'line 3 (",d")'),
    ('a,"b\nc"\nx\n', "", 'line 3 ("x")'),
    ("a b 0.5\r\n\r\nb c high\r\n", "--probability column", 'line 3 ("b c high")'),
    ("a b\n", "--value-column 3", "no effect"),
    ('{"nodes": []}', "", "not an edge list"),
    ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", "", "truncated"),
    ("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 4\n", "", "line 3"),
    ("*Vertices 2\n*Arcs\n1 3\n", "", "line 3"),
    ("graph [\nedge [ source 1 target 2 ]", "", "truncated"),
    (GRAPHML.format(encoding="UTF-8", body=GRAPHML_EDGES)[:-20], "", "truncated"),
    (bytes(DAMAGED), "", "damaged"),
    *[(pack(LONG)[:len(pack(LONG)) * 3 // 4], "", "truncated") for pack in PACKERS.values()],
], ids=lambda value: "bytes" if isinstance(value, bytes) else repr(value)[:24])
def test_what_cannot_be_read_for_sure_is_refused_with_its_cause(read, content, flags, named):
    assert named in read(content, flags, error=True)


@pytest.mark.parametrize("form", [
    lambda text: text, lambda text: text.replace("\n", "\r\n").encode("utf-16"), lambda text: text.encode("cp1252"),
    lambda text: gzip.compress(("Campaign data\n\n" + text.upper().replace("ZOË", "Zoë")).encode("utf-8-sig")),
    lambda text: text.replace(",", " ; ").replace(".", ","), lambda text: text.split("\n", 1)[1],
    lambda text: "".join('"' + '","'.join(line.split(",")[::-1]) + '"\r\r' for line in text.splitlines()),
])
def test_weights_candidates_and_assignments_take_the_same_forms(shared_server, read, write, form):
    def with_files(weights, candidates):
        return read(CLEAN, "", "--weights", write("w", weights), "--candidates", write("c", candidates))["digest"]
    assert with_files(form("node,weight\nZoë,2.5\n007,0\n"), form("node\nZoë\n7\n")) == \
        with_files("Zoë 2.5\n007 0\n", "7\nZoë\n") != read(CLEAN)["digest"]
    cli = shared_server.cli
    cli("graph import clean", write("clean", CLEAN))
    cli("plan create clean --graph clean --max-seeds 1")
    result = cli("evaluate --plan clean", write("a", form("advertiser,node\nA,Zoë\nB,007\nA,7\n")))
    assert [(part["advertiser"], part["seeds"]) for part in result["assignments"]] == \
        [("A", ["Zoë", "7"]), ("B", ["007"])]


def test_ids_come_back_as_given_from_standard_input(cli):
    ids = [*NODES, "x" * 4096]
    graph = cli("graph import g -", input=CLEAN + f"{ids[-1]} 7 1\n")
    assert graph["summary"]["detected"] == ["edge list", "blank-separated", "no header", "directed"]
    assert sorted(cli("plan create p --graph g --max-seeds 6")["seeds"]) == sorted(ids)
    cli("graph import other - --dry-run", input=CLEAN)
    assert [graph["name"] for graph in cli("graph list")["graphs"]] == ["g"]


@pytest.mark.parametrize("name, flags, nodes, edges", [
    ("soc-Slashdot0902.txt.gz", "", 82_168, 870_161),
    ("Wiki-Vote.txt", "", 7_115, 103_689),
    ("facebook_combined.txt.gz", "--undirected", 4_039, 176_468),
    ("CollegeMsg.txt.gz", "", 1_899, 20_296),
    ("soc-sign-bitcoinotc.csv", "", 5_881, 35_592),
    ("congress.edgelist.gz", "--probability column", 475, 13_289),
    ("twitch_DE_edges.csv.gz", "--undirected", 9_498, 306_276),
    ("NetHEPT-hep.txt", "--undirected", 15_233, 62_752),
    ("NetHEPT-nm-prob.txt", "--probability column", 15_233, 58_852),
    ("lastfm_asia_edges.csv", "--undirected", 7_624, 55_612),
    ("got-edges.csv", "--undirected", 107, 704),
    ("marvel-unimodal-edges.csv", "--undirected", 327, 19_782),
    ("out.petster-hamster", "", 2_426, 33_262),
    ("socfb-Caltech36.mtx", "", 769, 33_312),
    ("got-network.graphml", "", 107, 704),
    ("polblogs.gml", "", 1_490, 19_022),
    ("jazz.net", "", 198, 5_484),
])
def test_public_graphs_import_unedited_and_round_trip(shared_server, real_graphs, tmp_path, name, flags, nodes, edges):
    cli = shared_server.cli
    graph = cli(f"graph import {name} {flags}", real_graphs / name)
    assert (graph["node_count"], int(graph["edge_count"])) == (nodes, edges)
    cli(f"graph export {name} -o", tmp_path / "out.csv")
    again = cli(f"graph import again --dry-run {flags.replace('--undirected', '')}", tmp_path / "out.csv")
    assert again["digest"] == graph["digest"]


def test_bad_public_files_are_refused_and_leave_nothing(server, real_graphs):
    assert "truncated" in server.cli.error("graph import g", real_graphs / "soc-Epinions1.TRUNCATED.txt.gz")
    error = server.cli.error("graph import g --probability column", real_graphs / "soc-sign-bitcoinotc.csv")
    assert 'line 1 ("1,2,8,' in error and "not a probability" in error
    assert server.cli("graph list")["graphs"] == [] and not list(server.data.glob("*/*.sst"))
