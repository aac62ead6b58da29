"""Random logs, price lists and audiences, each written with a mix of habits and decoy columns."""
import csv
import dataclasses
import datetime
import io
import json
import zoneinfo

BERLIN = zoneinfo.ZoneInfo("Europe/Berlin")
USERS = [str(7001 + 13 * number) for number in range(60)]
PEOPLE = ["Ann Lee", "Bo Chen", "Cy Diaz", "Di Roth", "Ed Kahn", "Flo Berg"]
PLACEHOLDERS = ["(not set)", "-", "N/A", "#N/A", "(none)", "\u2014"]


@dataclasses.dataclass
class Table:
    header: list
    rows: list
    clean: str  # the twin's text
    truth: dict  # the right value of each flag that a refusal might ask for

    def shuffled(self, rng):
        order = rng.sample(range(len(self.header)), len(self.header))
        return dataclasses.replace(self, header=[self.header[i] for i in order],
                                   rows=[[row[i] for i in order] for row in self.rows])

    def add(self, heading, cell_of):
        if heading not in self.header:
            self.header.append(heading)
            for number, row in enumerate(self.rows):
                row.append(str(cell_of(number, row)))

    def text(self, rng):
        if rng.random() < 0.15:
            return "".join(json.dumps(dict(zip(self.header, row))) + "\n" for row in self.rows)
        text = io.StringIO()
        csv.writer(text, delimiter=rng.choice(",,;\t")).writerows([self.header, *self.rows])
        return text.getvalue()


def guard_ids(rng, table, column):
    guard = rng.choice(["{}"] * 4 + ['="{}"', "'{}"])
    for row in table.rows:
        row[column] = guard.format(row[column])


def add_decoys(rng, table, decoys):
    for heading, cell_of in rng.sample(sorted(decoys.items()), rng.randint(0, 3)):
        table.add(heading, cell_of)


def twelve_hours(moment, gap, morning, evening):
    return f"{moment:%b %d, %Y %I:%M}{gap}{morning if moment.hour < 12 else evening}"


TIME_FORMS = [
    (lambda t: str(int(t.timestamp())), {}), (lambda t: str(int(t.timestamp()) * 1000), {}),
    (lambda t: t.isoformat(), {}), (lambda t: f"{t:%Y-%m-%d %H:%M:%S} UTC", {}),
    (lambda t: f"{t.astimezone(BERLIN):%Y-%m-%d %H:%M:%S %z %Z}", {}),
    (lambda t: f"{t:%Y-%m-%d %H:%M:%S}.000000000 +0000 UTC m=+0.001", {}),
    (lambda t: f"{t:%a, %d %b %Y %H:%M:%S} UTC +00:00", {}),
    (lambda t: f"{t.astimezone(BERLIN):%Y-%m-%d %H:%M} Europe/Berlin", {}),
    (lambda t: twelve_hours(t, " ", "a.m.", "p.m."), {}), (lambda t: twelve_hours(t, "\u202f", "AM", "PM"), {}),
    (lambda t: f"{t:%d.%m.%Y %H:%M}", {"--date-order": "dmy"}),
    (lambda t: f"{t:%m/%d/%y %H:%M}", {"--date-order": "mdy"}),
    (lambda t: f"{t:%y-%m-%d %H:%M:%S}", {"--date-order": "ymd"}), (lambda t: f"{t:%Y%m%d%H%M}", {}),
    (lambda t: f"{t:%Y%m%d%H%M%S}", {}), (lambda t: f"{t:%Y%m%dT%H%M%SZ}", {})]


