"""What the terminal shows of a study that cannot be secured, and when."""

import sys

import edgdash

UNSECURABLE = (
    *("solve", "ieee30", "--weight", 1, "--dg", "none", "--secure-against", "branches"),
    *("--emergency-rating", 1.2, "--emergency-voltage", 0.05),
)


def test_an_outage_that_resists_is_named_before_the_search_ends(cli, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    status, _, err = cli(*UNSECURABLE)
    early = "No plan yet survives the loss of branch 28-27.\n"
    assert (status, err.count(early)) == (1, 1)
    assert err.index(early) < err.index("No plan was found that survives")


def test_the_refusal_is_not_lost_if_the_search_for_remedies_is_interrupted(cli, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(edgdash, "remedies", interrupted)
    status, _, err = cli(*UNSECURABLE, "--suggest")
    assert status == 130
    assert err.startswith("edgdash: No plan was found that survives the loss of branch 28-27.")
