import json

import pytest


def test_solve_prints_the_contracted_json(cli):
    status, out, err = cli("solve", "ieee30", "--weight", 0, "--dg", "5,20", "--json")
    plan = json.loads(out)
    assert (status, err) == (0, "")
    assert plan["feasible"] is True
    assert plan["loss_price"] is None
    assert plan["violations"] == []
    assert [unit["bus"] for unit in plan["units"]] == [1, 2, 5, 8, 11, 13]
    assert {"bus", "p_mw", "q_mvar", "vm_pu"} <= plan["units"][0].keys()
    assert [dg["cap_mw"] for dg in plan["dgs"]] == [5, 20]
    assert min(plan[name] for name in ("cost", "loss_mw", "evaluations", "seconds")) > 0


def test_solve_prints_a_summary(cli):
    status, out, _ = cli("solve", "ieee30", "--scaling", "raw")
    assert status == 0
    assert "After redispatch alone" in out
    assert "Confirmed by pandapower" in out


@pytest.mark.parametrize(("case", "loss_mw"), [("ieee30", 17.5569), ("ieee57", 27.8638)])
def test_flow_gives_the_stock_loss(cli, case, loss_mw):
    status, out, _ = cli("flow", case, "--json")
    assert status == 0
    assert json.loads(out)["loss_mw"] == pytest.approx(loss_mw, abs=1e-4)


@pytest.mark.parametrize(
    ("words", "names"),
    [
        ("solve ieee30 --weight 1.5", "at most 1, not 1.5"),
        ("solve ieee30 --weight nan", "Weight"),
        ("solve ieee31", "ieee30"),
        ("solve ieee30 --variant smooth", "valve-point"),
        ("solve ieee30 --dg 5,many", "DG 2"),
        ("solve ieee30 --dg 1,1,1,1,1,1,1,1,1,1,1", "at most 10"),
        ("solve ieee30 --seed -1", "Seed"),
        ("solve ieee30 --colour red", "--colour"),
        ("serve --port 99999", "65535"),
        ("", "COMMAND"),
    ],
)
def test_bad_input_gets_one_sentence_and_status_2(cli, words, names):
    status, out, err = cli(*words.split())
    assert (status, out) == (2, "")
    assert len(err.splitlines()) == 1
    assert names in err
