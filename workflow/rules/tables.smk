rule gather:
    input:
        plan.runs,
        [study.settings(name) for name in ("runs", "problem")],
        unless_made("gather", plan.gather_stamp, plan.gathered),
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
        stamp=plan.gather_stamp,
    shell:
        "job gather {params.stamp} > {log:q} 2>&1"


rule reference:
    """Copies the study's main results into results/reference/, which no rule reads."""
    input:
        plan.default_outputs,
    log:
        study.log("reference"),
    localrule: True
    conda:
        CONDA
    shell:
        "job snapshot > {log:q} 2>&1"
