# Data sets -> calibration -> runs -> tables -> figures. See docs/workflow.md.

import sys
from pathlib import Path

sys.path.insert(0, workflow.basedir)

from experiments import launch
from experiments.config import resolve
from experiments.plan import Plan, constant, code, fingerprint


configfile: Path(workflow.basedir, "config.yaml")


settings = resolve(config)
plan = Plan(settings)
out = plan.folder
calibrations = plan.calibrations(*settings["experiments"])

# Every job takes a slot, so whatever --cores says, no timed run shares its core.
workflow.register_resource("slots", launch.usable_cores())


resource_scopes:
    slots="local",


wildcard_constraints:
    solver=r"[\w-]+",
    batch=r"[a-z]+-\d+",


localrules:
    dataset,


onstart:
    launch.lock(Path(out))


onsuccess:
    whole = any(job.name == "report" for job in workflow.dag.jobs)
    print(launch.closing_words(Path(out), plan.datasets, whole))


# Snakemake makes a deleted file again only if a target names it.
rule all:
    input:
        f"{out}/report.html",
        f"{out}/runs.csv",
        plan.pictures(*plan.figures()),
        plan.tables(),
        plan.batch_files(*settings["experiments"]),


# The other steps inherit from this one. Each calls the function `params.step` in a new process.
rule dataset:
    output:
        f"{out}/datasets/{{dataset}}.json",
        f"{out}/datasets/{{dataset}}.npz",
    log:
        f"{out}/logs/dataset/{{dataset}}.log",
    resources:
        slots=1,
    params:
        step="experiments.prepare:dataset",
        settings=plan.dataset_settings,
        sources=plan.dataset_sources,
    run:
        shell(launch.command())


use rule dataset as calibrate with:
    input:
        rules.dataset.output,
    output:
        f"{out}/calibration/{{method}}/{{dataset}}.json",
    log:
        f"{out}/logs/calibrate/{{method}}/{{dataset}}.log",
    params:
        step="experiments.prepare:calibrate",
        settings=plan.calibration_settings,
        sources=plan.calibration_sources(),


use rule dataset as compile with:
    output:
        f"{out}/compiled.json",
    log:
        f"{out}/logs/compile.log",
    priority: 1
    params:
        step="experiments.prepare:compile_solver",
        settings=constant(),
        sources=fingerprint("el0ps"),


use rule dataset as solve with:
    input:
        plan.solve_inputs,
    output:
        f"{out}/records/{{solver}}/{{batch}}.json",
    log:
        f"{out}/logs/solve/{{solver}}/{{batch}}.log",
    resources:
        slots=1,
        runtime=plan.solve_minutes,
        mem_mb=settings["memory_limit"] + 2000,
    params:
        step="experiments.harness:solve",
        settings=plan.solve_settings,
        sources=None,


use rule dataset as tabulate_regpath with:
    input:
        plan.batch_files("regpath"),
    output:
        f"{out}/runs/regpath.csv",
        plan.regpath_files(),
    log:
        f"{out}/logs/tabulate_regpath.log",
    params:
        step="experiments.tables:regpath",
        settings=constant(settings=settings),
        sources=code("experiments"),


use rule dataset as tabulate_mixtures with:
    input:
        plan.batch_files("mixtures"),
    output:
        plan.mixture_files(),
    log:
        f"{out}/logs/tabulate_mixtures.log",
    params:
        step="experiments.tables:mixtures",
        settings=constant(settings=settings),
        sources=code("experiments"),


use rule dataset as tabulate_runs with:
    input:
        plan.batch_files(*settings["experiments"]),
        calibrations,
    output:
        [f"{out}/{name}.csv" for name in ("runs", "solved", "speed")],
        f"{out}/about.json",
        f"{out}/summary.txt",
    log:
        f"{out}/logs/tabulate_runs.log",
    params:
        step="experiments.tables:runs",
        settings=constant(settings=settings, calibrations=calibrations),
        sources=code("experiments"),


use rule dataset as figure1 with:
    output:
        plan.pictures("figure1"),
    log:
        f"{out}/logs/figure1.log",
    params:
        step="figures.figure1:draw",
        settings=constant(),
        sources=code("figures"),


use rule dataset as figure2 with:
    input:
        rules.tabulate_regpath.output,
    output:
        plan.pictures("figure2"),
    log:
        f"{out}/logs/figure2.log",
    params:
        step="figures.figure2:draw",
        settings=constant(datasets=settings["datasets"]),
        sources=code("figures"),


use rule dataset as figure3 with:
    input:
        rules.tabulate_mixtures.output,
    output:
        plan.pictures("figure3"),
    log:
        f"{out}/logs/figure3.log",
    params:
        step="figures.figure3:draw",
        settings=constant(
            densities=settings["densities"], instances=settings["instances"]
        ),
        sources=code("figures"),


use rule dataset as report with:
    input:
        rules.tabulate_runs.output,
        plan.pictures(*plan.figures()),
    output:
        f"{out}/report.html",
    log:
        f"{out}/logs/report.log",
    params:
        step="figures.report:write",
        settings=constant(),
        sources=code("figures"),
