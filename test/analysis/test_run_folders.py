import json
import shutil
import subprocess
import sys

import pytest
from commands import column_of, platoon, summary_of

from platoon_mpc.analysis import analyze, read_periods
from platoon_mpc.errors import InputError


@pytest.fixture
def copy(recorded, tmp_path):
    return shutil.copytree(recorded, tmp_path / "run", ignore=shutil.ignore_patterns("bag"))


def test_a_run_folder_gives_the_figures_of_the_live_run(recorded, live):
    assert analyze(recorded) == [live]
    speeds = [rows[2].speed for rows in read_periods(recorded)]
    assert speeds == column_of(recorded, "speed", 2).tolist()


def test_the_command_reports_a_collision_and_leaves_the_run_alone(crashed, tmp_path):
    before = {path: path.stat().st_mtime_ns for path in crashed.rglob("*")}
    result = platoon("analyze", crashed, cwd=tmp_path)
    assert result.returncode == 1, result.stderr
    assert result.stdout.startswith("COLLISION")
    [out] = (tmp_path / "runs").iterdir()
    assert summary_of(out) == summary_of(crashed)
    assert (out / "report.html").is_file()
    assert {path: path.stat().st_mtime_ns for path in crashed.rglob("*")} == before


def test_results_are_never_overwritten(copy, live):
    with pytest.raises(InputError, match="not an empty folder"):
        analyze(copy, out=copy)
    assert summary_of(copy) == live


def test_a_killed_run_gives_its_whole_periods_wherever_it_was_cut(copy, recorded):
    (copy / "summary.json").unlink()
    text = (copy / "trajectory.csv").read_bytes()
    whole, start = repr(list(read_periods(recorded))[:10]), text.index(b"\n10.0,0,") + 1
    for cut in [*range(start, text.index(b"\n11.0,0,"), 37), text.index(b"\n10.0,2,") + 1]:
        (copy / "trajectory.csv").write_bytes(text[:cut])
        assert repr(list(read_periods(copy))) == whole
    [summary] = analyze(copy)
    assert (summary["steps"], summary["completed"]) == (9, False)
    assert "killed" in summary["notes"][0]


def test_a_trajectory_saved_by_a_spreadsheet_reads_the_same(copy, live):
    text = (copy / "trajectory.csv").read_text().replace(",", ";").replace(".", ",")
    (copy / "trajectory.csv").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert analyze(copy) == [live]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n3.0,1,", "\n3.0,one,", "line 12: 'one' in vehicle is not a number"),
        ("\n3.0,1,", "\n3.0,2,", "vehicle 2 is there twice"),
        ("\n3.0,1,", "\n1.0,1,", "line 12: time runs backwards"),
        (",gap,", ",space,", "lacks the columns gap"),
    ],
)
def test_a_spoilt_trajectory_is_refused_and_nothing_is_written(copy, old, new, message):
    path = copy / "trajectory.csv"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        analyze(copy, out=copy / "out")
    assert not (copy / "out").exists()


@pytest.mark.parametrize("name", ["summary.json", "scenario.yaml"])
def test_a_newer_format_is_refused(copy, name):
    (copy / name).write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match=f"{name} has format 2.*Upgrade"):
        analyze(copy)


def test_the_package_and_the_command_line_load_no_plotting_or_bag_library():
    code = "import sys, platoon_mpc.analysis, platoon_mpc.cli.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "rosbags", "mcap", "jinja2"} & set(loaded)
