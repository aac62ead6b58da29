import os
import pathlib

import pytest

from harness import ROOT, Server

# On graph "g" it has a certificate at once, and then values its ladder for longer than a test runs.
ENDLESS = "--graph g --max-seeds 5 --precision 0.0001"


def ratio_so_far(server, name):
    return server.api.GetPlan(name=name).progress.certified_ratio


def cutoff_of(plan):
    return "--cutoff {verdicts}:{walks}".format(**plan["cutoff"])


@pytest.fixture
def server(tmp_path):
    with Server(tmp_path, "--backup-dir", tmp_path / "backups") as running:
        yield running


@pytest.fixture
def cli(server):
    return server.cli


def add_small_plan(server):
    """Adds graph "g" and plan "p", of 40 seeds."""
    server.cli("graph generate g --nodes 400")
    server.cli("plan create p --graph g --max-seeds 40 --quality 0.7 --precision 0.03")
    return server


COSTS = {str(node): 10 + node * node % 37 for node in range(400)}


def add_costs_and_own_plan(server):
    """Adds plans on "g": "priced", for sums to 2,000 at COSTS, and "own", for a third of the users."""
    quick = "--graph g --quality 0.7 --precision 0.03"
    server.cli(f"plan create priced {quick} --costs - --max-micros 2000",
               input="".join(f"{node},{micros}\n" for node, micros in COSTS.items()))
    server.cli("audience create third -", input="".join(f"{node}\n" for node in range(0, 400, 3)))
    server.cli(f"plan create own {quick} --max-seeds 40 --audience third")
    return server


@pytest.fixture
def planned(server):
    return add_small_plan(server)


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    """Like `planned`, for the tests of a module that do not disturb each other."""
    with Server(tmp_path_factory.mktemp("shared")) as running:
        yield add_small_plan(running)


@pytest.fixture(scope="session")
def real_graphs():
    folder = pathlib.Path(os.environ.get("TRUESEED_GRAPHS", ROOT.parent / "shared" / "graphs"))
    if not folder.is_dir():
        pytest.skip("the public graphs are absent; set TRUESEED_GRAPHS to their folder")
    return folder


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path
    return write_file
