"""Rounds under concurrency, held against a simple model."""
import collections
import concurrent.futures
import dataclasses
import itertools
import random
import threading
import time

import grpc
import pytest

from conftest import add_small_plan
from harness import Api, Server

CAPS = {"a": 10, "b": 10, "c": 10, "d": 10}


@pytest.fixture
def market(tmp_path):
    with Server(tmp_path, "--advertiser-rate", 1_000_000) as server:
        server.tokens = {name: server.advertiser(name) for name in CAPS}
        yield add_small_plan(server)


@dataclasses.dataclass
class Event:
    """A call, with the times between which it took effect. A refused report has no reply."""
    start: float
    end: float
    reply: object
    advertiser: str = ""
    request_id: str = ""
    seeds: int = 0


def timed(call, **facts):
    start = time.monotonic()
    try:
        reply = call()
    except grpc.RpcError as error:
        assert dict(error.trailing_metadata())["trueseed-reason"] == "ROUND_NOT_OPEN"
        reply = None
    return Event(start, time.monotonic(), reply, **facts)


def check_history(reports, closes):
    """The model: one register for each advertiser, frozen at one instant by the first close."""
    result = closes[0].reply
    assert all(close.reply == result for close in closes)
    by_id = collections.defaultdict(list)
    for report in reports:
        by_id[report.request_id].append(report)
    accepted, refused = [], []
    for copies in by_id.values():
        assert all(copy.reply == copies[0].reply for copy in copies)
        once = dataclasses.replace(copies[0], start=min(c.start for c in copies), end=min(c.end for c in copies))
        (accepted if once.reply else refused).append(once)
    earliest = max([min(close.start for close in closes)] + [report.start for report in accepted])
    assert earliest <= min(event.end for event in closes + refused), "no instant fits the close"
    for assignment in result.assignments:
        own = sorted((r for r in accepted if r.advertiser == assignment.advertiser), key=lambda r: r.reply.revision)
        assert [report.reply.revision for report in own] == list(range(1, len(own) + 1))
        assert all(report.reply.seeds == report.seeds for report in own)
        assert all(earlier.start <= later.end for earlier, later in itertools.combinations(own, 2))
        assert len(assignment.seeds) == (own[-1].seeds if own else 0)
    return len(accepted), len(refused)


def race(server, name, channels):
    server.open_round(name, CAPS)
    halfway = threading.Event()

    def client(number):
        if number >= 30:
            halfway.wait(60)
            return [timed(lambda: Api(channels[number], server.token).CloseRound(name=name))]
        pair = number // 2  # two clients send each request
        advertiser, choices = "abcd"[pair % 4], random.Random(f"{name}/{pair}")
        api = Api(channels[number], server.tokens[advertiser])
        events = []
        for turn in range(16):
            fields = {"request_id": f"{name}/{pair}/{turn}", "seeds": choices.randint(0, 10)}
            events.append(timed(lambda: api.SubmitReport(round=name, **fields), advertiser=advertiser, **fields))
            if turn == 4:
                halfway.set()
        return events

    with concurrent.futures.ThreadPoolExecutor(32) as pool:
        events = [event for part in pool.map(client, range(32)) for event in part]
    return [e for e in events if e.advertiser], [e for e in events if not e.advertiser]


def test_32_clients_give_a_history_that_the_model_accepts(market):
    channels = [market.connect() for _ in range(32)]
    histories = [race(market, f"r{number}", channels) for number in range(8)]
    for channel in channels:
        channel.close()
    accepted, refused = map(sum, zip(*(check_history(*history) for history in histories)))
    assert accepted > 100 and refused > 100, "the close did not race with the reports"

    reports, closes = histories[0]
    next(report.reply for report in reports if report.reply).revision += 1
    with pytest.raises(AssertionError):
        check_history(reports, closes)
