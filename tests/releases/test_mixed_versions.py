"""Release 0.1, installed from this repository's history, beside today's code."""

import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import statsmodels.formula.api as smf

import cocfed
from tests.support.coordinator import ok, wait_until
from tests.support.databases import KINDS, empty_database
from tests.support.hospital import MODEL, Hospital, patients
from tests.support.relay import Reply, forward_to, serving
from tests.support.serving import ServeProcess, clean_environment

pytestmark = pytest.mark.slow

RELEASED = "6b74640"
CHECKOUT = Path(__file__).parents[2]
TODAY = {}


@pytest.fixture(scope="session")
def old(tmp_path_factory):
    """The environment variables under which `python -m cocfed` is release 0.1."""
    folder = tmp_path_factory.getbasetemp() / "release"
    source, packages = folder / "source", folder / "packages"
    source.mkdir(parents=True)
    tree = subprocess.check_output(["git", "archive", RELEASED], cwd=CHECKOUT)
    subprocess.run(["tar", "-x"], input=tree, cwd=source, check=True)
    install = ["pip", "install", "--quiet", "--no-deps", "--target", packages, source]
    subprocess.run([sys.executable, "-m", *install], check=True)
    release = {"PYTHONPATH": str(packages)}
    assert python(release, folder, "-m", "cocfed", "--version") == "cocfed 0.1.0\n"
    return release


@pytest.fixture(params=KINDS)
def network(request, tmp_path):
    with empty_database(request.param, tmp_path) as url, Network(tmp_path, url) as made:
        yield made


