"""What the server sends. The protos say what the fields mean. Written by generate.py."""
from __future__ import annotations

from datetime import datetime

from ._view import View


class Advertiser(View, kind="Advertiser"):
    name: str
    disabled: bool
    create_time: datetime | None
    token: str


class ListAdvertisersResponse(View, kind="ListAdvertisersResponse"):
    advertisers: list[Advertiser]
    next_page_token: str


class RotateOperatorTokenResponse(View, kind="RotateOperatorTokenResponse"):
    token: str


class Budget(View, kind="Budget"):
    advertiser: str
    seeds: int
    appeal: float | None
    micros: int | None
    plan: str
    category: str
    turns: int
    bans: list[str]


class SoldSeed(View, kind="SoldSeed"):
    node: str
    reach: float
    reach_margin: float
    price_micros: int


class Assignment(View, kind="Assignment"):
    advertiser: str
    seeds: list[str]
    reach: float
    reach_margin: float
    expected_reach: float
    reach_deviation: float
    spent_micros: int
    no_seed_chance: float
    sold_seeds: list[SoldSeed]
    reach_beyond_seeds: float | None
    micros_per_user: float
    ladder_ran_out: bool
    later_seeds: list[str]


class Fee(View, kind="Fee"):
    node: str
    advertiser: str
    micros: int


class AllocateResponse(View, kind="AllocateResponse"):
    mechanism: str
    total_reach: float
    reach_margin: float
    certified_ratio: float
    assignments: list[Assignment]
    fees: list[Fee]
    rounding_micros: int
    warnings: list[str]
    least_micros: int


class Curve(View, kind="Curve"):
    advertiser: str
    expected_reach: list[float]
    lie: Lie
    reach_margin: list[float]
    report_micros: list[int]


class Lie(View, kind="Lie"):
    budget: int
    report: int
    gain: float


class AuditResponse(View, kind="AuditResponse"):
    mechanism: str
    truthful: bool
    curves: list[Curve]


class ProposedAssignment(View, kind="ProposedAssignment"):
    advertiser: str
    seeds: list[str]
    appeal: float | None
    plan: str


class SeedReach(View, kind="SeedReach"):
    node: str
    reach: float
    reach_margin: float


class EvaluatedAssignment(View, kind="EvaluatedAssignment"):
    advertiser: str
    seeds: list[str]
    reach: float
    reach_margin: float
    seed_reaches: list[SeedReach]


class Baseline(View, kind="Baseline"):
    name: str
    seeds: list[str]
    total_reach: float
    reach_margin: float
    spent_micros: int


class AudienceReach(View, kind="AudienceReach"):
    audience: str
    known_count: int
    unknown_count: int
    total_reach: float
    reach_margin: float
    assignments: list[EvaluatedAssignment]
    baselines: list[Baseline]


class EvaluateResponse(View, kind="EvaluateResponse"):
    total_reach: float
    reach_margin: float
    samples: int
    assignments: list[EvaluatedAssignment]
    baselines: list[Baseline]
    audiences: list[AudienceReach]
    spent_micros: int


class Audience(View, kind="Audience"):
    name: str
    user_count: int
    total_weight: float
    weighted: bool
    repeats: int
    digest: str
    size_bytes: int
    create_time: datetime | None
    costs: bool


class AudienceChunk(View, kind="AudienceChunk"):
    user_ids: list[str]
    weights: list[float]


class ListAudiencesResponse(View, kind="ListAudiencesResponse"):
    audiences: list[Audience]
    next_page_token: str


class Backup(View, kind="Backup"):
    id: int
    create_time: datetime | None
    size_bytes: int


class ListBackupsResponse(View, kind="ListBackupsResponse"):
    backups: list[Backup]
    next_page_token: str


class Event(View, kind="Event"):
    id: int
    time: datetime | None
    kind: str
    actor: str
    object: str


class ListEventsResponse(View, kind="ListEventsResponse"):
    events: list[Event]
    last_id: int


class Graph(View, kind="Graph"):
    name: str
    version: int
    node_count: int
    edge_count: int
    candidate_count: int
    total_weight: float
    probability: Probability
    undirected: bool
    summary: ImportSummary
    digest: str
    size_bytes: int
    create_time: datetime | None
    provenance: Provenance
    learning: LearningSummary
    changes: GraphChanges


class GraphChanges(View, kind="GraphChanges"):
    base_version: int
    unchanged: bool
    nodes_added: int
    nodes_removed: int
    edges_added: int
    edges_removed: int
    values_changed: int
    weights_changed: int
    candidates_changed: int


class Provenance(View, kind="Provenance"):
    source: str
    campaign_count: int
    adoption_count: int
    net: bool
    prior: float
    warnings: list[str]
    scale: float | None
    within_seconds: float | None
    campaign_range: CampaignRange | None


