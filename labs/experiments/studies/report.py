"""Runs the paper's experiments, and writes the figures, their data and one HTML report."""

from base64 import b64encode
from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape
from importlib.metadata import version
from pathlib import Path

from gmplslab.labs.experiments.studies import scaling
from gmplslab.labs.experiments.studies.batch import JOURNAL, Workers, execute_runs
from gmplslab.labs.experiments.studies.charts import Chart
from gmplslab.labs.experiments.studies.claims import Claim, claims, exact_claim
from gmplslab.labs.experiments.studies.figures import figures
from gmplslab.labs.experiments.studies.paper import LABELS, RIVALS, StudyResults, StudySizes
from gmplslab.labs.experiments.studies.runs import Result
from gmplslab.labs.experiments.studies.stats import Estimate
from gmplslab.topology.io.writer import csv_text, write_file

COLUMNS = (
    *("lab", "router", "protect", "load", "holding", "interval", "seed", "requests", "blocking"),
    *(
        "blocking_inter-domain",
        "blocking_intra-domain",
        "blocking_signalling",
        "mean_cost",
        "spare",
    ),
    *(
        "updates",
        "updates_bytes",
        "pcep",
        "pcep_bytes",
        "fallbacks",
        "engine",
        "version",
        "lab_sha256",
    ),
)
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; width: 100%; margin: 0.6em 0 } img { width: 100% }
th, td { text-align: left; padding: 0.2em 0.7em 0.2em 0; border-bottom: 1px solid #ddd }
td + td { white-space: nowrap; font-variant-numeric: tabular-nums } h3 { margin: 1.6em 0 0 }
figure { margin: 2em 0 } figcaption, .explanation { color: #444 }
"""
_WORDS = {True: "holds", False: "fails", None: "open"}


def write_results(path: Path, results: Iterable[Result]) -> None:
    write_file(path, csv_text(COLUMNS, ([run.get(key) for key in COLUMNS] for run in results)))


def reproduce(
    sizes: StudySizes, folder: Path, workers: Workers, progress: Callable[[str, int, int], None]
) -> tuple[list[Claim], Claim, bool]:
    """Run the experiments, and write the report and its figures to `folder`.

    It returns the paper's claims, our claim about `exact`, and whether the model gave the same
    answers as the simulator.
    """
    studies = sizes.tasks()
    tasks = [task for listed in studies.values() for task in listed]
    done = execute_runs(
        tasks, folder, workers, lambda done, total: progress("Running", done, total)
    )
    results = iter(done)
    data = StudyResults(
        sizes, {study: [next(results) for _ in listed] for study, listed in studies.items()}
    )
    counted = []
    for at, borders in enumerate(sizes.borders):
        progress("Counting updates", at, len(sizes.borders))
        counted.append(scaling.measure(scaling.network_with(borders), "wpf", 20, simulated=True))
    charts = figures(data, len(tasks[0][0].network.borders))
    for chart in charts:
        chart.save(folder)
    write_results(folder / "results.csv", done)
    papers, ours = claims(data, counted), exact_claim(data)
    modelled, simulated = (
        [run["answers"] for run in data.runs(s)] for s in ("modelled", "simulated")
    )
    page = _page(data, papers, ours, charts, folder, agreed=modelled == simulated)
    write_file(folder / "report.html", "\n".join(page))
    return papers, ours, modelled == simulated


def _page(
    data: StudyResults,
    papers: list[Claim],
    ours: Claim,
    charts: list[Chart],
    folder: Path,
    *,
    agreed: bool,
) -> Iterator[str]:
    sizes, title = data.sizes, "Truong and Thiongane (2006), reproduced"
    yield f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>'
    yield f'<link rel="icon" href="data:,"><style>{_STYLE}</style><h1>{title}</h1>'
    yield (
        f"<p>gmplslab {version('gmplslab')} on <code>europe5</code>, whose capacities and links "
        f"between domains are not the paper's. Figures 3 to 5 have {sizes.filling} requests that "
        f"never end, and the rest {sizes.requests} that come and go. ± is a 95% confidence "
        f"interval over {sizes.seeds} seeds, or {sizes.load_seeds} for <code>exact</code>. A "
        "check holds if its whole interval is in the claimed range, fails if none of it is, and "
        "is open otherwise. Where the paper says <q>close</q> or <q>slightly</q>, the range is "
        "our reading.</p>"
    )
    yield "<p><b>This is a quick run, too small for conclusions.</b></p>" * (sizes.seeds < 3)
    yield _table(
        ("claim", "verdict"), ((f"{n}. {c.text}", c.verdict) for n, c in enumerate(papers, 1))
    )
    yield "<h2>The claims</h2>"
    for number, claim in enumerate(papers, 1):
        yield from _claim(f"{number}. ", claim)
    yield "<h2>The figures</h2>"
    yield from (_figure(chart, folder) for chart in charts[:-1])
    yield "<h2>Beyond the paper</h2>" + _figure(charts[-1], folder)
    yield from _claim("", ours)
    yield "<h3>Blocking, and spare capacity as a share of working capacity (%)</h3>"
    heads = [f"{LABELS[router]} {what}" for what in ("blocks", "spare") for router in RIVALS]
    yield _table(("lab and load", *heads), _loads(data))
    yield "<h3>Messages for each request and its release, on europe5 at 80 Erlang</h3>"
    fields = "updates", "updates_bytes", "pcep", "pcep_bytes"
    rows = (
        (LABELS[r["router"]], *(f"{r[f] / r['requests']:,.1f}" for f in fields))
        for r in data.runs("simulated")
    )
    yield _table(("router", "LS Updates", "bytes", "PCEP messages", "bytes"), rows)
    fallbacks = sum(run["fallbacks"] for runs in data.by_study.values() for run in runs)
    yield (
        "<h2>Method</h2><p>Figures 6 and 7 and all message counts come from the simulator, with "
        "every message. The rest come from a model that gives each algorithm the same "
        "information but sends no packets. On one trace with WPF and exact, its answers "
        f"<b>{'equal' if agreed else 'DIFFER from'}</b> the simulator's. A solver fell back "
        f"{fallbacks} times. Each figure's data is in the CSV file of its name, each run is in "
        f"results.csv, and each answer is in {JOURNAL}.</p></html>"
    )


def _loads(data: StudyResults) -> Iterator[list[object]]:
    for lab, loads in data.sizes.loads.items():
        for load in loads:
            cells = (
                Estimate.of(data.percent("loads", field, lab=lab, load=load, router=router))
                for field in ("blocking", "spare")
                for router in RIVALS
            )
            yield [f"{lab}, {load}", *cells]


def _claim(number: str, claim: Claim) -> Iterator[str]:
    yield f"<h3>{number}{escape(claim.text)}</h3><p>Verdict: <b>{claim.verdict}</b>.</p>"
    rows = ((c.what, c.wanted, c.ours, _WORDS[c.holds]) for c in claim.checks)
    yield _table(("measure", "claimed", "ours", ""), rows)
    if claim.explanation and claim.verdict != "agrees":
        yield f'<p class="explanation">{escape(claim.explanation)}</p>'


def _table(heads: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    def row(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "\n".join(
        ["<table>", row("th", heads), *(row("td", cells) for cells in rows), "</table>"]
    )


def _figure(chart: Chart, folder: Path) -> str:
    picture, caption = (
        b64encode((folder / f"{chart.name}.svg").read_bytes()).decode(),
        escape(chart.caption),
    )
    return (
        f'<figure><img alt="{caption}" src="data:image/svg+xml;base64,{picture}">'
        f"<figcaption>{caption}</figcaption></figure>"
    )
