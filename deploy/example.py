"""The steps of docker-compose.yml that run once. Each may be run again without harm."""

import os
import secrets
from pathlib import Path

import typer

import cocfed
from cocfed.demo import hospitals
from cocfed.display import show_partition
from cocfed_shared.documents.study import Study

NAME = "Example: three simulated hospitals"
SITES = ["Alder", "Birch", "Cedar"]

app = typer.Typer(pretty_exceptions_enable=False)


@app.command("secrets")
def make_secrets(files: list[Path]) -> None:
    """Give each file that does not exist yet a random secret."""
    for file in files:
        if not file.exists():
            _write_secret(file, secrets.token_urlsafe(32))


@app.command()
def launch(admin_token: Path, folders: Path) -> None:
    """Give each hospital's folder its patients and its token, and launch the study."""
    patients = hospitals.simulate()
    with _connect(admin_token) as client:
        registered = {site.name for site in client.sites()}
        for site in SITES:
            folder = folders / site
            if site in registered and (folder / "token").exists():
                continue
            patients[patients["hospital"] == site].to_csv(folder / "patients.csv", index=False)
            issued = client.rotate_token(site=site) if site in registered else client.add_site(site)
            _write_secret(folder / "token", issued.token)
        if not _examples(client):
            client.create_study(name=NAME, model=hospitals.MODEL, sites=SITES)


@app.command()
def result(admin_token: Path) -> None:
    """Wait for the study, and show its partition."""
    with _connect(admin_token) as client:
        study = client.wait(_examples(client)[0], timeout=600, progress=False)
        show_partition(client.partition(study))
    print(f"Study {study.id} is complete. Its patients are simulated.")


def _connect(admin_token: Path) -> cocfed.Client:
    return cocfed.Client(os.environ["COCFED_URL"], admin_token.read_text().strip(), allow_http=True)


def _examples(client: cocfed.Client) -> list[Study]:
    return [study for study in client.studies() if study.name == NAME]


def _write_secret(file: Path, secret: str) -> None:
    """By way of a draft, so that an interrupted step leaves no empty secret."""
    draft = file.with_suffix(".draft")
    draft.touch(mode=0o600)
    draft.write_text(f"{secret}\n")
    draft.replace(file)


if __name__ == "__main__":
    app()
