"""Compare two runs of PostgreSQL's regression suite, but for their plans."""

import difflib
import re
import sys
from pathlib import Path

# A table of one column with such a title is a plan.
PLAN_TITLE = re.compile(r"\s*(QUERY PLAN|explain\w*)\s*")
END_OF_TABLE = re.compile(r"\(\d+ rows?\)")


def without_plans(path: Path) -> list[str]:
    lines: list[str] = []
    in_plan = False
    for line in path.read_text(errors="replace").splitlines():
        if in_plan:
            in_plan = not END_OF_TABLE.fullmatch(line)
        elif PLAN_TITLE.fullmatch(line):
            in_plan = True
        else:
            lines.append(line)
    return lines


def main(off: Path, forced: Path) -> int:
    results = sorted(off.glob("*.out"))
    with_filters = 0
    differing = 0
    for baseline in results:
        other = forced / baseline.name
        with_filters += "Bloom Build" in other.read_text(errors="replace")
        difference = list(
            difflib.unified_diff(
                without_plans(baseline), without_plans(other), baseline.name, lineterm=""
            )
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
