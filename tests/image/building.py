"""Builds the Dockerfile with buildah, which needs no engine. Nothing is kept outside the folder that it is given."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.containers import DOCKERFILE, ROOT

[BASE] = set(re.findall(r"^FROM (\S+)", DOCKERFILE, re.MULTILINE))
IMAGE = "localhost/plantsched"


def run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{command}:\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}"
    return done.stdout.strip()


def need(program):
    assert os.geteuid() == 0, "building and running an image without an engine needs root"
    assert shutil.which(program), f"this needs {program}: apt-get install {program}"
    return program


class Buildah:
    def __init__(self, folder):
        stores = ["--root", folder / "images", "--runroot", folder / "state", "--storage-driver", "vfs"]
        self.command = ["env", f"TMPDIR={folder}", need("buildah"), *map(str, stores)]

    def __call__(self, *words):
        return run(*self.command, *words)

    def build(self, may_pull):
        """Returns what the image is built on, in words."""
        pull = [*self.command, "pull", "--quiet", f"docker.io/library/{BASE}"]
        is_pulled = may_pull and subprocess.run(pull, check=False).returncode == 0
        base = BASE if is_pulled else f"Debian's own {self._make_base()}, in place of {BASE}"
        self("bud", "--isolation", "chroot", "--pull-never", "--tag", IMAGE, ROOT)
        return base

    def config(self):
        return json.loads(self("inspect", "--type", "image", IMAGE))["OCIv1"]["config"]

    def _make_base(self):
        """The base image's Debian release with its own Python, and the lock file's wheels for a pip with no network."""
        container = self("from", "scratch")
        root, release = Path(self("mount", container)), BASE.rpartition("-")[2]
        packages = "--include=python3-venv,python-is-python3"
        run(need("debootstrap"), "--variant=minbase", packages, release, root, *_debian_mirror())
        shutil.rmtree(root / "var/cache/apt/archives")
        python = run("chroot", root, "/usr/bin/python3", "--version")
        wheels = ["--only-binary", ":all:", "--python-version", python.split()[1], "--dest", root / "wheels"]
        run(sys.executable, "-m", "pip", "download", *wheels, "--requirement", ROOT / "requirements.lock", "setuptools")
        variables = "PATH=/usr/sbin:/usr/bin:/sbin:/bin", "LANG=C.UTF-8", "PIP_NO_INDEX=1", "PIP_FIND_LINKS=/wheels"
        self("config", *(f"--env={variable}" for variable in variables), container)
        self("commit", "--rm", "--disable-compression", container, f"docker.io/library/{BASE}")
        return python


def _debian_mirror():
    """The one that this machine's apt uses. If it has none, debootstrap takes its own."""
    query = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
    return run(*query).split()[:1] if shutil.which("apt-get") else []
