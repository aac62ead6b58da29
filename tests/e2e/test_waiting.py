"""Calls that wait: they hold no thread, and hear of what concerns them."""
import concurrent.futures
import contextlib
import queue
import resource

import pytest

from conftest import ENDLESS, add_small_plan
from harness import Api, Server, refusal, request_type, wait_until
from trueseed.v1.round_pb2 import Round

IN_FLIGHT = "trueseed_rpc_in_flight"
MOST_THREADS = 63
NO_REPEATS = ["env", "TRUESEED_WATCH_INTERVAL=24h"]


@pytest.fixture
def quiet(tmp_path):
    """A server whose watchers hear nothing but news."""
    with Server(tmp_path, "--threads", 2, prefix=NO_REPEATS) as server:
        yield add_small_plan(server)


@pytest.fixture
def descriptors():
    """How many this process may open, once it has asked for all."""
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (limits[1], limits[1]))
    yield limits[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


# A round takes at most 1,000 advertisers.
@pytest.mark.parametrize("rounds, watches_each", [(1, 5), (5, 1)])
def test_5000_wait_on_few_threads_and_the_operator_closes(quiet, descriptors, rounds, watches_each):
    invited = {f"r{r}": [f"a{r}-{i}" for i in range(1000)] for r in range(rounds)}
    names = sum(invited.values(), [])
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        tokens = dict(zip(names, pool.map(quiet.advertiser, names)))
    for name, advertisers in invited.items():
        quiet.open_round(name, {advertiser: int(i < 40) for i, advertiser in enumerate(advertisers)})
        Api(quiet.channel, tokens[advertisers[0]]).SubmitReport(round=name, seeds=1)

    with contextlib.ExitStack() as stack:
        channels = [stack.enter_context(quiet.connect(("SingleThreadedUnaryStream", 1)))
                    for _ in range(min(len(names), descriptors // 2))]
        watches, threads = [], []
        for name, advertisers in invited.items():
            for advertiser in advertisers * watches_each:
                call = channels[len(watches) % len(channels)].unary_stream(
                    "/trueseed.v1.TrueseedService/WatchRound", response_deserializer=Round.FromString)
                watch = call(request_type("WatchRound")(name=name).SerializeToString(), timeout=300,
                             metadata=[("authorization", f"Bearer {tokens[advertiser]}")])
                assert next(watch).state == Round.STATE_OPEN
                watches.append((advertiser, watch))
                threads.append(quiet.status("Threads"))
                assert threads[-1] <= MOST_THREADS
        assert quiet.metrics()[IN_FLIGHT] == len(watches) == 5000

        results = {part.advertiser: part for name in invited for part in quiet.api.CloseRound(name=name).assignments}
        assert sum(len(part.seeds) for part in results.values()) == rounds
        for advertiser, watch in watches:
            last, = watch
            assert last.state == Round.STATE_CLOSED and last.assignments[0].advertiser == advertiser
            assert last.assignments[0].seeds == results[advertiser].seeds
            threads.append(quiet.status("Threads"))
        print(f"at most {max(threads)} threads and {quiet.peak_memory() >> 20} MiB, for {len(channels)} connections")
        assert max(threads) <= MOST_THREADS
    wait_until(lambda: quiet.metrics()[IN_FLIGHT] == 0)
    assert quiet.metrics()['trueseed_rpc_calls_total{code="OK",method="WatchRound"}'] == 5000


def test_waits_for_a_plan_hold_no_thread_and_end_with_it(quiet):
    quiet.cli(f"plan create slow {ENDLESS} --no-wait")
    api = quiet.api
    request = request_type("GetPlan")(name="slow", wait_seconds=60)
    waits = [api.stub.GetPlan.future(request, metadata=api.metadata, timeout=50) for _ in range(200)]
    wait_until(lambda: quiet.metrics()[IN_FLIGHT] == len(waits))
    assert quiet.status("Threads") <= MOST_THREADS
    assert not api.GetPlan(name="slow", wait_seconds=0.05).digest
    waits.pop().cancel()
    wait_until(lambda: quiet.metrics()[IN_FLIGHT] == len(waits))
    api.FinishPlan(name="slow")
    assert all(len(wait.result().seeds) == 5 for wait in waits)


def test_idle_reflection_streams_hold_no_thread_and_end_at_shutdown(quiet):
    requests = queue.Queue()
    with quiet.connect() as channel:
        reflect = channel.stream_stream("/grpc.reflection.v1.ServerReflection/ServerReflectionInfo")
        streams = [reflect(iter(requests.get, None), metadata=quiet.api.metadata, timeout=60) for _ in range(100)]
        try:
            wait_until(lambda: quiet.metrics()[IN_FLIGHT] == len(streams))
            assert quiet.status("Threads") <= MOST_THREADS
            quiet.process.terminate()
            assert all(refusal(list, stream)[:2] == ("UNAVAILABLE", "UNAVAILABLE") for stream in streams)
        finally:
            for _ in streams:
                requests.put(None)
    assert quiet.stop() == 0


def test_a_revoked_token_ends_a_watch_with_no_other_news(quiet):
    tokens = {name: quiet.advertiser(name) for name in ("acme", "bolt")}
    quiet.open_round("r", dict.fromkeys(tokens, 1))
    for token, command, code in ((tokens["acme"], "advertiser disable acme", "PERMISSION_DENIED"),
                                 (tokens["bolt"], "advertiser rotate bolt", "UNAUTHENTICATED"),
                                 (quiet.token, "operator rotate", "UNAUTHENTICATED")):
        watch = Api(quiet.channel, token).WatchRound(name="r")
        next(watch)
        quiet.cli(command)
        assert refusal(list, watch)[0] == code


def test_an_open_round_is_sent_again_only_to_those_whose_view_differs(quiet):
    acme, bolt = (Api(quiet.channel, quiet.advertiser(name)) for name in ("acme", "bolt"))
    for name in ("r", "other"):
        quiet.open_round(name, {"acme": 1, "bolt": 1})
    changed, unchanged = (party.WatchRound(name="r", timeout=20) for party in (acme, bolt))
    assert not next(changed).reports and not next(unchanged).reports
    acme.SubmitReport(round="r", seeds=1)
    quiet.api.CancelRound(name="other")  # which wakes all watchers
    update = next(changed)
    assert (update.state, update.reports[0].seeds) == (Round.STATE_OPEN, 1)
    quiet.api.CloseRound(name="r")
    assert [update.state for update in unchanged] == [Round.STATE_CLOSED]


def test_an_open_round_is_repeated_and_a_watcher_that_leaves_frees_its_place(tmp_path):
    with Server(tmp_path, "--watch-interval", "100ms", "--max-waiting", 1) as server:
        acme = Api(server.channel, add_small_plan(server).advertiser("acme"))
        server.open_round("r", {"acme": 1})
        watch = acme.WatchRound(name="r")
        assert next(watch) == next(watch) == next(watch) == acme.GetRound(name="r")
        assert refusal(acme.WatchRound, name="r")[:2] == ("RESOURCE_EXHAUSTED", "OVERLOADED")
        watch.cancel()
        wait_until(lambda: server.metrics()[IN_FLIGHT] == 0)
        assert refusal(acme.WatchRound, name="r", timeout=0.3)[0] == "DEADLINE_EXCEEDED"
