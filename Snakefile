# One study: compile the model, optimize, gather the runs, and draw every table and figure.


include: "workflow/rules/common.smk"


if not session.snakemake.is_module:

    report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        plan.default_outputs,
    localrule: True


include: "workflow/rules/compile.smk"
include: "workflow/rules/optimize.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"


onstart:
    session.start()


onsuccess:
    session.end()
    logger.info(session.results)


onerror:
    session.end()
