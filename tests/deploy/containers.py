"""A compose service as a local process: its image's command, with folders for its volumes."""

import json
import re
import subprocess
import sys
from pathlib import Path

from tests.support.serving import clean_environment

ROOT = Path(__file__).parents[2]


def stages():
    """Each Dockerfile stage's instructions as (word, rest), those that it inherits first."""
    found = {}
    text = (ROOT / "deploy" / "Dockerfile").read_text().replace("\\\n", " ")
    for word, rest in re.findall(r"^([A-Z]+) (.*)$", text, re.MULTILINE):
        if word == "FROM":
            parent, name = rest.split(" AS ")
            current = found[name] = list(found.get(parent, [(word, parent)]))
        else:
            current.append((word, rest))
    return found


class Container:
    """`addresses` maps the network's names, ports and URLs to ones on this machine."""

    def __init__(self, name, service, folder, addresses):
        image = stages()[service["build"]["target"]]
        last = dict(image)
        self.log = folder / f"{name}.log"
        self.process = None
        self._addresses = addresses
        self._paths = {}
        for volume in service.get("volumes", []):
            source, target = volume.removesuffix(":ro").rsplit(":", 1)
            local = folder / addresses.get(source, source)
            # A volume mounted below a folder of the image becomes a link in a local folder.
            mount = folder / name / target.lstrip("/")
            local.mkdir(exist_ok=True)
            mount.parent.mkdir(parents=True, exist_ok=True)
            if not mount.exists():
                mount.symlink_to(local)
            top = Path(target).parts[1]
            self._paths[f"/{top}"] = folder / name / top
        if "COPY" in last:
            source, target = last["COPY"].split()
            self._paths[target] = ROOT / source

        variables = dict(
            pair.split("=") for word, rest in image if word == "ENV" for pair in rest.split()
        )
        variables |= {k: v for k, v in service.get("environment", {}).items() if v is not None}
        variables["MPLCONFIGDIR"] = str(folder / "matplotlib")
        self._environment = clean_environment(**{k: self._local(v) for k, v in variables.items()})
        self._folder = self._paths.get(last["WORKDIR"], folder)
        self._entrypoint = json.loads(last["ENTRYPOINT"])
        self._arguments = service.get("command") or json.loads(last["CMD"])
        self._health = last["HEALTHCHECK"].partition("CMD ")[2]

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                self._command(self._entrypoint + self._arguments),
                env=self._environment,
                cwd=self._folder,
                stdout=log,
                stderr=log,
            )

    def run(self, *words):
        """As `docker compose exec` would."""
        command, options = self._command(words), {"env": self._environment, "cwd": self._folder}
        return subprocess.run(command, **options, capture_output=True, text=True)

    def passes_health_check(self):
        return self.run(*json.loads(self._health)).returncode == 0

    def healthy(self):
        assert self.process.poll() is None, self.log.read_text()
        return self.passes_health_check()

    def completed(self):
        assert self.process.wait(600) == 0, self.log.read_text()
        return True

    def stop(self):
        self.process.terminate()
        self.process.wait(60)

    def _command(self, words):
        program = {"cocfed": [sys.executable, "-m", "cocfed"], "python": [sys.executable]}
        return [*program[words[0]], *map(self._local, words[1:])]

    def _local(self, text):
        for path, local in self._paths.items():
            if text == path or text.startswith(f"{path}/"):
                return str(local) + text.removeprefix(path)
        if text in self._addresses:
            return self._addresses[text]
        assert "://" not in text, f"{text} would leave this machine"
        return text.replace(":8000", f":{self._addresses['8000']}")
