# From records to CSV files.


rule tabulate_regpath:
    input:
        plan.batch_files("regpath"),
    output:
        f"{out}/runs/regpath.csv",
        plan.regpath_files(),
    log:
        f"{out}/logs/tabulate_regpath.log",
    resources:
        slots=1,
    params:
        settings=constant(settings=settings),
        sources=code("experiments/judging"),
    run:
        shell(step("experiments.judging.tables:regpath"))


rule tabulate_mixtures:
    input:
        plan.batch_files("mixtures"),
    output:
        plan.mixture_files(),
    log:
        f"{out}/logs/tabulate_mixtures.log",
    resources:
        slots=1,
    params:
        settings=constant(settings=settings),
        sources=code("experiments/judging"),
    run:
        shell(step("experiments.judging.tables:mixtures"))


rule tabulate_scaling:
    input:
        plan.batch_files("scaling"),
    output:
        f"{out}/scaling.csv",
    log:
        f"{out}/logs/tabulate_scaling.log",
    resources:
        slots=1,
    params:
        settings=constant(),
        sources=code("experiments/judging"),
    run:
        shell(step("experiments.judging.tables:scaling"))


rule tabulate_subsets:
    input:
        plan.batch_files("subsets"),
    output:
        f"{out}/subsets.csv",
    log:
        f"{out}/logs/tabulate_subsets.log",
    resources:
        slots=1,
    params:
        settings=constant(),
        sources=code("experiments/judging"),
    run:
        shell(step("experiments.judging.tables:subsets"))


rule tabulate_runs:
    input:
        plan.batch_files(),
        plan.statuses(),
    output:
        [f"{out}/{name}.csv" for name in ("runs", "solved", "speed", "claims")],
        f"{out}/about.json",
        f"{out}/summary.txt",
    log:
        f"{out}/logs/tabulate_runs.log",
    resources:
        slots=1,
    params:
        settings=constant(settings=settings, statuses=plan.statuses()),
        sources=code("experiments/judging"),
    run:
        shell(step("experiments.judging.tables:runs"))
