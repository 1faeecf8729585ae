import os
import shutil
import subprocess
import sys
import zipfile

from support import ROOT

NOT_SHIPPED = (
    "tests",
    "benchmarks",
    "docs",
    "deploy",
    "examples",
    "build",
    "out",
    "dist",
    "gridloop.egg-info",
)


def source_files():
    for folder in ROOT.iterdir():
        if (folder / "__init__.py").exists() and folder.name not in NOT_SHIPPED:
            yield from (
                path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts
            )
    yield from (*ROOT.glob("*.py"), ROOT / "py.typed")


def test_the_wheel_holds_the_whole_source_and_runs_from_another_folder(tmp_path):
    sources = {path.relative_to(ROOT) for path in source_files()}
    for name in (*sources, "pyproject.toml", "README.md"):
        (tmp_path / "tree" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / "tree" / name)
    build = [
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        tmp_path,
        tmp_path / "tree",
    ]
    subprocess.run(build, check=True, capture_output=True, cwd=tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == {
            f"gridloop/{p}" for p in sources
        }
        wheel.extractall(tmp_path / "installed")
    program = "import gridloop.cli.main as cli; assert 'installed' in cli.__file__; cli.main()"
    arguments = [
        "bench",
        "black-start",
        "--set=duration=30s",
        "--set=expect=[{signal: site.pv_units_on, at_least: 3, from: 30s}]",
    ]
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "installed")}
    subprocess.run(
        [sys.executable, "-c", program, *arguments, "--out=out"], check=True, cwd=tmp_path, env=environment
    )
    assert (tmp_path / "out" / "report.html").exists()


def test_the_constraints_pin_versions_and_name_no_host():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    assert len(lines) > 20
    assert all("==" in line and "/" not in line for line in lines)
