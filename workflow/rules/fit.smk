# A model that diverges records that in its output, so the others still reach the report.


rule fit:
    input:
        sequences=paths.sequences,
        images=plan.images,
    output:
        model=paths.model,
        cost=paths.cost,
    log:
        plan.log("fit/{dataset}/{model}/seed-{seed}"),
    wildcard_constraints:
        model=plan.labels(grid=False),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(3_000, 150),
        runtime=scaled(FIT_MINUTES[study.budget], 3),
        gpu=gpus,
    params:
        options=plan.fit_options,
        code=plan.fit_code,
    message:
        "Fitting {wildcards.model} on {wildcards.dataset}"
    shell:
        "whenwhere --log {log:q} fit {input.sequences:q} {params.options:q} --threads {threads}"
        " --keep-failure --reuse results --out {output.model:q} --costs {output.cost:q}"


use rule fit as fit_candidate with:
    output:
        model=paths.candidate,
        cost=paths.candidate_cost,
    log:
        plan.log("fit/{dataset}/{model}/seed-{seed}/candidate-{candidate}"),
    wildcard_constraints:
        model=plan.labels(grid=True),


rule select:
    input:
        plan.candidates,
    output:
        model=paths.model,
        cost=paths.cost,
        table=paths.candidates,
    log:
        plan.log("select/{dataset}/{model}/seed-{seed}"),
    wildcard_constraints:
        model=plan.labels(grid=True),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
    params:
        code=code_digest("whenwhere.cli.select"),
    message:
        "Choosing the settings of {wildcards.model} on {wildcards.dataset}"
    shell:
        "whenwhere --log {log:q} select {input:q}"
        " --out {output.model:q} --costs {output.cost:q} --table {output.table:q}"
