from whenwhere.study.plan import set_options

if study.paper:

    rule paper:
        input:
            runs(paths.scores),
            leaderboard=paths.leaderboard,
        output:
            figures=paths.paper,
            verdicts=paths.verdicts,
        log:
            plan.log("paper"),
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=scaled(500, 10),
        params:
            results=subpath(output.figures, parent=True),
            options=lambda wildcards: set_options(study.paper.given()),
            code=code_digest("whenwhere.cli.paper"),
        message:
            "Judging the paper's claims"
        shell:
            "whenwhere --log {log:q} paper {params.results:q} {params.options:q}"
