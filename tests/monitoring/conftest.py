import pytest


@pytest.fixture
def monitor(cli, tmp_path):
    """Runs `monitor` on logs that are given as text, each under its keyword as a name."""

    def call(protocol, *words, **logs):
        if isinstance(protocol, str):
            (tmp_path / "p.gt").write_text(protocol)
        for name, text in logs.items():
            (tmp_path / name).write_text(text)
        return cli("monitor", "p.gt" if isinstance(protocol, str) else protocol, *logs, *words)

    return call
