import json
import re
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from symcheck.cli.app import run
from symcheck.driver.process import tune

tune()

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def call(*words):
        code = run([str(word) for word in words])
        ran = Ran(code, *capsys.readouterr())
        # A test that plants a fault expects exit 4, and would pass just as well if its own code were broken.
        assert not re.search("bug in symcheck: (Attribute|Name|Import)Error", ran.err)
        return ran

    return call
