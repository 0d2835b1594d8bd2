import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib

from known import EXAMPLES, ROOT, only_in_ci


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = (
        line for name, lines in project["optional-dependencies"].items() if name != "dev" for line in lines
    )
    declared = {re.match(r"[a-z0-9]+", line)[0] for line in [*project["dependencies"], *extras]}
    imported = {
        name.partition(".")[0]
        for path in ROOT.glob("symcheck/**/*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for name in (
            [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
        )
    }
    assert imported - declared - sys.stdlib_module_names == {"symcheck"}


@only_in_ci
def test_a_wheel_works_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "symcheck", source / "symcheck", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", site, source], check=True
    )
    assert (site / "symcheck/py.typed").exists() and (site / "symcheck/report/page.jinja").exists()
    # The checkout is installed too, and could stand in for a file that the wheel lacks.
    assert {p.relative_to(site) for p in site.glob("symcheck/**/*.py")} == {
        p.relative_to(ROOT) for p in ROOT.glob("symcheck/**/*.py")
    }
    files = EXAMPLES / "checkout/checkout.gt", EXAMPLES / "checkout/machines.csm"
    command = [site / "bin/symcheck", "verify", *files, "--html", "report.html"]
    ran = subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)})
    assert ran.returncode == 0 and "holds" in (tmp_path / "report.html").read_text()
