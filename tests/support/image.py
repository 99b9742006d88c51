"""Follows the Dockerfile without Docker: its own commands, with its paths moved into a folder."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from numba.core.caching import UserProvidedCacheLocator

from tests.conftest import ROOT
from tests.support.servers import free_port

FULL = bool(os.environ.get("FULL_INSTALL"))  # else dependencies and compiled code are borrowed
INSTALLED = sysconfig.get_path("purelib")


def _python_and_user():
    """Under root, the Dockerfile's USER is real if some Python lets it load our dependencies."""
    if os.geteuid() == 0:
        name = f"python3.{sys.version_info.minor}"
        probe = ["-c", f"import sys; sys.path.append({INSTALLED!r}); import ensurepip, psutil"]
        for python in (os.path.realpath(sys.executable), shutil.which(name, path=os.defpath)):
            try:
                subprocess.run([python or name, *probe], user="nobody", cwd="/", check=True)
            except (OSError, subprocess.CalledProcessError):
                continue
            return python, True
    return sys.executable, False


class Image:
    def __init__(self, root):
        self.root, self.port, self.user = root, free_port(), None
        python, self._switches_user = _python_and_user()
        for folder in ("bin", "tmp"):
            (root / folder).mkdir()
        (root / "tmp").chmod(0o1777)
        (root / "bin" / "python").symlink_to(os.path.realpath(python))
        text = re.sub(r"^#.*\n|\\\n", "", (ROOT / "Dockerfile").read_text(), flags=re.MULTILINE)
        text = re.sub(r"(?<=[ =])/(?=(opt|src|app|data|tmp)\b)", f"{root}/", text)
        for line in filter(None, text.replace("8050", str(self.port)).splitlines()):
            instruction, rest = line.split(maxsplit=1)
            if instruction not in ("VOLUME", "EXPOSE"):
                getattr(self, f"_{instruction.lower()}")(rest)

    def how(self, **variables):
        """Arguments for `subprocess`."""
        user = {"user": self.user, "group": self.user, "extra_groups": []} if self.user else {}
        return {"cwd": self.cwd, "env": self.env | variables, "text": True, **user}

    def _from(self, _):
        shutil.rmtree(self.root / "src", ignore_errors=True)  # a later stage must not need it
        self.cwd, self.env = self.root, {"PATH": f"{self.root}/bin:{os.defpath}"}

    def _env(self, pairs):
        for pair in shlex.split(pairs.replace("$PATH", self.env["PATH"])):
            name, value = pair.split("=", 1)
            self.env[name] = value

    def _workdir(self, folder):
        self.cwd = Path(folder)
        self.cwd.mkdir()

    def _copy(self, words):
        *sources, target = (word for word in words.split() if not word.startswith("--"))
        if words.startswith("--from"):
            assert sources == [target]  # so it is in place already
            return
        for source in sources:
            assert f"!{source}" in (ROOT / ".dockerignore").read_text().splitlines()
            if (ROOT / source).is_dir():
                ignore = shutil.ignore_patterns("__pycache__")
                shutil.copytree(ROOT / source, self.cwd / target, ignore=ignore)
            else:
                shutil.copyfile(ROOT / source, self.cwd / target / source)

    def _user(self, number):
        assert int(number) > 0
        self.user = int(number) if self._switches_user else None

    def _run(self, commands):
        pip = {name: value for name, value in os.environ.items() if name.startswith("PIP_")}
        for command in commands.split("&&"):
            words = shlex.split(command)
            if words[0] == "useradd":  # it would change this machine
                continue
            if not self._switches_user:
                words = shlex.split(re.sub(r"--owner \d+", "", command))
            if "--requirement" in words and not FULL:
                self._borrow_dependencies(self.cwd / words[-1])
                continue
            if words[0] == "pip" and not FULL:
                words += ["--no-index", "--no-build-isolation"]
            if "warm_up" in command and not FULL:
                self._borrow_compiled_code()
            subprocess.run(words, check=True, **self.how(**pip))

    def _site(self):
        return next(self.root.glob("opt/*/lib/*/site-packages"))

    def _borrow_dependencies(self, pins):
        assert "gunicorn==" in pins.read_text()
        (self._site() / "borrowed.pth").write_text(INSTALLED)
        script = self._site().parents[2] / "bin" / "gunicorn"
        python = script.with_name("python")
        script.write_text(f"#!{python}\nfrom gunicorn.app.wsgiapp import run\nrun()\n")
        script.chmod(0o755)

    def _borrow_compiled_code(self):
        cache = Path(self.env["NUMBA_CACHE_DIR"])
        for file in ROOT.glob("edgdash/**/__pycache__/*.nb[ic]"):
            installed = self._site() / file.parent.relative_to(ROOT)
            folder = cache / UserProvidedCacheLocator.get_suitable_cache_subpath(installed)
            folder.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, folder)
        for path in self.root.glob("data/**/*") if self.user else ():
            os.chown(path, self.user, self.user)

    def _healthcheck(self, rest):
        self.health_check = json.loads(rest.partition("CMD")[2])

    def _cmd(self, words):
        self.command = json.loads(words)
