# One rule per figure and table of the catalog, so that each is a target by name.
for item in plan.items:

    rule:
        name:
            item.name
        input:
            plan.inputs(item),
            unless_made(item.name, plan.stamp(item), study.outputs(item)),
        output:
            reported(item),
        log:
            study.log(item.name),
        localrule: True
        conda:
            CONDA
        params:
            item=item.name,
            stamp=plan.stamp(item),
            caption=item.caption,
        shell:
            "job render {params.item} {params.stamp} > {log:q} 2>&1"
