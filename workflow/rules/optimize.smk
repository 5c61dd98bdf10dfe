rule optimize:
    input:
        settings=study.settings("{method}"),
        # Not ancient(): while such an input is being rebuilt, Snakemake overlooks other changes
        # to everything downstream.
        simulator=study.simulator,
        previous=lambda w: plan.previous_runs(w.method, w.K, w.trial),
    output:
        study.run("{method}", "{K}", "{trial}"),
    log:
        study.log("runs/{method}/K{K}/trial{trial}"),
    wildcard_constraints:
        method="|".join(plan.config.methods),
        K="|".join(map(str, plan.config.ladder)),
        trial=r"[1-9]\d*",
    # Chains advance together, so that none is left to finish alone on one core.
    priority: lambda wildcards: plan.searches_left(wildcards.method, wildcards.K)
    group:
        lambda wildcards: plan.group(wildcards.K)
    conda:
        CONDA
    threads: plan.config.threads
    resources:
        mem_mb=plan.memory_mb(),
        runtime=lambda wildcards: plan.minutes(wildcards.K),
    shell:
        "job optimize {wildcards.method} {wildcards.K} {wildcards.trial} {threads}"
        " {input.previous:q} > {log:q} 2>&1"
