rule settings:
    """Stores the part of the config that a later rule reads, so that no other part reruns it."""
    input:
        session.review,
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
        job=session.command,
        content=lambda w: plan.settings[study.cell(w.get("cell", "")).settings(w.name)],
    shell:
        "printf %s {params.content:q} | {params.job} settings {output:q} > {log:q} 2>&1"


rule compile:
    input:
        place.settings("model"),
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
        job=session.command,
        processors=lambda w, threads: "all" if session.snakemake.is_on_a_cluster else "this",
    shell:
        "{params.job} compile {output:q} {params.processors} {threads} > {log:q} 2>&1"
