rule settings:
    input:
        unless_stored,
    output:
        place.settings("{name}"),
    log:
        place.log("settings/{name}"),
    wildcard_constraints:
        cell="(/cells/[^/]+)?",
        name="[a-z]+",
    localrule: True
    conda:
        CONDA
    params:
        draft=lambda wildcards: freshness.draft(plan, settings_file(wildcards)),
    shell:
        "job store {params.draft:q} {output:q} > {log:q} 2>&1"


rule compile:
    input:
        place.settings("model"),
        unless_built,
    output:
        place.simulator,
    log:
        place.log("compile"),
    # Where Snakemake runs: compute nodes often have no compiler.
    localrule: True
    conda:
        CONDA
    threads: 4
    resources:
        mem_mb=2500,
    params:
        build=lambda wildcards: f"={name_of(wildcards)}",
    shell:
        "job compile {params.build:q} {threads} > {log:q} 2>&1"
