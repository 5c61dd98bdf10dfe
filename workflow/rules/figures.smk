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
        localrule: True
        conda:
            CONDA
        params:
            item=item.name,
            caption=item.caption,
        shell:
            "job render {params.item} > {log:q} 2>&1"
