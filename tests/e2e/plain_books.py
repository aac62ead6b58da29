"""A round's books kept the slow way, from docs/billing.md. It shares no code with the server."""
import copy
import types

ORDER = ["assigned", "accepted", "delivered", "declined", "failed"]
LOST = {"declined", "failed"}


class PlainBooks:
    def __init__(self, closed, ladders, price_of):
        """`ladders` are by advertiser."""
        self.round, self.ladders, self.price_of = closed, ladders, price_of
        self.invited = {each.advertiser: each for each in closed.invitations}
        self.reports = dict.fromkeys(self.invited, 0) | {
            report.advertiser: report.amount_micros if closed.costs else report.seeds for report in closed.reports}
        self.rows = [self.row(part.advertiser, node, False) for part in closed.assignments for node in part.seeds]
        self.settled, self.clock = False, 0

    def row(self, advertiser, node, replacement):
        return types.SimpleNamespace(advertiser=advertiser, node=node, price=self.price_of(node), state="assigned",
                                     replacement=replacement, changed=0)

    def kept(self, advertiser=None):
        return [row for row in self.rows if row.state not in LOST and advertiser in (None, row.advertiser)]

    def owed(self, advertiser):
        if not (self.round.costs and self.round.mechanism == "lottery"):
            return sum(row.price for row in self.kept(advertiser))
        pool = sum(row.price for row in self.kept() if not row.replacement)
        return pool * self.reports[advertiser] // max(1, sum(self.reports.values())) + sum(
            row.price for row in self.kept(advertiser) if row.replacement)

    def room(self, advertiser):
        return self.reports[advertiser] - (self.owed(advertiser) if self.round.costs else len(self.kept(advertiser)))

    def commission(self, row):
        return row.price * self.round.commission_ppm // 1_000_000

    def delivered(self):
        return [row for row in self.rows if row.state == "delivered"]

    def mark(self, state, nodes, advertiser, correct):
        """Returns the reason for which it is refused, if it is."""
        named = [row for row in self.rows if advertiser in ("", row.advertiser) and (
            row.node in nodes if nodes else row.state in ORDER[:2])]
        if set(nodes) - {row.node for row in named}:
            return "NOT_FOUND"
        changing = [row for row in named if row.state != state]
        if changing and self.settled:
            return "ROUND_SETTLED"
        if state in ORDER[:2] and not correct and any(ORDER.index(row.state) > ORDER.index(state) for row in changing):
            return "STEP_BACK"
        before = copy.deepcopy(self.rows)
        self.clock += 1
        for row in changing:
            row.state, row.changed = state, self.clock
        if min(map(self.room, self.invited)) < 0:
            self.rows = before
            return "OVER_REPORT"
        return None

    def cost(self, node):
        return self.price_of(node) if self.round.costs else 1

    def lacks(self, advertiser):
        drawn = [row for row in self.rows if row.advertiser == advertiser and not row.replacement]
        return sum(self.cost(row.node) for row in drawn) > sum(self.cost(row.node) for row in self.kept(advertiser))

    def may_take(self, advertiser, node):
        own = self.invited[advertiser]
        barred = [each for each in self.round.barred_users
                  if each.round or each.audience in (*own.bans, *self.round.excluded_audiences)]
        holders = [row for row in self.rows if row.node == node]
        return (not any(node in each.nodes for each in barred) and len(holders) < max(1, self.round.slots)
                and not any(row.state in LOST or self.invited[row.advertiser].category == own.category
                            for row in holders) and self.cost(node) <= self.room(advertiser))

    def replace(self, only):
        if self.settled:
            return "ROUND_SETTLED"
        losses = {name: [row.changed for row in self.rows if row.advertiser == name and row.state in LOST]
                  for name in self.invited if only in ("", name)}
        waiting = sorted((name for name in losses if losses[name]), key=lambda name: min(losses[name]))
        while waiting:
            name = waiting.pop(0)
            node = next((node for node in self.ladders[name] if self.may_take(name, node)), None)
            if self.lacks(name) and node is not None:
                self.rows.append(self.row(name, node, True))
                waiting.append(name)
        return None

    def settle(self, rest):
        open_rows = [row for row in self.rows if row.state in ORDER[:2]]
        if open_rows and not rest:
            return "PLACEMENTS_OPEN"
        for row in open_rows:
            row.state = rest
        self.settled = True
        return None