class CampaignRange(View, kind="CampaignRange"):
    low: float
    high: float
    campaign_count: int


class LogSummary(View, kind="LogSummary"):
    rows_read: int
    unknown_rows: int
    unknown_users: int
    repeats: int
    campaign_count: int
    adoption_count: int


class LearningSummary(View, kind="LearningSummary"):
    log: LogSummary
    trials: float
    tried_edges: int
    prompted_adoptions: int
    edge_shrinkage: float
    user_shrinkage: float
    unprompted_share: float
    shuffled_share: float
    scaled_users: int
    warnings: list[str]
    source_shrinkage: float


class Probability(View, kind="Probability"):
    rule: str
    constant: float


class ImportSummary(View, kind="ImportSummary"):
    edges_read: int
    self_loops: int
    repeats: int
    reverse_edges_added: int
    edges_removed: int
    nodes_removed: int
    missing: int
    detected: list[str]
    notices: list[str]
    examples: list[str]
    readings: list[str]


class GraphChunk(View, kind="GraphChunk"):
    node_ids: list[str]
    sources: list[int]
    targets: list[int]
    values: list[float]
    undirected: bool
    weights: list[NodeWeight]
    candidates: list[str]


class NodeWeight(View, kind="NodeWeight"):
    node: str
    weight: float


class UploadEnd(View, kind="UploadEnd"):
    node_count: int
    edge_count: int


class NodeList(View, kind="NodeList"):
    ids: list[str]


class ExportGraphResponse(View, kind="ExportGraphResponse"):
    graph: Graph
    chunk: GraphChunk


class ListGraphsResponse(View, kind="ListGraphsResponse"):
    graphs: list[Graph]
    next_page_token: str


class LogChunk(View, kind="LogChunk"):
    campaign_ids: list[str]
    user_ids: list[str]
    campaigns: list[int]
    users: list[int]
    micros: list[int]


class LogEnd(View, kind="LogEnd"):
    row_count: int


class LogProgress(View, kind="LogProgress"):
    phase: str
    fraction: float


class LearnGraphResponse(View, kind="LearnGraphResponse"):
    progress: LogProgress
    graph: Graph


class BacktestGraphResponse(View, kind="BacktestGraphResponse"):
    progress: LogProgress
    backtest: Backtest


class Backtest(View, kind="Backtest"):
    name: str
    version: int
    provenance: Provenance
    log: LogSummary
    initiators: int
    exposed: int
    actual: float
    predicted: float
    predicted_margin: float
    auc: float
    log_loss: float
    calibration: list[BacktestBand]
    baselines: list[BacktestBaseline]
    constant: float
    campaign_range: CampaignRange | None


class BacktestBand(View, kind="Backtest.Band"):
    top: float
    exposed: int
    expected: float
    adopted: int


class BacktestBaseline(View, kind="Backtest.Baseline"):
    name: str
    predicted: float
    predicted_margin: float
    auc: float
    log_loss: float
    calibration: list[BacktestBand]


class MeasureLiftResponse(View, kind="MeasureLiftResponse"):
    progress: LogProgress
    report: LiftReport


class Lift(View, kind="Lift"):
    round: str
    advertiser: str
    lift: float
    low: float
    high: float
    p_value: float
    forecast: float
    scale: float
    scale_low: float
    scale_high: float
    seeded_count: int
    held_count: int
    adopters: float
    base_rate: float
    spent_micros: int
    micros_per_adopter: float
    currency: str
    measure_time: datetime | None
    detectable_lift: float | None
    warnings: list[str]
    graph: str
    graph_scale: float
    evidence: list[LiftEvidence]


class LiftEvidence(View, kind="Lift.Evidence"):
    scale: float
    contrast: float
    variance: float


class LiftReport(View, kind="LiftReport"):
    results: list[Lift]
    scale: float | None
    scale_low: float | None
    scale_high: float | None
    rows: LiftReportRows
    warnings: list[str]


class LiftReportRows(View, kind="LiftReport.Rows"):
    read: int
    repeats: int
    unknown_users: int
    late: int
    other_campaigns: int


class Operator(View, kind="Operator"):
    name: str
    role: str
    create_time: datetime | None
    token: str


class ListOperatorsResponse(View, kind="ListOperatorsResponse"):
    operators: list[Operator]
    next_page_token: str


class Placement(View, kind="Placement"):
    advertiser: str
    node: str
    state: str
    price_micros: int
    replacement: bool
    update_time: datetime | None
    added_reach: float
    added_reach_margin: float


class ListPlacementsResponse(View, kind="ListPlacementsResponse"):
    placements: list[Placement]
    next_page_token: str
    currency: str


