"""The baseline's default ladders, which are slow to build, kept in a JSON file."""
import hashlib
import json

from timing import Timing


class Ladders:
    """One file serves one baseline. With no file, ladders last for this run."""

    def __init__(self, file):
        self.file = file
        self.entries = json.loads(file.read_text()) if file and file.exists() else {}

    @staticmethod
    def key(graph):
        return f"{hashlib.sha256(graph.file.read_bytes()).hexdigest()[:16]} {graph.probability}"

    def find(self, graph, limit):
        """The ladder, or a build that ran out of at least `limit` seconds, or None."""
        entry = self.entries.get(self.key(graph))
        if entry and (entry["seeds"] or entry["seconds"] >= limit):
            return Timing(entry["seconds"], over=not entry["seeds"], seeds=entry["seeds"])
        return None

    def keep(self, graph, timing):
        if timing.failure or self.find(graph, timing.seconds if timing.over else float("inf")):
            return
        self.entries[self.key(graph)] = {"graph": graph.name, "seconds": timing.seconds, "seeds": timing.seeds}
        if self.file:
            draft = self.file.with_name(self.file.name + ".new")
            draft.write_text(json.dumps(self.entries))
            draft.replace(self.file)
