"""Compare two runs of PostgreSQL's regression suite, but for their plans."""

import difflib
import re
import sys
from pathlib import Path

# A table of one column with such a title is a plan.
PLAN_TITLE = re.compile(r"\s*(QUERY PLAN|explain\w*)\s*")
RULE = re.compile(r"-+(\+-+)*")
END_OF_TABLE = re.compile(r"\(\d+ rows?\)")

# The plans that \gexec prints here have no title.
GENERATED_EXPLAIN = re.compile(r"^(explain \(costs off\) select tableoid[^;\n]*\n)( .*\n)+", re.MULTILINE)

# The BRIN tests look for a Seq Scan in a plan, and find a Bloom Scan.
PLAN_WARNING = re.compile(r"^WARNING:  did not get seqscan plan .*\n", re.MULTILINE)

# This reads a plan's Hash node, which does not run in a finished join.
PLAN_READER = "hash_join_batches("


def comparable_table(statement: list[str], rows: list[str]) -> list[str]:
    """The statement's lines end with the table's title."""
    text = " ".join(line for line in statement if not line.startswith("--")).lower()
    if PLAN_TITLE.fullmatch(statement[-1]) or PLAN_READER in text:
        return statement[:-1]
    return statement + (rows if "order by" in text else sorted(rows))


def comparable(path: Path) -> list[str]:
    """Without plans, and with rows sorted where their order is not defined."""
    text = PLAN_WARNING.sub("", GENERATED_EXPLAIN.sub(r"\1", path.read_text(errors="replace")))
    lines: list[str] = []
    statement: list[str] = []
    rows: list[str] | None = None
    for line in text.splitlines():
        if rows is not None:
            rows.append(line)
            if END_OF_TABLE.fullmatch(line) or not line:
                lines += comparable_table(statement, rows)
                statement, rows = [], None
        elif statement and is_rule_under(statement[-1], line):
            rows = []
        else:
            statement.append(line)
    return lines + statement + (rows or [])


def is_rule_under(title: str, line: str) -> bool:
    """A comment can be a row of dashes too, but has no title of its width."""
    return title.startswith(" ") and len(line) == len(title) and RULE.fullmatch(line) is not None


def main(off: Path, forced: Path) -> int:
    results = sorted(off.glob("*.out"))
    with_filters = 0
    differing = 0
    for baseline in results:
        other = forced / baseline.name
        with_filters += "Bloom Build" in other.read_text(errors="replace")
        difference = list(
            difflib.unified_diff(comparable(baseline), comparable(other), baseline.name, lineterm="")
        )
        if difference:
            differing += 1
            print("\n".join(difference))
    print(
        f"{len(results)} files: {with_filters} show runtime filters in their plans, "
        f"{differing} differ in anything else"
    )
    return 0 if with_filters > 0 and differing == 0 else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2])))