class MarkPlacementsResponse(View, kind="MarkPlacementsResponse"):
    placements: list[Placement]
    changed_count: int
    currency: str


class ReplacePlacementsResponse(View, kind="ReplacePlacementsResponse"):
    placements: list[Placement]
    added_reach: float
    added_reach_margin: float
    warnings: list[str]
    currency: str


class Settlement(View, kind="Settlement"):
    settle_time: datetime | None
    charge_micros: int
    credit_micros: int
    payout_micros: int
    commission_micros: int
    rounding_micros: int


class Model(View, kind="Model"):
    spread: str
    adoption: str
    max_hops: int | None
    switching_exponent: float | None
    acceptance: float | None
    max_impressions: int | None


class Cutoff(View, kind="Cutoff"):
    verdicts: int
    walks: int


class TotalRange(View, kind="TotalRange"):
    first: int
    last: int


class PlanSpec(View, kind="PlanSpec"):
    graph: str
    graph_version: int
    model: Model
    max_seeds: int
    min_seeds: int | None
    quality: float | None
    precision: float | None
    seed: int
    time_limit_seconds: float | None
    cutoff: Cutoff
    audience: str
    seeds_from: str
    excluded_audiences: list[str]
    excluded_rounds: list[str]
    uncounted_audiences: list[str]
    costs: str
    max_micros: int
    min_micros: int | None
    further_audiences: list[str]


class Restrictions(View, kind="Restrictions"):
    entries: list[RestrictionsEntry]
    graph_node_count: int
    graph_candidate_count: int
    graph_weighted: bool
    candidate_count: int
    total_weight: float


class RestrictionsEntry(View, kind="Restrictions.Entry"):
    role: str
    name: str
    user_count: int
    unknown_count: int


class Plan(View, kind="Plan"):
    name: str
    spec: PlanSpec
    state: str
    progress: PlanProgress
    failure: PlanFailure
    create_time: datetime | None
    finishing: bool
    seeds: list[str]
    certified_ratio: float
    failure_probability: float
    total_reach: float
    reach_margin: float
    reach_by_total: list[float]
    certified_ratio_by_total: list[float]
    selection_samples: int
    share_samples: int
    sample_bytes: int
    selection_seconds: float
    build_seconds: float
    digest: str
    ending: str
    cutoff: Cutoff
    short_totals: list[TotalRange]
    provenance: Provenance
    restrictions: Restrictions
    micros_by_total: list[int]
    later_gain_margin: float | None
    selection_worlds: int


class PlanFailure(View, kind="Plan.Failure"):
    code: int
    reason: str
    message: str


class PlanProgress(View, kind="PlanProgress"):
    phase: str
    fraction: float
    samples_drawn: int
    certified_ratio: float


class ListPlansResponse(View, kind="ListPlansResponse"):
    plans: list[Plan]
    next_page_token: str


class ShareCounts(View, kind="ShareCounts"):
    additive: bool
    samples: int
    total_weight: float
    lengths: list[int]
    places: list[int]
    counts: list[int]


class PlanContent(View, kind="PlanContent"):
    seeds: list[str]
    min_seeds: int
    certified_ratios: list[float]
    shares: ShareCounts
    micros_by_total: list[int]
    min_micros: int
    max_micros: int
    own_reaches: list[float]


class Item(View, kind="Item"):
    kind: str
    name: str
    version: int
    count: int


class PruneResponse(View, kind="PruneResponse"):
    items: list[Item]
    backup: Backup
    unsettled_rounds: list[str]
    event_count: int


class FindUserResponse(View, kind="FindUserResponse"):
    items: list[Item]


class Round(View, kind="Round"):
    name: str
    state: str
    mechanism: str
    commitment: str
    plan_digest: str
    draw_algorithm: int
    price_micros: int
    close_time: datetime | None
    create_time: datetime | None
    end_time: datetime | None
    invitations: list[Invitation]
    reports: list[Report]
    assignments: list[Assignment]
    plan: str
    total_reach: float
    reach_margin: float
    certified_ratio: float
    held: bool
    retired_commitments: list[str]
    warnings: list[str]
    quotes: bool
    costs: bool
    least_micros: int
    fees: list[Fee]
    rounding_micros: int
    pending_figures: PendingFigures
    slots: int
    excluded_audiences: list[str]
    excluded_rounds: list[str]
    barred_users: list[BarredUsers]
    currency: str
    commission_ppm: int
    settlement: Settlement | None
    stagger_seconds: int


class BarredUsers(View, kind="BarredUsers"):
    audience: str
    round: str
    nodes: list[str]


class PendingFigures(View, kind="PendingFigures"):
    reach: bool
    quotes: bool
    failure: str


