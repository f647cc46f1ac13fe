# The raw files are not outputs, so Snakemake never deletes them and a refresh fetches only what is
# new. Compute nodes are often offline, hence `localrule`.


rule download:
    output:
        plan.manifest,
    log:
        plan.log("download/{dataset}"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
    params:
        options=plan.download_options,
    message:
        "Downloading {wildcards.dataset}"
    shell:
        "whenwhere --log {log:q} download {params.options:q} --manifest {output:q}"


use rule download as download_image with:
    output:
        plan.image_manifest,
    log:
        plan.log("download/{dataset}/{image}"),
    message:
        "Downloading the image {wildcards.image}"
