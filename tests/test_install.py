"""The built wheel, run from outside the checkout."""

import json
import re
import subprocess
import sys
import zipfile
from urllib.request import urlopen

from tests.conftest import ROOT
from tests.servers import serving


def test_the_wheel_solves_and_serves_the_styled_page(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)

    # The working folder comes first on the path, so this is the wheel's copy.
    def python(*words):
        return subprocess.check_output([sys.executable, *words], cwd=site, text=True)

    assert python("-c", "import edgdash.resources as r; print(r.CASES)").startswith(str(site))
    assert json.loads(python("-m", "edgdash", "solve", "ieee30", "--json"))["feasible"]
    with serving(tmp_path / "data", cwd=site) as url:
        sheet = re.search(r'href="/(assets/base\.css[^"]*)"', urlopen(url).read().decode())[1]
        assert b"--accent" in urlopen(url + sheet).read()
