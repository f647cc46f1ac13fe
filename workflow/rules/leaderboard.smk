rule leaderboard:
    input:
        runs(paths.scores),
    output:
        table=paths.leaderboard,
        comparisons=paths.comparisons,
        metrics=plan.metrics,
        curves=plan.curves,
    log:
        plan.log("leaderboard"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(500, 10),
    params:
        options=lambda wildcards: stand_in_options(study),
        code=code_digest("whenwhere.cli.leaderboard"),
    message:
        "Comparing the models"
    shell:
        "whenwhere --log {log:q} leaderboard {input:q} --out {output.table:q}"
        " --comparisons {output.comparisons:q} --metrics {output.metrics:q}"
        " --curves {output.curves:q} {params.options:q}"


rule costs:
    input:
        runs(paths.cost),
    output:
        paths.costs,
    log:
        plan.log("costs"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
    params:
        code=code_digest("whenwhere.cli.costs"),
    message:
        "Gathering the costs"
    shell:
        "whenwhere --log {log:q} costs {input:q} --out {output:q}"
