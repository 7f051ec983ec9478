# From CSV files to the figures and the report.


rule figure1:
    output:
        plan.pictures("figure1"),
    log:
        f"{out}/logs/figure1.log",
    resources:
        slots=1,
    params:
        settings=constant(),
        sources=code("figures"),
    run:
        shell(step("figures.figure1:draw"))


rule figure2:
    input:
        rules.tabulate_regpath.output,
    output:
        plan.pictures("figure2"),
    log:
        f"{out}/logs/figure2.log",
    resources:
        slots=1,
    params:
        settings=constant(datasets=settings["datasets"]),
        sources=code("figures"),
    run:
        shell(step("figures.figure2:draw"))


rule figure3:
    input:
        rules.tabulate_mixtures.output,
    output:
        plan.pictures("figure3"),
    log:
        f"{out}/logs/figure3.log",
    resources:
        slots=1,
    params:
        settings=constant(
            densities=settings["densities"], instances=settings["instances"]
        ),
        sources=code("figures"),
    run:
        shell(step("figures.figure3:draw"))


rule figure4:
    input:
        rules.tabulate_scaling.output,
    output:
        plan.pictures("figure4"),
    log:
        f"{out}/logs/figure4.log",
    resources:
        slots=1,
    params:
        settings=constant(),
        sources=code("figures"),
    run:
        shell(step("figures.figure4:draw"))


rule figure5:
    input:
        rules.tabulate_subsets.output,
    output:
        plan.pictures("figure5"),
    log:
        f"{out}/logs/figure5.log",
    resources:
        slots=1,
    params:
        settings=constant(),
        sources=code("figures"),
    run:
        shell(step("figures.figure5:draw"))


rule report:
    input:
        rules.tabulate_runs.output,
        plan.pictures(),
    output:
        f"{out}/report.html",
    log:
        f"{out}/logs/report.log",
    resources:
        slots=1,
    params:
        settings=constant(),
        sources=code("figures"),
    run:
        shell(step("figures.report:write"))
