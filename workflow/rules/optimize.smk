# A cluster job has one unit of `serial`, so the searches in it run one after another.
resource_scopes:
    serial="local",


rule optimize:
    input:
        settings=place.settings("{method}"),
        # Not ancient(): while such an input is being rebuilt, Snakemake overlooks other changes
        # to everything downstream.
        simulator=lambda w: session.cell(w).simulator,
        previous=lambda w: session.cell(w).previous_runs(w.method, w.K, w.trial),
    output:
        place.run("{method}", "{K}", "{trial}"),
    log:
        place.log("runs/{method}/K{K}/trial{trial}"),
    wildcard_constraints:
        method="|".join({m for cell in plan.cells.values() for m in cell.config.methods}),
        K="|".join({str(k) for cell in plan.cells.values() for k in cell.config.ladder}),
        trial=r"[1-9]\d*",
    # Chains advance together, so that none is left to finish alone on one core.
    priority: lambda w: session.cell(w).searches_left(w.method, w.K)
    group:
        session.group
    conda:
        CONDA
    threads: plan.config.threads
    resources:
        mem_mb=lambda w: requests.memory_mb(session.cell(w)),
        runtime=lambda w: requests.minutes(session.cell(w), int(w.K)),
        serial=lambda w: int(session.snakemake.is_on_a_cluster),
    params:
        job=session.command,
    shell:
        "{params.job} optimize {input.settings:q} {input.simulator:q} {wildcards.K}"
        " {wildcards.trial} {threads} {input.previous:q} > {log:q} 2>&1"