def python(release, folder, *words, **variables):
    environment = clean_environment(**release, **variables)
    command = [sys.executable, *map(str, words)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Network(ExitStack):
    """A coordinator and its sites, each of which runs as the release that it is given."""

    def __init__(self, folder, database):
        super().__init__()
        self.folder = folder
        self.coordinator = self.enter_context(ServeProcess(folder, database_url=database))
        self.rows = {"a": patients(seed=1), "b": patients(seed=2), "few": patients(12)}
        for site, rows in self.rows.items():
            (folder / site).mkdir()
            rows.to_csv(folder / site / "rows.csv", index=False)

    def serve(self, release):
        if self.coordinator.process:
            self.coordinator.stop()
        self.coordinator.environment.pop("PYTHONPATH", None)
        self.coordinator.environment |= release
        version = ok(self.coordinator.start().admin.get("/me"))["version"]
        assert version == ("0.1.0" if release else cocfed.__version__)

    def launch(self, sites=("a", "b"), **fields):
        return self.coordinator.launch(sites, model=MODEL, **fields)

    def site(self, release, name, *words):
        variables = {"COCFED_TOKEN": self.coordinator.tokens[name], "COCFED_SITE_STATE": "state"}
        variables["COCFED_URL"] = self.coordinator.url
        return python(release, self.folder / name, "-m", "cocfed", "site", *words, **variables)

    def answer(self, release, name, *flags):
        self.site(release, name, "run", "--once", "--data", "rows.csv", *flags)

    def partition(self, study):
        """The result, once each site's stored estimate is seen to be its own fit."""
        assert self.coordinator.wait(study)["state"] == "complete"
        summaries = ok(self.coordinator.admin.get(f"/studies/{study}/summaries"))
        assert [summary["site"] for summary in summaries] == ["a", "b"]
        for summary in summaries:
            fit = smf.ols(MODEL["formula"], self.rows[summary["site"]]).fit().params
            assert summary["theta"] == pytest.approx(fit[["Intercept", "age", "sex[T.M]"]].tolist())
        return ok(self.coordinator.admin.get(f"/studies/{study}/partition"))


OLD_CLIENT = """
import json, sys, cocfed
with cocfed.Client(*sys.argv[1:3]) as client:
    study = client.wait(sys.argv[3], progress=False)
    client.create_study(name="Again", model=study.model, sites=["a", "b"])
    client.export(study, "report")
    found = [client.partition(study), client.analyse(study, compare="age")]
    print(json.dumps({
        "version": cocfed.__version__,
        "studies": len(client.studies()),
        "sites": [summary.site for summary in client.summaries(study)],
        "excluded": [[each.code for each in partition.excluded] for partition in found],
        "p": client.homogeneity_test(study, test="wald").p_value,
        "analyses": len(client.analyses(study)),
    }))
"""


def test_old_agents_and_an_old_client_work_with_todays_coordinator(old, network):
    network.serve(TODAY)
    study = network.launch(["a", "b", "few"])
    for release, site in [(old, "a"), (TODAY, "b"), (old, "few")]:
        network.answer(release, site, "--auto-approve")
    network.partition(study)
    admin = network.coordinator
    read = python(old, network.folder, "-c", OLD_CLIENT, admin.url, admin.admin_token, study)
    test = ok(admin.admin.post(f"/studies/{study}/homogeneity-tests", json={"test": "wald"}))
    assert json.loads(read) == {
        "version": "0.1.0",
        "studies": 2,
        "sites": ["a", "b"],
        "excluded": [["too_few_rows"], ["too_few_rows"]],
        "p": test["p_value"],
        "analyses": 1,
    }


def test_todays_agents_and_client_work_with_an_old_coordinator(old, network):
    network.serve(old)
    coordinator = network.coordinator
    # An empty column has a refusal code that 0.1 does not know.
    network.rows["few"].assign(age=None).to_csv(network.folder / "few" / "rows.csv", index=False)
    for site in network.rows:
        coordinator.add_site(site)
    with cocfed.Client(coordinator.url, coordinator.admin_token) as client:
        study = client.create_study(name="New", model=MODEL, sites=list(network.rows), rounds=10)
        for site in network.rows:
            network.answer(TODAY, site, "--auto-approve")
        network.partition(study.id)
        assert [each.code for each in client.partition(study).excluded] == ["too_few_rows"]
        assert client.analyse(study, compare="age").sites == ["a", "b"]
        assert client.homogeneity_test(study).degrees_of_freedom == 3
        assert "<svg" in client.export(study, network.folder / "out").read_text(encoding="utf-8")


def test_todays_agent_tells_an_old_coordinator_from_what_stands_before_it(
    old, network, tmp_path, monkeypatch
):
    monkeypatch.setattr("cocfed_site.agent.backoff._LONGEST_SECONDS", 0.002)
    network.serve(old)
    coordinator, study = network.coordinator, network.launch()
    pages = [Reply(status, b"<html>Back soon</html>") for status in (200, 302, 401, 404)] * 3
    faults = {"GET": iter(pages), "POST": iter(pages)}

    def fault(request):
        if coordinator.study(study)["sites"][0]["state"] == "complete":
            ok(coordinator.admin.post("/tokens/revoke", json={"site": "a"}))
        return next(faults[request.method], None)

    with serving(forward_to(coordinator.url)) as relay:
        relay.fault = fault
        site = Hospital(tmp_path / "relayed", relay.url, coordinator.tokens["a"])
        with pytest.raises(cocfed.AccessDenied, match="revoked"):
            site.serve()
    assert (len(relay.posts), site.events().count("sent")) == (len(pages) + 2, 1)


def test_both_ends_upgrade_in_the_middle_of_a_study_with_an_approval_pending(old, network):
    network.serve(old)
    study = network.launch()
    network.answer(old, "a", "--auto-approve")
    network.answer(old, "b")
    [reviewed] = json.loads(network.site(old, "b", "pending", "--json"))

    network.serve(TODAY)
    network.answer(TODAY, "b")
    [pending] = json.loads(network.site(TODAY, "b", "pending", "--json"))
    assert (pending["hash"], pending["payload"]) == (reviewed["hash"], reviewed["payload"])
    network.site(TODAY, "b", "approve", reviewed["hash"])
    network.answer(TODAY, "b")

    assert network.partition(study)["sites"] == ["a", "b"]
    stored = ok(network.coordinator.admin.get(f"/studies/{study}/summaries?replicates=true"))
    assert stored[1]["replicates"] == reviewed["payload"][1]["body"]["thetas"]


def test_a_study_of_several_passes_finishes_with_an_old_agent_and_names_it(old, network):
    network.serve(TODAY)
    coordinator, releases = network.coordinator, {"a": TODAY, "b": TODAY, "elder": old}
    for seed, site in enumerate(releases):
        rows = patients(400, seed)
        rows = rows.assign(high=(rows["sbp"] > 145) * 1)
        (network.folder / site).mkdir(exist_ok=True)
        rows.to_csv(network.folder / site / "rows.csv", index=False)
    model = MODEL | {"family": "logistic", "formula": "high ~ age + sex"}
    study = coordinator.launch(releases, model=model, passes=4)

    def answer_and_see():
        for site, release in releases.items():
            network.answer(release, site, "--auto-approve")
        return coordinator.study(study)["finished_at"]

    wait_until(answer_and_see, 300)
    partition = ok(coordinator.admin.get(f"/studies/{study}/partition"))
    last = partition["passes"]
    assert last > 1
    assert partition["sites"] == list(releases)
    assert [each["last_pass"] for each in partition["participation"]] == [last, last, 1]
    assert partition["participation"][2]["stopped"]["code"] == "one_pass_only"
    assert any("elder" in warning for warning in partition["warnings"])
    read = python(
        old, network.folder, "-c", OLD_CLIENT, coordinator.url, coordinator.admin_token, study
    )
    assert json.loads(read)["sites"] == list(releases)


def test_an_old_agent_refuses_a_model_that_it_cannot_read_and_answers_the_next(old, network):
    """Overlooking `where` would answer from the wrong rows, and silence would stall the study."""
    network.serve(TODAY)
    coordinator = network.coordinator
    new = coordinator.launch(network.rows, model=MODEL | {"where": "age >= 50"}, passes=5)
    plain = network.launch(purpose="Words for whoever approves")
    network.rows["few"] = patients(seed=3)
    network.rows["few"].to_csv(network.folder / "few" / "rows.csv", index=False)
    network.answer(old, "a", "--auto-approve")

    def answer_and_see():
        for site in ("b", "few"):
            network.answer(TODAY, site, "--auto-approve")
        return coordinator.study(new)["finished_at"]

    wait_until(answer_and_see, 300)
    [excluded] = ok(coordinator.admin.get(f"/studies/{new}/partition"))["excluded"]
    assert (excluded["site"], excluded["code"]) == ("a", "unsupported_study")
    assert network.partition(plain)["sites"] == ["a", "b"]
