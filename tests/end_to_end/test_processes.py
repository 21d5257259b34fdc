"""A coordinator and three agents, each a process of its own, driven over plain HTTP."""

import json
import subprocess
import sys
from contextlib import ExitStack
from itertools import chain

import numpy as np
import pytest
import statsmodels.formula.api as smf

from cocfed.demo import hospitals
from cocfed_shared.version import __version__
from tests.support.coordinator import ok
from tests.support.relay import forward_to, serving
from tests.support.serving import ServeProcess, clean_environment

TERMS = ["Intercept", "age", "sex[M]", "sbp", "diabetes[Y]", "treated[Y]"]
ROUNDS = 20
TRANSPORT_HEADERS = {
    "host",
    "accept",
    "accept-encoding",
    "connection",
    "content-length",
    "content-type",
}


def start_agent(folder, url, token, stack):
    options = ["--url", url, "--data", "rows.csv", "--state", "state", "--auto-approve", "--once"]
    command = [sys.executable, "-m", "cocfed", "site", "run", *options]
    agent = subprocess.Popen(command, cwd=folder, env=clean_environment(COCFED_TOKEN=token))
    stack.enter_context(agent)
    stack.callback(agent.kill)
    return agent


def test_three_agents_take_a_study_to_its_partition_and_send_nothing_more(tmp_path):
    patients = hospitals.simulate()
    # The twin holds Cedar's rows in another order, so those two must pool and Fir must not.
    cedar = patients[patients.hospital == "Cedar"]
    tables = {"cedar": cedar, "fir": patients[patients.hospital == "Fir"], "twin": cedar[::-1]}
    with ExitStack() as stack:
        coordinator = stack.enter_context(ServeProcess(tmp_path)).start()
        relay = stack.enter_context(serving(forward_to(coordinator.url)))
        study = coordinator.launch(tables, model=hospitals.MODEL.model_dump(), rounds=ROUNDS)
        agents = []
        for site, rows in tables.items():
            (tmp_path / site).mkdir()
            rows.assign(name="Zebedee").to_csv(tmp_path / site / "rows.csv", index=False)
            agents.append(start_agent(tmp_path / site, relay.url, coordinator.tokens[site], stack))
        assert [agent.wait(300) for agent in agents] == [0, 0, 0]
        assert coordinator.wait(study)["state"] == "complete"
        partition = ok(coordinator.admin.get(f"/studies/{study}/partition"))
        rounds = ok(coordinator.admin.get(f"/studies/{study}/rounds?method=multi-round"))

    assert partition["terms"] == TERMS
    assert [block["sites"] for block in partition["blocks"]] == [["cedar", "twin"], ["fir"]]
    expected = smf.logit(hospitals.MODEL.formula, cedar).fit(disp=False).params
    order = [term.replace("[", "[T.") for term in TERMS]
    assert partition["blocks"][0]["estimate"] == pytest.approx(expected[order].tolist(), rel=1e-6)
    assert [entry["round"] for entry in rounds] == list(range(1, len(rounds) + 1))
    assert all(sorted(chain(*entry["blocks"])) == list(tables) for entry in rounds)
    assert rounds[0]["replicate"] == 1

    sizes = {f"Bearer {coordinator.tokens[site]}": len(rows) for site, rows in tables.items()}
    assert sorted(post.kind for post in relay.posts) == ["replicates"] * 3 + ["summary"] * 3
    for request in relay.requests:
        assert b"Zebedee" not in request.raw
        assert_only_what_may_leave(request, study, sizes)


def assert_only_what_may_leave(request, study, sizes):
    """Account for the path, every header and every field of the body."""
    headers = {name.lower(): value for name, value in request.headers.items()}
    n = sizes[headers.pop("authorization")]
    assert headers.pop("cocfed-agent-state") in ("idle", "fitting", "sending")
    assert {name: headers[name] for name in headers.keys() - TRANSPORT_HEADERS} == {
        "cocfed-agent-version": __version__,
        "cocfed-protocol": "1",
        "user-agent": f"cocfed/{__version__}",
    }
    if request.method == "GET":
        assert (request.path, request.body) == ("/api/v1/assignments", b"")
        return
    assert request.path == f"/api/v1/studies/{study}/{request.kind}"
    body, p = json.loads(request.body), len(TERMS)
    if request.kind == "summary":
        assert (body.pop("terms"), body.pop("n")) == (TERMS, n)
        shapes = {"theta": (p,), "V": (p, p), "Q": (p, p)}
    else:
        assert (body.pop("first_round"), body.pop("scheme")) == (1, "nonparametric")
        shapes = {"thetas": (ROUNDS, p), "redrawn": ()}
    assert {name: np.array(value, dtype=float).shape for name, value in body.items()} == shapes
