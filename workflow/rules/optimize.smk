rule optimize:
    input:
        settings=place.settings("{method}"),
        # Not ancient(): while such an input is being rebuilt, Snakemake overlooks other changes
        # to everything downstream.
        simulator=lambda w: cell_of(w).simulator,
        previous=lambda w: cell_of(w).previous_runs(w.method, w.K, w.trial),
    output:
        place.run("{method}", "{K}", "{trial}"),
    log:
        place.log("runs/{method}/K{K}/trial{trial}"),
    wildcard_constraints:
        method="|".join({m for cell in plan.cells.values() for m in cell.config.methods}),
        K="|".join({str(k) for cell in plan.cells.values() for k in cell.config.ladder}),
        trial=r"[1-9]\d*",
    # Chains advance together, so that none is left to finish alone on one core.
    priority: lambda w: cell_of(w).searches_left(w.method, w.K)
    group:
        group_of
    conda:
        CONDA
    threads: plan.config.threads
    resources:
        mem_mb=lambda wildcards: requests.memory_mb(cell_of(wildcards)),
        runtime=lambda wildcards: requests.minutes(cell_of(wildcards), int(wildcards.K)),
        turn=lambda wildcards: int(on_a_cluster()),
    params:
        cell=lambda wildcards: f"={name_of(wildcards)}",
        build=lambda wildcards: f"={cell_of(wildcards).build_name}",
    shell:
        "job optimize {params.cell:q} {params.build:q} {wildcards.method} {wildcards.K}"
        " {wildcards.trial} {threads} {input.previous:q} > {log:q} 2>&1"