class Invitation(View, kind="Invitation"):
    advertiser: str
    cap: int
    appeal: float | None
    reported: bool
    cap_micros: int
    plan: str
    plan_digest: str
    category: str
    turns: int
    bans: list[str]


class Report(View, kind="Report"):
    advertiser: str
    seeds: int
    amount_micros: int
    revision: int
    update_time: datetime | None
    cut: bool
    warnings: list[str]
    least_reach: float | None
    most_reach: float | None
    no_seed_chance: float
    voided: bool


class Quote(View, kind="Quote"):
    name: str
    advertiser: str
    least_reach: list[float]
    most_reach: list[float]
    price_micros: int
    report_micros: list[int]
    cases: list[QuoteCase]


class QuoteCase(View, kind="Quote.Case"):
    name: str
    expected_reach: list[float]


class ListRoundsResponse(View, kind="ListRoundsResponse"):
    rounds: list[Round]
    next_page_token: str


class RoundAudit(View, kind="RoundAudit"):
    round: Round
    truthful: bool
    curves: list[Curve]
    reach_by_total: list[float]
    certified_ratio_by_total: list[float]
    provenance: Provenance
    micros_by_total: list[int]


class RoundTranscript(View, kind="RoundTranscript"):
    round: Round
    secret: str
    plan: PlanContent
    own_plans: list[PlanContent]


class RoundVerification(View, kind="RoundVerification"):
    verified: bool
    name: str
    commitment: str
    secret: str
    plan_digest: str
    draw_algorithm: int
    assignments: list[Assignment]
    uncommitted_terms: list[str]
    voided_advertisers: list[str]
    pending_figures: PendingFigures


class StatementLine(View, kind="StatementLine"):
    round: str
    advertiser: str
    close_time: datetime | None
    seed_count: int
    price_micros: int
    spent_micros: int
    reach: float
    reach_margin: float
    reach_pending: bool
    currency: str | None


class Adjustment(View, kind="Adjustment"):
    round: str
    advertiser: str
    micros: int
    time: datetime | None
    kind: str
    seed_count: int
    currency: str


class Statement(View, kind="Statement"):
    lines: list[StatementLine]
    next_page_token: str
    totals: list[StatementTotal]
    adjustments: list[Adjustment]


class StatementTotal(View, kind="Statement.Total"):
    advertiser: str
    period: str
    round_count: int
    seed_count: int
    spent_micros: int
    due_micros: int
    currency: str | None


class Payout(View, kind="Payout"):
    node: str
    round: str
    micros: int
    commission_micros: int
    time: datetime | None
    currency: str


class ListPayoutsResponse(View, kind="ListPayoutsResponse"):
    lines: list[Payout]
    next_page_token: str
    commission_micros: int | None
    totals: list[ListPayoutsResponseTotal]


class ListPayoutsResponseTotal(View, kind="ListPayoutsResponse.Total"):
    currency: str
    micros: int
    commission_micros: int


class ServerStatus(View, kind="ServerStatus"):
    open_rounds: list[ServerStatusOpenRound]
    open_round_count: int
    unsettled_rounds: list[ServerStatusUnsettledRound]
    unsettled_round_count: int
    unready_plans: list[ServerStatusUnreadyPlan]
    unready_plan_count: int
    last_backup_time: datetime | None
    warnings: list[str]


class ServerStatusOpenRound(View, kind="ServerStatus.OpenRound"):
    name: str
    close_time: datetime | None
    held: bool
    invited_count: int
    awaited: list[str]


class ServerStatusUnsettledRound(View, kind="ServerStatus.UnsettledRound"):
    name: str
    end_time: datetime | None
    open_placement_count: int


class ServerStatusUnreadyPlan(View, kind="ServerStatus.UnreadyPlan"):
    name: str
    state: str
    fraction: float
    failure: str


class TableOptions(View, kind="TableOptions"):
    ids_as_text: bool
    drop_incomplete: bool
    undirected: bool
    decimal: str
    date_order: str
    time_unit: str
    time_zone: str
    cost_unit: str


class GraphReference(View, kind="GraphReference"):
    graph: str
    graph_version: int
    plan: str
    round: str


class FindNodesResponse(View, kind="FindNodesResponse"):
    ids: list[str]


class ChooseColumnsResponse(View, kind="ChooseColumnsResponse"):
    positions: list[int]
    column_per_advertiser: bool
    notices: list[str]
    readings: list[str]
    ends_named: bool


class ReadCellsResponse(View, kind="ReadCellsResponse"):
    dropped: list[int]
    mended: list[int]
    mended_ids: list[str]
    micros: list[int]
    notices: list[str]
    readings: list[str]
