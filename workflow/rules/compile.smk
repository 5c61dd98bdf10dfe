rule settings:
    input:
        rewritten_if_changed,
    output:
        study.settings("{name}"),
    log:
        study.log("settings/{name}"),
    wildcard_constraints:
        name="|".join(plan.settings),
    localrule: True
    conda:
        CONDA
    params:
        content=lambda wildcards: plan.settings[wildcards.name],
    shell:
        "job store {wildcards.name} {params.content:q} > {log:q} 2>&1"


rule compile:
    input:
        study.settings("model"),
    output:
        study.simulator,
    log:
        study.log("compile"),
    # Where Snakemake runs: compute nodes often have no compiler.
    localrule: True
    conda:
        CONDA
    threads: 4
    resources:
        mem_mb=2500,
    shell:
        "job compile {threads} > {log:q} 2>&1"
