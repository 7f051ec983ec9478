import os
import subprocess
import sys
from pathlib import Path

from el0ps._cli import main


def test_a_checkout_finds_its_workflow_from_another_folder(tmp_path):
    rules = subprocess.check_output(
        [sys.executable, "-m", "el0ps", "bench", "--list-rules"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parents[2])},
        text=True,
    )
    assert "figure2" in rules


def test_without_the_extra_it_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setattr("el0ps._cli.console.find_spec", lambda name: None)
    assert main(["bench", "-n"]) == 2
    assert 'pip install "el0ps-bench[bench]"' in capsys.readouterr().err
