"""The tutorial's code and commands run, and print what the page shows."""

import re
import shlex
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs" / "tutorial-table.md"


def words(text, number=float):
    """The words and numbers, apart from the time left and from how the command is started."""
    text = re.sub(r"el0ps: Fitting.*|el0ps is compiling.*|^.*el0ps(?= fit)", "", text, flags=re.M)
    parts = re.split(r"(\d+\.\d+)", " ".join(text.split()))
    return [number(part) if i % 2 else part for i, part in enumerate(parts)]


def test_the_tutorial(run, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(encoding="utf-8"), flags=re.DOTALL)
    for language, block in blocks:
        if language == "python":
            exec(block, {})
            assert capsys.readouterr().out.split() == re.findall(r"print\(.*\)  # (.*)", block)
            continue
        command, _, shown = block.partition("\n")
        command, _, file = command.partition(" > ")
        _, out, err = run(*shlex.split(command)[2:])
        if file:
            Path(file).write_text(out)
        else:
            printed = err + out if shown.startswith("el0ps:") else out
            assert words(printed) == words(shown, lambda x: pytest.approx(float(x), rel=1e-3))


def test_the_readme_shows_lines_of_the_real_output(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (PAGE.parents[1] / "README.md").read_text(encoding="utf-8")
    (block,) = re.findall(r"```console\n(.*?)```", text, flags=re.DOTALL)
    make_table, command, *shown = block.splitlines()
    exec(shlex.split(make_table)[-1], {})
    _, out, _ = run(*shlex.split(command)[2:])
    assert len(shown) > 3 and set(shown) <= set(out.splitlines())
