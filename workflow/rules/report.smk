from whenwhere.report.assets import assets_digest


rule report:
    input:
        runs(paths.scores),
        runs(paths.views),
        runs(paths.candidates, grids_only=True),
        once_chosen(forecasts.shown),
        once_chosen(lambda dataset: paths.choice.format(dataset=dataset)),
        paper_files(study, paths),
        events=expand(paths.events, dataset=sorted(forecasts.settings)),
        records=expand([paths.ingest_record, paths.window_record], dataset=sorted(study.datasets)),
        leaderboard=paths.leaderboard,
        comparisons=paths.comparisons,
    output:
        paths.report,
    log:
        plan.log("report"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1_000, 10),
    params:
        results=subpath(output[0], parent=True),
        options=forecasts.report_options(),
        made_from=made_from,
        code=code_digest("whenwhere.cli.report") + assets_digest(),
    message:
        "Writing the report"
    shell:
        "whenwhere --log {log:q} report {params.results:q} {params.options:q} {params.made_from:q}"
        " --out {output:q}"


# Fails if a model diverged, so that such a run never ends as a success.
rule summary:
    input:
        runs(paths.scores),
        once_chosen(forecasts.shown),
        leaderboard=paths.leaderboard,
        report=paths.report,
    output:
        paths.summary,
    log:
        plan.log("summary"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
    params:
        results=subpath(output[0], parent=True),
        options=forecasts.report_options(),
        code=code_digest("whenwhere.cli.summary"),
    message:
        "Summing up"
    shell:
        "whenwhere --log {log:q} summary {params.results:q} {params.options:q} --out {output:q}"
