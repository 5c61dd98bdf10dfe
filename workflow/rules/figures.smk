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
            job=session.command,
            item=item.name,
            fingerprint=plan.fingerprints[item.name],
            caption=item.caption,
        shell:
            "{params.job} render {params.item} {params.fingerprint} > {log:q} 2>&1"
