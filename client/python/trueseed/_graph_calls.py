"""The calls about graphs, logs and audiences."""
from typing import Any, Iterable, Iterator, cast

from . import messages as m
from ._calls import Calls, encoded, warn
from ._chunks import IDS_PER_CHUNK, batches, strings
from ._edges import EdgeOptions, EdgeWriter, attribute_chunks, ids_of
from ._progress import Progress
from ._reading import Shape
from ._rules import Rules
from ._tables import is_repeatable
from ._transport import wrapped
from ._users import Label, LogWriter, audience_parts, log_shape, weighted_users
from ._values import Duration
from .errors import InputError, NotFound

VALUE_ROLES: dict[Any, str] = {"column": "probability", "strength": "strength"}  # by the rule of a graph


def _has_prior(graph: m.Graph) -> bool:
    return graph.provenance.source == "learned" or graph.provenance.scale is not None


class GraphCalls(Calls):
    def import_graph(self, name: str, graph: Any, *, probability: str | float | None = None,
                     undirected: bool | None = None, source: Label = None, target: Label = None, value: Label = None,
                     weights: Any = None, candidates: Iterable[Any] | None = None, new_version: bool = False,
                     dry_run: bool = False, request_id: str = "", ids_as_text: bool = False,
                     drop_incomplete: bool = False) -> m.Graph:
        """Stores a NetworkX graph, a DataFrame or a stream of them, a SciPy sparse matrix, a mapping to neighbours,
        or rows (source, target) or (source, target, value). An edge means that its source can influence its target.

        `probability` is "weighted-cascade" (the default), a number, "column" or "strength". The last two read each
        edge's `value`, which names a column or an attribute. `weights` is a mapping or a Series by id.
        """
        base = self._latest(name) if new_version else None
        rule: Any = None if probability is None else (
            {"rule": probability} if isinstance(probability, str) else {"rule": "constant", "constant": probability})
        if base is not None and probability is None and not _has_prior(base):
            probability = base.probability.rule
        if value is not None and probability not in VALUE_ROLES:
            raise InputError('value= has no effect unless probability is "column" or "strength"')
        options = EdgeOptions(VALUE_ROLES.get(probability), undirected, base is not None and base.undirected, source,
                              target, value)
        rules = Rules(self._transport, locals())

        def body() -> Iterator[bytes]:
            writer = EdgeWriter(options, rules, progress)
            for chunks in writer.chunks(graph), attribute_chunks(weights, candidates):
                yield from (wrapped(2, chunk) for chunk in chunks)
            yield encoded("ImportGraph", end={"node_count": len(writer.nodes), "edge_count": writer.edge_count})
        header = {"name": name, "probability": rule, "new_version": new_version, "validate_only": dry_run,
                  "request_id": request_id}
        with Progress(f"graph {name}", self._shows_progress) as progress:
            stored: m.Graph = self._transport.upload("ImportGraph", header, body, is_repeatable(graph, candidates))
        warn(rules.notices)
        return stored

    def update_graph(self, name: str, *, add_edges: Any = (), remove_edges: Any = (), add_nodes: Iterable[Any] = (),
                     remove_nodes: Iterable[Any] = (), weights: Any = None, candidates: Iterable[Any] | None = None,
                     add_candidates: Iterable[Any] | None = None, remove_candidates: Iterable[Any] = (),
                     all_candidates: bool = False, undirected: bool | None = None, source: Label = None,
                     target: Label = None, value: Label = None, version: int = 0, ignore_missing: bool = False,
                     scale: float | None = None, dry_run: bool = False, request_id: str = "",
                     ids_as_text: bool = False, drop_incomplete: bool = False) -> m.Graph:
        """Stores the next version. Edges are as for import_graph(), and removals apply first. On a learned or scaled
        graph, new edges get the prior unless `value` is given. `scale` multiplies every probability."""
        if (candidates is not None) + (add_candidates is not None) + all_candidates > 1:
            raise InputError("give one of candidates, add_candidates and all_candidates")
        base = self.get_graph(name, version)
        role = None if _has_prior(base) and value is None else VALUE_ROLES.get(base.probability.rule)
        rules = Rules(self._transport, locals())

        def body() -> Iterator[bytes]:
            adding, removing = (EdgeWriter(EdgeOptions(each, undirected, base.undirected, source, target, value),
                                           rules, progress) for each in (role, None))
            yield from (wrapped(3, chunk) for chunk in removing.chunks(remove_edges))
            yield from (wrapped(2, chunk) for chunk in adding.only_nodes(ids_of(add_nodes, tuples=False)))
            listed = add_candidates if candidates is None else candidates
            for chunks in adding.chunks(add_edges), attribute_chunks(weights, listed):
                yield from (wrapped(2, chunk) for chunk in chunks)
            for field, ids in (4, remove_nodes), (5, remove_candidates):
                yield from (wrapped(field, strings(1, batch)) for batch in batches(ids_of(ids), IDS_PER_CHUNK))
            yield encoded("UpdateGraph", end={"node_count": len(adding.nodes) + len(removing.nodes),
                                              "edge_count": adding.edge_count + removing.edge_count})
        header = {"name": name, "base_version": version, "ignore_missing": ignore_missing, "validate_only": dry_run,
                  "candidates": "all" if all_candidates else None if candidates is None else "replace",
                  "scale": scale, "request_id": request_id}
        repeatable = is_repeatable(add_edges, remove_edges, add_nodes, remove_nodes, candidates, add_candidates,
                                   remove_candidates)
        with Progress(f"graph {name}", self._shows_progress) as progress:
            stored: m.Graph = self._transport.upload("UpdateGraph", header, body, repeatable)
        warn(rules.notices)
        return stored

    def learn_graph(self, name: str, log: Any, *, within: Duration | None = None, half_life: Duration | None = None,
                    net: bool = False, for_threshold: bool = False, version: int = 0, campaign: Label = None,
                    user: Label = None, time: Label = None, dry_run: bool = False, request_id: str = "",
                    ids_as_text: bool = False, drop_incomplete: bool = False, date_order: str = "",
                    time_unit: str = "", time_zone: str = "") -> m.Graph:
        """Stores the next version, with probabilities learned from a DataFrame or from rows (campaign, user, time).
        What makes them doubtful is raised as a warning."""
        header = {"name": name, "base_version": version, "within_seconds": within, "half_life_seconds": half_life,
                  "net": net, "for_threshold": for_threshold, "validate_only": dry_run, "request_id": request_id}
        rules = Rules(self._transport, locals(), {"graph": name, "graph_version": version})
        shape = log_shape(campaign, user, time, within is not None or half_life is not None)
        graph: m.Graph = self._with_log("LearnGraph", header, log, shape, rules).graph
        warn([*rules.notices, *graph.learning.warnings])
        return graph

    def backtest_graph(self, name: str, log: Any, *, version: int = 0, campaign: Label = None, user: Label = None,
                       time: Label = None, within: Duration | None = None, keep_range: bool = False,
                       ids_as_text: bool = False, drop_incomplete: bool = False, date_order: str = "",
                       time_unit: str = "", time_zone: str = "") -> m.Backtest:
        """Scores a version's probabilities on other campaigns."""
        header = {"name": name, "version": version, "within_seconds": within, "keep_range": keep_range}
        rules = Rules(self._transport, locals(), {"graph": name, "graph_version": version})
        shape = log_shape(campaign, user, time, within is not None)
        backtest: m.Backtest = self._with_log("BacktestGraph", header, log, shape, rules).backtest
        warn(rules.notices)
        return backtest

    def export_graph(self, name: str, version: int = 0) -> Iterator[tuple[str, str] | tuple[str, str, float]]:
        """The edges, with their values if the graph has any. export_graph_chunks() has the rest."""
        ids: list[str] = []
        for chunk in self.export_graph_chunks(name, version):
            ids += chunk.node_ids
            sources, targets = (map(ids.__getitem__, ends) for ends in (chunk.sources, chunk.targets))
            yield from zip(sources, targets, chunk.values) if chunk.values else zip(sources, targets)

    def export_graph_chunks(self, name: str, version: int = 0) -> Iterator[m.GraphChunk]:
        return (part.chunk for part in self._transport.download("ExportGraph", name=name, version=version))

    def get_graph(self, name: str, version: int = 0) -> m.Graph:
        """Version 0 is the latest."""
        return cast(m.Graph, self._transport.call("GetGraph", name=name, version=version))

    def list_graphs(self) -> Iterator[m.Graph]:
        return self._transport.pages("ListGraphs", "graphs")

    def delete_graph(self, name: str, version: int = 0, *, request_id: str = "") -> None:
        """Version 0 deletes all."""
        self._transport.call("DeleteGraph", name=name, version=version, request_id=request_id)

    def create_audience(self, name: str, users: Any, *, user: Label = None, weight: Label = None,
                        request_id: str = "", ids_as_text: bool = False, drop_incomplete: bool = False) -> m.Audience:
        """Stores ids, rows (id, weight), a mapping to weights, a DataFrame, or the nodes of a NetworkX graph."""
        rules = Rules(self._transport, locals())
        audience: m.Audience = self._transport.upload(
            "CreateAudience", {"name": name, "request_id": request_id},
            lambda: audience_parts(weighted_users(users, user, weight, rules), "weight"), is_repeatable(users))
        warn(rules.notices)
        return audience

    def export_audience(self, name: str) -> Iterator[tuple[str, float]]:
        """Each user, with its weight."""
        for chunk in self._transport.download("ExportAudience", name=name):
            yield from zip(chunk.user_ids, chunk.weights or [1.0] * len(chunk.user_ids))

    def get_audience(self, name: str) -> m.Audience:
        return cast(m.Audience, self._transport.call("GetAudience", name=name))

    def list_audiences(self) -> Iterator[m.Audience]:
        return self._transport.pages("ListAudiences", "audiences")

    def delete_audience(self, name: str, *, request_id: str = "") -> None:
        self._transport.call("DeleteAudience", name=name, request_id=request_id)

    def _latest(self, name: str) -> m.Graph | None:
        try:
            return self.get_graph(name)
        except NotFound:
            return None

    def _with_log(self, method: str, header: dict[str, Any], log: Any, shape: Shape, rules: Rules,
                  title: str = "") -> Any:
        def body() -> Iterator[bytes]:
            writer = LogWriter(shape, rules, progress)
            yield from (wrapped(2, chunk) for chunk in writer.chunks(log))
            yield encoded(method, end={"row_count": writer.row_count})
        with Progress(title or f"graph {header['name']}", self._shows_progress) as progress:
            return self._transport.upload(method, header, body, is_repeatable(log),
                                          lambda reply: progress.show(reply.progress.fraction, reply.progress.phase))
