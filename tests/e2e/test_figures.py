"""What draws state against fresh samples, and what an advertiser can read from its digits."""
import decimal
import fractions
import json
import lzma
import math
import statistics
import tarfile

import pytest

from harness import ROOT, Api, Cli, Server


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("figures")) as server:
        server.cli("graph generate g --nodes 3000")
        server.cli("plan create p --graph g --max-seeds 300 --min-seeds 300 --quality 0.7 --precision 0.02")
        yield server, {name: Cli(server, server.advertiser(name)) for name in ("a", "b", "c")}


def draw(server, mechanism, *budgets):
    named = [{"advertiser": name, "seeds": seeds} for name, seeds in zip("abc", budgets)]
    return server.api.Allocate(plan="p", mechanism=mechanism, budgets=named).assignments


def fresh(server, parts):
    proposed = [{"advertiser": part.advertiser, "seeds": part.seeds} for part in parts]
    return server.api.Evaluate(plan="p", precision=0.004, assignments=proposed).assignments


def test_a_table_is_not_flattered_by_the_sample_that_it_chose_on(market):
    server, _ = market
    parts = draw(server, "table-paper", 150, 150)
    for stated, valued in zip(parts, fresh(server, parts)):
        assert abs(stated.reach - valued.reach) <= 1.5 * stated.reach_margin


def test_the_lottery_states_the_luck_that_its_draws_have(market):
    server, _ = market
    draws = [draw(server, "lottery", 30, 20, 10) for _ in range(60)]
    shares = {seed.node: seed.reach for part in fresh(server, draws[0]) for seed in part.seed_reaches}
    for parts in zip(*draws):
        luck = statistics.stdev(sum(shares[seed] for seed in part.seeds) for part in parts)
        assert luck / 2 < statistics.mean(part.reach_deviation for part in parts) < 2 * luck


def close_round(market, name, mechanism, **reports):
    server, parties = market
    server.open_round(name, reports, mechanism=mechanism)
    for advertiser, seeds in reports.items():
        parties[advertiser](f"round report {name} {seeds}")
    return server.cli(f"round close {name}")


def rivals_totals_that_fit(curve):
    """A lottery's point r is r / (r + rivals) of a whole number of samples, each of one weight. So
    under the right total, the ratios of the points' totals are fractions with a small denominator."""
    def fits(rivals):
        totals = [reach * (report + rivals) / report for report, reach in enumerate(curve) if reach]
        samples = 1
        for total in totals:
            ratio = fractions.Fraction(total / totals[-1]).limit_denominator(100_000)
            samples = math.lcm(samples, ratio.denominator)
            if abs(ratio - total / totals[-1]) > 1e-13 or samples > 100_000:
                return False
        return totals == sorted(totals)
    return [rivals for rivals in range(1, 300) if fits(rivals)]


@pytest.mark.parametrize("b, c", [(37, 24), (5, 118)])
def test_an_advertisers_digits_do_not_give_away_its_rivals_total(market, b, c):
    server, parties = market
    close_round(market, f"digits{b}", "lottery", a=30, b=b, c=c)
    full, own = (cli(f"round audit digits{b}")["curves"][0]["expected_reach"] for cli in (server.cli, parties["a"]))
    assert rivals_totals_that_fit(full) == [b + c], "the inference works where the digits are"
    assert b + c not in rivals_totals_that_fit(own)


def digits(number):
    return decimal.Decimal(repr(number)).normalize().as_tuple()


def fractional_numbers(message):
    """Every floating-point value of a message, in whatever field."""
    for field, value in message.ListFields():
        for item in value if field.label == field.LABEL_REPEATED else [value]:
            if field.message_type:
                yield from fractional_numbers(item)
            elif isinstance(item, float):
                yield item


def assert_rounded(shown, shown_margin, exact, margin):
    assert abs(shown - exact) <= shown_margin / 2 and margin <= shown_margin
    assert shown == 0 or 10 ** digits(shown).exponent > margin / 10


@pytest.mark.parametrize("mechanism", ["prefix", "table", "table-paper", "lottery", "lottery-paper"])
def test_every_figure_for_an_advertiser_is_rounded_to_its_margin(market, mechanism):
    server, parties = market
    reports = {"a": 40} if mechanism == "prefix" else {"a": 40, "b": 25}
    exact = close_round(market, mechanism, mechanism, **reports)["assignments"][0]
    api = Api(server.channel, parties["a"].token)
    audit = api.AuditRound(name=mechanism)
    replies = [audit, api.GetRound(name=mechanism), *api.WatchRound(name=mechanism), api.ListRounds()]
    numbers = [number for reply in replies for number in fractional_numbers(reply)]
    assert len(numbers) > 80 and max(len(digits(number).digits) for number in numbers) <= 4

    own = audit.round.assignments[0]
    for figure in ("reach", "expected_reach"):
        assert_rounded(getattr(own, figure), own.reach_margin, exact[figure], exact["reach_margin"])
    assert own.reach_deviation == pytest.approx(exact["reach_deviation"], rel=0.5)
    curve, whole = audit.curves[0], server.api.AuditRound(name=mechanism).curves[0]
    for point in zip(curve.expected_reach, curve.reach_margin, whole.expected_reach, whole.reach_margin, strict=True):
        assert_rounded(*point)
    assert audit.truthful and list(curve.expected_reach) == sorted(curve.expected_reach)
    assert server.cli(f"round verify {mechanism}")["assignments"][0] == exact
    assert len(digits(exact["reach_margin"]).digits) > 4, "the operator and transcripts keep full figures"


def test_transcripts_of_every_draw_algorithm_verify(market, write):
    """The fixture's transcripts were recorded when their algorithm was the newest."""
    transcripts = json.loads(lzma.decompress((ROOT / "tests/fixtures/transcripts.json.xz").read_bytes()))
    newest = close_round(market, "newest", "prefix", a=1)["draw_algorithm"]
    assert {transcript["round"]["draw_algorithm"] for transcript in transcripts} == set(range(1, newest + 1))
    for transcript in transcripts:
        path = write("transcript.json", json.dumps(transcript))
        assert market[0].cli(f"round verify {transcript['round']['name']} --transcript", path)["verified"]


def test_a_released_plan_serves_new_rounds_and_old_rounds_keep_their_audits(tmp_path):
    with tarfile.open(ROOT / "tests/fixtures/store-1.tar.xz") as archive:
        archive.extractall(tmp_path)
    with Server(tmp_path) as server:
        old = server.api.AuditRound(name="table")
        assert [curve.expected_reach[-1] for curve in old.curves] == \
            [part.expected_reach for part in old.round.assignments]
        for plan in ("wave", "overlap"):
            parties = {name: Cli(server, server.advertiser(name)) for name in (f"{plan}-a", f"{plan}-b")}
            server.open_round(f"new-{plan}", dict.fromkeys(parties, 3), plan=plan)
            for party in parties.values():
                party(f"round report new-{plan} 3")
            server.cli(f"round close new-{plan}")
            assert server.cli(f"round verify new-{plan}")["draw_algorithm"] == 4
