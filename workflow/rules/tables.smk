rule gather:
    input:
        plan.runs,
        [study.settings(name) for name in ("runs", "problem")],
    output:
        report(study.table("runs"), caption="../report/runs.rst", category="Data"),
        report(study.table("controls"), caption="../report/controls.rst", category="Data"),
        plan.gathered[2:],
    log:
        study.log("gather"),
    localrule: True
    conda:
        CONDA
    params:
        job=session.command,
        fingerprint=plan.fingerprints["gather"],
    shell:
        "{params.job} gather {params.fingerprint} > {log:q} 2>&1"


rule reference:
    """Copies the study's main results into results/reference/."""
    input:
        plan.default_outputs,
    log:
        study.log("reference"),
    localrule: True
    conda:
        CONDA
    params:
        job=session.command,
    shell:
        "{params.job} snapshot > {log:q} 2>&1"


rule verify:
    """Says which runs equal those in results/reference/, and fails if any differs."""
    input:
        plan.gathered,
    log:
        study.log("verify"),
    localrule: True
    conda:
        CONDA
    params:
        job=session.command,
    shell:
        "{params.job} verify 2>&1 | tee {log:q}"
