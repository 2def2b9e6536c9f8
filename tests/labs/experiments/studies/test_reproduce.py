"""The paper's experiments, and the verdicts on its claims."""

import csv
from statistics import fmean

import pytest

from gmplslab.labs.core.catalogue import load_plan
from gmplslab.labs.experiments.studies import paper, report
from gmplslab.labs.experiments.studies.batch import Workers
from gmplslab.labs.experiments.studies.claims import Claim, ClaimCheck
from gmplslab.labs.experiments.studies.runs import Run
from gmplslab.labs.experiments.studies.stats import Estimate


@pytest.mark.parametrize(
    ("means", "verdict"),
    [([5], "agrees"), ([12], "disagrees"), ([10], "inconclusive"), ([5, 12], "agrees in part")],
)
def test_a_verdict_follows_from_the_data(means, verdict):
    assert (
        Claim("", [ClaimCheck("", Estimate(mean, 1, 5), 0, 10) for mean in means]).verdict
        == verdict
    )


@pytest.mark.parametrize(("router", "yardstick"), [("wpf", 9.1), ("sci", 3.1)])
def test_europe5_blocks_as_the_yardstick_does_at_80_erlang(router, yardstick):
    network = load_plan("europe5").network
    blocking = fmean(Run(router, 80, seed, 500)(network)["blocking"] for seed in (1, 2, 3))
    assert 100 * blocking == pytest.approx(yardstick, abs=2)


def test_reproduce_writes_every_figure_and_a_verdict_on_each_claim(tmp_path):
    tiny = paper.StudySizes(2, 8, 9, (0, 16), 2, {"europe5": (40,)}, (8, 16))
    claims, _, agreed = report.reproduce(tiny, tmp_path, Workers(), lambda *_: None)
    page = (tmp_path / "report.html").read_text()
    assert agreed and len(claims) == 8 and page.count("Verdict:") == 9
    assert claims[7].checks[1].holds
    for name in (*(f"figure{n}" for n in range(3, 8)), "exact"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert "<svg" in (tmp_path / f"{name}.svg").read_text()
        assert list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines()))
