"""Naming, from EXPLAIN ANALYZE, the forms of filter that a query really used."""

from collections import Counter
from collections.abc import Iterator

from timing import Plan, Query, Session, nodes


def forms_of(node: Plan) -> Iterator[str]:
    if "Finished By" in node:
        yield f"{node['Finishes Join']} join by {node['Finished By']}"
    if "Key Set" in node:
        yield f"{node['Key Source']}: {node['Key Set']}" + ", on disk" * (node.get("Spill Size", 0) > 0)
    if "Lookup Table" in node:
        yield f"{node['Custom Plan Provider']}: {node['Lookup Table']}" + ", on disk" * (node["Spill Size"] > 0)
    if "Result Cache" in node:
        yield f"Bloom Cache: {node['Result Cache']}"
    if "Partitions Skipped" in node:
        yield f"{node['Partitions Skipped']} partitions skipped"
    for sent in node.get("Sent Keys", []):
        yield f"sent {sent['Sent As']}"
    for probe in node.get("Bloom Filters", []):
        if "lookup table" in probe["Bloom Cond"]:
            yield "rows without a partner dropped"
        elif "Runtime Filter" not in probe and "SubPlan" not in probe["Bloom Cond"]:
            yield "probe by hand"
        if probe.get("Times Switched Off"):
            yield "switched off"
        if "Pages Found By Index" in probe:
            yield "pages found by index"
    if "<@" in node.get("Filter", ""):
        yield "probe by hand, row by row"


def describe(plan: Plan) -> str:
    counts = Counter(form for node in nodes(plan) for form in forms_of(node))
    return "; ".join(form if count == 1 else f"{form} (×{count})" for form, count in counts.items()) or "no filter"


def form(session: Session, query: Query) -> str:
    return describe(session.plan(query))
