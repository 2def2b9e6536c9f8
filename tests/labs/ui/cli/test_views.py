"""The figures that `audit` prints beside its verdict."""

from dataclasses import replace

import pytest

import gmplslab
from gmplslab.labs.core import queries
from gmplslab.labs.core.audit import audit
from gmplslab.labs.ui.cli import views

TOTALS = {"working": 12, "backup": 9, "dedicated_backup": 12}
FINDINGS = dict.fromkeys(("problems", "unprotected", "down", "unchecked"), ())
SOUND = gmplslab.Audit(ok=True, connections=2, links=6, failures_tried=6, **TOTALS, **FINDINGS)


def test_the_saving_is_the_share_of_the_dedicated_bandwidth(capsys):
    views.saving(SOUND)
    assert "Sharing saves 3 (25%)" in capsys.readouterr().out


@pytest.mark.parametrize(
    "change",
    [{"backup": 0}, {"backup": 13}, {"ok": False}, {"down": ("c1",)}, {"unchecked": ("w/x",)}],
    ids=str,
)
def test_a_saving_without_meaning_is_not_printed(capsys, change):
    views.saving(replace(SOUND, **change))
    assert capsys.readouterr().out == ""


def test_a_backup_that_is_not_reserved_saves_nothing(ring):
    with gmplslab.simulate(ring) as lab:
        held = lab.connect("w/a", "e/b", 3)
        lost = replace(held, id="c2", backup=replace(held.backup, state="unreserved"))
        report = audit(lab._driver.plan, [held, lost], queries.link_ends(lab._driver))
    assert (report.backup, report.dedicated_backup) == (9, 9)
