"""What a node does with an outside neighbour where the RFCs leave it room."""

from tests.conformance import build as b
from tests.conformance.bench import path_err_for, resv_for
from tests.conformance.build import NHOP, PHOP, sts1


def test_a_node_is_idle_again_after_a_cut_under_an_outside_ingresss_lsp(bench):
    bench.set_up()
    bench.set_carrier(2, up=False)
    assert not bench.wait(2).of(b.RESV)
    assert not list(bench.node.rsvp.outstanding())


def test_an_nhop_that_sends_a_path_err_is_not_taken_for_silent(bench):
    path = bench.forward()
    error = bench.send(NHOP, path_err_for(path, b.error_spec(NHOP, 24, 9))).one(b.PATH_ERR, PHOP)
    assert error.error == (24, 9)
    assert not bench.wait(10).about_lsps()


def test_a_neighbour_whose_hellos_have_stopped_can_go_on_without_them(bench):
    bench.send(PHOP, b.hello(5))
    bench.wait(20)
    bench.set_up()
    assert bench.forwarding() == {(1, 2), (2, 1)}


def test_the_oldest_lsp_of_a_session_gets_its_cross_connects_back(bench):
    for lsp in (1, 2, 3):
        path = bench.forward(sender=b.sender(lsp), upstream_label=b.upstream_label(sts1(lsp, 1)))
        bench.send(NHOP, resv_for(path, label=b.label(sts1(lsp, 1))))
    for lsp in (3, 2):
        bench.send(PHOP, b.path_tear(sender=b.sender(lsp)))
    assert [made.out_label for made in bench.cross_connects.values()] == [(0,), (0,)]


def test_what_a_restarted_phop_does_not_resend_in_its_recovery_time_is_removed(bench):
    bench.greet(PHOP, 5, b.restart_cap())
    bench.set_up()
    bench.greet(PHOP, 6, b.restart_cap(recovery=10))
    bench.wait(9)
    assert bench.reserved()
    assert bench.wait(2).of(b.PATH_TEAR, NHOP) and bench.holds_nothing()
