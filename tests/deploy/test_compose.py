"""The container files, checked without a container engine."""

import re
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
import yaml

from cocfed.demo import hospitals
from tests.deploy.containers import ROOT, Container, stages
from tests.support.coordinator import Coordinator, ok, wait_until
from tests.support.databases import empty_database
from tests.support.serving import free_port

FILES = [ROOT / "docker-compose.yml", *sorted((ROOT / "deploy").glob("*.compose.yml"))]
SERVICES = yaml.safe_load(FILES[0].read_text())["services"]
HOSPITALS = ["alder", "birch", "cedar"]


def check(tool, *arguments):
    command = [Path(sys.executable).with_name(tool), *arguments]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_the_compose_files_follow_the_specification():
    check("check-jsonschema", "--builtin-schema", "vendor.compose-spec", *FILES)


def test_hadolint_passes_the_dockerfile():
    check("hadolint", ROOT / "deploy" / "Dockerfile")


@pytest.mark.parametrize("target", ["coordinator", "site"])
def test_an_image_is_pinned_not_root_and_has_a_health_check(target):
    last = dict(stages()[target])
    assert re.fullmatch(r"python:\d+\.\d+\.\d+-.+", last["FROM"])
    assert "--constraint /source/deploy/constraints.txt" in last["RUN"]
    assert last["USER"] == "10001:10001"
    assert "CMD" in last["HEALTHCHECK"]


def test_every_volume_is_mounted_on_a_folder_that_the_images_user_owns():
    for name, service in SERVICES.items():
        if "build" in service:
            steps = [rest for _, rest in stages()[service["build"]["target"]]]
            owned = " ".join(rest for rest in steps if "-o cocfed" in rest).split()
            assert all(volume.split(":")[1] in owned for volume in service["volumes"]), name


def test_a_hospital_has_only_its_own_data_read_only_and_no_way_to_the_database():
    for name in HOSPITALS:
        assert SERVICES[name]["volumes"] == [f"{name}-data:/data:ro", f"{name}-state:/state"]
        assert not {"ports", "networks"} & set(SERVICES[name])
    assert SERVICES["postgres"]["networks"] == ["database"]
    assert not any("-data:" in volume for volume in SERVICES["coordinator"]["volumes"])


def test_no_secret_stands_in_the_compose_file_and_no_port_is_public():
    for service in SERVICES.values():
        for variable in service.get("environment", {}):
            assert not variable.endswith(("PASSWORD", "TOKEN"))
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))


@contextmanager
def up(folder, addresses):
    """Start each service when its conditions hold. The test's PostgreSQL stands in for theirs."""
    conditions = {"service_healthy": "healthy", "service_completed_successfully": "completed"}
    needs = {name: service.get("depends_on", {}) for name, service in SERVICES.items()}
    started = {}
    with ExitStack() as stack:
        for name in TopologicalSorter(needs).static_order():
            for other, need in needs[name].items():
                if other != "postgres":
                    wait_until(getattr(started[other], conditions[need["condition"]]))
            if name != "postgres":
                started[name] = Container(name, SERVICES[name], folder, addresses)
                started[name].start()
                stack.callback(started[name].stop)
        yield started


@pytest.mark.slow
def test_compose_up_ends_in_one_finished_study_however_often_it_is_run(tmp_path):
    port = str(free_port())
    url = f"http://127.0.0.1:{port}"
    with empty_database("postgres", tmp_path) as database:
        addresses = {
            "0.0.0.0": "127.0.0.1",
            "8000": port,
            "http://coordinator:8000": url,
            "postgresql://cocfed@postgres/cocfed": database,
        }
        for _ in range(2):
            with up(tmp_path, addresses) as started:
                started["result"].completed()
                assert wait_until(started["alder"].healthy)
                token = (tmp_path / "admin-secret" / "token").read_text().strip()
                with Coordinator(url, token) as coordinator:
                    (study,) = ok(coordinator.admin.get("/studies"))
                    partition = ok(coordinator.admin.get(f"/studies/{study['id']}/partition"))
            assert [each["sites"] for each in partition["blocks"]] == [
                ["Alder", "Cedar"],
                ["Birch"],
            ]
    assert f"Study {study['id']} is complete" in started["result"].log.read_text()
    assert not any(token in container.log.read_text() for container in started.values())
    assert not started["coordinator"].passes_health_check()


@pytest.mark.slow
def test_a_hospitals_own_file_runs_an_agent_that_waits_for_approval(coordinator, tmp_path):
    compose = yaml.safe_load((ROOT / "deploy" / "hospital.compose.yml").read_text())
    service = compose["services"]["agent"]
    variable = service["volumes"][0].removesuffix(":/data:ro")
    agent = Container("agent", service, tmp_path, {variable: "folder", "8000": ""})

    folder, patients = tmp_path / "folder", hospitals.simulate()
    patients[patients["hospital"] == "Alder"].to_csv(folder / "patients.csv")
    (folder / "token").write_text(coordinator.add_site("Alder"))
    (folder / "site.toml").write_text(
        f'[coordinator]\nurl = "{coordinator.url}"\ntoken_file = "token"\n'
        '[datasets.default]\npath = "patients.csv"\n'
    )
    study = coordinator.launch(["Alder", "Birch"], model=hospitals.MODEL.model_dump())

    def alder():
        return coordinator.study(study)["sites"][0]

    agent.start()
    try:
        wait_until(lambda: alder()["agent_state"] == "awaiting-approval")
        assert agent.healthy()
        assert agent.run("cocfed", "site", "approve", study).returncode == 0
        wait_until(lambda: alder()["state"] == "complete")
    finally:
        agent.stop()
    assert len(list(folder.iterdir())) == 3
