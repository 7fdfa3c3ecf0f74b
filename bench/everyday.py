"""Conditions and joins as applications write them, each against its best rewriting by hand."""

import statistics
from dataclasses import dataclass

from prefilter import RUNTIME
from timing import Bench, Query, Row, Session, ms, table

LOOP = "SET enable_hashjoin = off; SET enable_mergejoin = off; SET enable_memoize = off; SET join_collapse_limit = 1; SET app.branch = 7;"


@dataclass(frozen=True)
class Shape:
    name: str
    sql: str
    by_hand: str
    settings: str = ""


def shapes(session: Session) -> list[Shape]:
    def literal(expression: str) -> str:
        return str(session.value(f"SELECT quote_literal({expression})"))

    def condition(name: str, written: str, by_hand: str) -> Shape:
        return Shape(name, *(f"SELECT count(*) FROM moves WHERE {text}" for text in (written, by_hand)))

    def looked_up(name: str, written: str, by_hand: str) -> Shape:
        join = "SELECT count(*), max(a.name) FROM moves m JOIN LATERAL (SELECT * FROM accounts a WHERE a.id = m.payer AND {} OFFSET 0) a ON true"
        return Shape(name, join.format(written), join.format(by_hand), LOOP)

    def ranged(name: str, facts: str) -> Shape:
        sql = f"SELECT sum(amount) FROM {facts} JOIN periods ON at >= opens AND at < closes WHERE n BETWEEN 68 AND 70"
        return Shape(name, sql, f"{sql} AND at >= {literal('(current_date - 70)::timestamptz')} "
                                f"AND at < {literal('(current_date - 67)::timestamptz')}")

    references = literal("ARRAY(SELECT reference FROM asked)")
    week_ago = literal("(current_date - 7)::timestamptz")
    branch = "SELECT id FROM accounts WHERE branch"
    series = ("SELECT day, count(at) FROM generate_series(current_date - 6, current_date, '1 day') day "
              "LEFT JOIN monthly ON at >= day AND at < day + interval '1 day' {} GROUP BY day")
    return [
        condition("boolean", "is_flagged", "flag_number = 1"),
        condition("enum", "state = 'paid'", "state_number = 1"),
        condition("domain", "reference = 'XS0000000077'", "id = 77"),
        condition("relative-date", "at >= current_date - 7", f"at >= {week_ago}"),
        condition("cast-to-date", "at::date >= current_date - 7", f"at >= {week_ago}"),
        condition("like-prefix", "reference LIKE 'XS00000012%'", "reference >= 'XS00000012' COLLATE \"C\" AND reference < 'XS00000013' COLLATE \"C\""),
        condition("like-suffix", "reference LIKE '%777'", "right(reference, 3) = '777'"),
        condition("ilike-substring", "note ILIKE '%ABC1%'", "strpos(note, 'abc1') > 0"),
        condition("any-text", "reference = ANY (ARRAY(SELECT reference FROM asked))", "reference IN (SELECT reference FROM asked)"),
        condition("any-uuid", "token = ANY (ARRAY(SELECT token FROM asked))", "token IN (SELECT token FROM asked)"),
        condition("all-text", "reference <> ALL (ARRAY(SELECT reference FROM asked))",
                  "NOT EXISTS (SELECT FROM asked a WHERE a.reference = moves.reference)"),
        condition("long-in-list", f"reference = ANY ({references}::text[])", f"reference IN (SELECT unnest({references}::text[]))"),
        condition("in-or-in", f"payer IN ({branch} = 7) OR payer IN ({branch} = 8)", f"payer IN ({branch} IN (7, 8))"),
        Shape("exists-or", "SELECT count(*) FROM moves m WHERE is_flagged OR EXISTS (SELECT FROM accounts a WHERE a.id = m.payee AND branch = 7)",
              "SELECT (SELECT count(*) FROM moves WHERE flag_number = 1) + "
              f"(SELECT count(*) FROM moves WHERE flag_number = 0 AND payee IN ({branch} = 7))"),
        looked_up("reading-relative-date", "opened >= current_date - 7", f"opened >= {week_ago}"),
        looked_up("reading-setting", "branch = current_setting('app.branch')::int", "branch = 7"),
        looked_up("reading-subquery", "branch = (SELECT 7)", "branch = 7"),
        looked_up("reading-ilike", "name ILIKE '%AB1%'", "name LIKE '%ab1%'"),
        ranged("range-partitions", "monthly"),
        ranged("range-index", "indexed"),
        Shape("range-series", series.format(""), series.format(f"AND at >= {literal('(current_date - 6)::timestamptz')}")),
        Shape("brin-bloom", "SELECT sum(amount) FROM indexed WHERE batch IN (SELECT batch FROM asked WHERE id <= (SELECT max(id) / 100 FROM asked))",
              "SET enable_seqscan = off; SET jit = off; SELECT sum(amount) FROM indexed WHERE batch = ANY "
              "(ARRAY(SELECT batch FROM asked WHERE id <= (SELECT max(id) / 100 FROM asked)))"),
    ]


def seconds_of(session: Session, queries: list[Query]) -> list[float]:
    """Medians by the chosen clock.  The queries take turns, after one turn to warm up."""
    samples: list[list[float]] = [[] for _ in queries]
    answers = set()
    for _ in range(1 + session.bench.runs):
        for query, own in zip(queries, samples):
            session.run("RESET ALL; SET max_parallel_workers_per_gather = 0;" + query.settings)
            with session.stopwatch(own):
                cursor = session.connection.execute(query.sql)
            answers.add(tuple(sorted(map(repr, cursor.fetchall()))))
    if len(answers) > 1:
        raise AssertionError(f"the answers differ: {queries}")
    return [statistics.median(own[1:]) for own in samples]


def row(session: Session, shape: Shape) -> Row:
    before, _, rewritten = shape.by_hand.rpartition(";")
    written, by_hand = Query(shape.sql, shape.settings), Query(rewritten, f"{shape.settings}{before};")
    off, on, *others = seconds_of(session, [written, written.under(RUNTIME), by_hand, by_hand.under(RUNTIME)])
    return [shape.name, ms(off), ms(on), f"{off / on:.2f}×", ms(min(others)), f"{min(others) / on:.2f}"]


def everyday(bench: Bench) -> None:
    session = Session(bench).own_database("everyday.sql", moves=max(bench.scaled(1_000_000), 1000), accounts=max(bench.scaled(100_000), 100))
    table("Everyday shapes, against the quicker of their rewriting with filters off and on",
          ["shape", "off (ms)", "on (ms)", "speed-up", "by hand (ms)", "share of that speed"],
          (row(session, shape) for shape in shapes(session) if bench.chooses(shape.name)))