def log(rng):
    start = datetime.datetime(2024, 3, 13, tzinfo=datetime.timezone.utc)
    adoptions = [(f"promo{campaign}", user, start + datetime.timedelta(days=4 * campaign, minutes=rng.randrange(400)))
                 for campaign in range(4) for user in rng.sample(USERS[:20], 12)]
    form, truth = rng.choice(TIME_FORMS)
    header = [rng.choice(["campaign", "promo_code", "post_id", "Product", "utm_campaign"]),
              rng.choice(["user", "customer_id", "liker_id", "Member ID", "buyer_id"]),
              rng.choice(["time", "adopted_at", "ordered_at", "Timestamp", "event_time"])]
    table = Table(header[:], [[campaign, user, form(moment)] for campaign, user, moment in adoptions],
                  "".join(f"{campaign},{user},{int(moment.timestamp())}\n" for campaign, user, moment in adoptions),
                  {**truth, **dict(zip(("--campaign-column", "--user-column", "--time-column"), header))})
    for _ in range(rng.choice([0, 0, 3])):
        row = list(rng.choice(table.rows))
        row[1] = rng.choice(USERS[20:])
        column = rng.randrange(3)
        row[column] = rng.choice(PLACEHOLDERS + (["0", "1970-01-01 00:00:00", "0001-01-01T00:00:00Z"] if column == 2
                                                 else []))
        table.rows.insert(rng.randrange(1, len(table.rows)), row)

    def of(cell):
        return sum(cell.encode())
    add_decoys(rng, table, {
        "id": lambda number, row: number + 1, "order_id": lambda number, row: 90_000 + 7 * number,
        "author_id": lambda number, row: USERS[of(row[0]) % 60], "amount": lambda number, row: f"{number * 1.37:.2f}",
        "signup_date": lambda number, row: f"2021-0{1 + of(row[1]) % 9}-14", "type": lambda number, row: "purchase",
        "updated_at": lambda number, row: f"2024-06-{13 + number % 9} 08:00:00",
        "referrer_id": lambda number, row: rng.choice(USERS), "country": lambda number, row: rng.choice(["DE", "US"])})
    guard_ids(rng, table, 1)
    return table.shuffled(rng)


def european(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


MONEY_FORMS = [
    ("price", lambda cents: f"${cents / 100:,.2f}"), ("Fee", lambda cents: european(cents / 100) + " \u20ac"),
    ("cost", lambda cents: f"USD {cents / 100:.2f}"), ("Price (EUR)", lambda cents: european(cents / 100)),
    ("price_cents", str), ("micros", lambda cents: str(cents * 10_000)), ("rate", lambda cents: f"\u00a3{cents / 100}"),
    ("fee_usd", lambda cents: f"{cents / 100:.2f}"), ("cost_micros", lambda cents: f"{cents * 10_000:,}"),
    ("Price", lambda cents: f"{cents / 100:,.2f}".replace(",", "\u202f") + " CHF"),
    ("price", lambda cents: cents / 100)]


def prices(rng):
    cents = {user: rng.randrange(500, 300_000) for user in USERS}
    heading, form = rng.choice(MONEY_FORMS)
    if rng.random() < 0.05:
        cents = {user: 100 * (cost // 100) for user, cost in cents.items()}
        heading, form = "price", lambda whole: whole // 100
    user = rng.choice(["node", "creator_id", "Influencer", "user_id", "account"])
    table = Table([user, heading], [[node, str(form(cost))] for node, cost in cents.items()],
                  "".join(f"{node},{cost * 10_000}\n" for node, cost in cents.items()),
                  {"--node-column": user, "--cost-column": heading, "--cost-unit": "units"})
    add_decoys(rng, table, {
        "id": lambda number, row: number + 1, "followers": lambda number, row: rng.randrange(10 ** 6),
        "name": lambda number, row: rng.choice(PEOPLE), "posts": lambda number, row: rng.randrange(1, 40),
        "total_payout": lambda number, row: f"${rng.randrange(10 ** 5):,}", "since": lambda number, row: "2022-02-22"})
    guard_ids(rng, table, 0)
    if rng.random() < 0.25:
        table.rows.append(["Total", str(form(sum(cents.values())))] + [""] * (len(table.header) - 2))
    return table.shuffled(rng)


def audience(rng):
    users = rng.sample(USERS, rng.randint(8, 40))
    heading = rng.choice(["user_id", "customer_id", "member_id", "User", "uid", "Account ID"])
    table = Table([heading], [[user] for user in users], "".join(f"{user}\n" for user in users),
                  {"--node-column": heading})
    guard_ids(rng, table, 0)
    for _ in range(rng.choice([0, 0, 2])):
        table.rows.insert(rng.randrange(1, len(table.rows)), [rng.choice(PLACEHOLDERS)])
    if rng.random() < 0.25:
        table.rows.append([rng.choice(["Total", "Grand Total", "TOTAL"])])
    add_decoys(rng, table, {
        "name": lambda number, row: rng.choice(PEOPLE), "email": lambda number, row: f"person{number}@example.com",
        "orders": lambda number, row: rng.randrange(30), "joined": lambda number, row: "2023-05-17",
        "spend": lambda number, row: f"${rng.randrange(900)}", "": lambda number, row: number,
        "row": lambda number, row: number + 1, "country": lambda number, row: rng.choice(["DE", "US"])})
    if rng.random() < 0.05:
        table.add("id", lambda number, row: number + 1)
    return table.shuffled(rng)
