from pathlib import Path

from el0ps._cli import main
from el0ps._cli.bench import snakemake_command

ROOT = Path(__file__).resolve().parents[2]


def test_a_checkout_finds_its_workflow_from_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = snakemake_command(["figure2", "--config", "preset=smoke"])
    assert command[-5:] == [
        "--snakefile",
        str(ROOT / "Snakefile"),
        "figure2",
        "--config",
        "preset=smoke",
    ]


def test_our_profile_is_used_unless_the_user_has_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ours = ROOT / "profiles" / "slurm"
    assert snakemake_command(["--profile", "profiles/slurm"])[-1] == str(ours)
    assert snakemake_command(["--profile=profiles/slurm"])[-1] == f"--profile={ours}"
    Path("profiles/slurm").mkdir(parents=True)
    assert snakemake_command(["--profile", "profiles/slurm"])[-1] == "profiles/slurm"


def test_without_the_extra_it_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setattr("el0ps._cli.console.find_spec", lambda name: None)
    assert main(["bench", "-n"]) == 2
    assert 'pip install "el0ps-bench[bench]"' in capsys.readouterr().err
