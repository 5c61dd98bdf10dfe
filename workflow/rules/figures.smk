# One rule per figure and table of the catalog, so that each is a target by name.
for item in plan.items:

    rule:
        name:
            item.name
        input:
            plan.inputs(item),
        output:
            reported(item),
        log:
            study.log(item.name),
        conda:
            CONDA
        localrule: True
        params:
            caption=item.caption,
        shell:
            "{JOB:q} render {rule} > {log:q} 2>&1"
