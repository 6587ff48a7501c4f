import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

from commands import BIN

ROOT = Path(__file__).parents[2]
NOT_SOURCE = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "runs", "build", "install")


def test_colcon_builds_a_package_that_runs_from_its_install_space(tmp_path):
    shutil.copytree(ROOT, tmp_path / "src" / "platoon_mpc", ignore=NOT_SOURCE)
    build = subprocess.run([BIN / "colcon", "build"], cwd=tmp_path, capture_output=True, text=True)
    assert build.returncode == 0, build.stderr
    shutil.rmtree(tmp_path / "src")

    prefix = tmp_path / "install" / "platoon_mpc"
    programs, share = prefix / "lib" / "platoon_mpc", prefix / "share" / "platoon_mpc"
    assert (prefix / "share/ament_index/resource_index/packages/platoon_mpc").is_file()
    assert all(
        os.access(programs / f"platoon_{n}", os.X_OK)
        for n in ("leader", "vehicle", "simulator", "recorder")
    )
    launch_file = ast.parse((share / "launch" / "platoon.launch.py").read_text())
    assert "generate_launch_description" in [getattr(n, "name", "") for n in launch_file.body]

    where = "from platoon_mpc.scenario import *; print(shipped_scenarios()['demo'])"
    script = f"""
        . install/setup.sh
        "{sys.executable}" -c "{where}"
        "{programs}/platoon" sim demo --set duration=2 --no-report
    """
    result = subprocess.run(["sh", "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout.startswith(f"{share}/config/demo.yaml\nNo collision"), result.stderr
