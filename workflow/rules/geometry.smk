geometry = session.jobs("geometry")


rule geometry_shard:
    """Positions, LOS, gains, Rician factors and paths, for one shard of drops."""
    input:
        traces=geometry.input("traces"),
        places=geometry.input("places"),
    output:
        ROOT + "/stages/geometry/{key}/{part}.nc",
    log:
        ROOT + "/logs/geometry/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/geometry/{key}/{part}.tsv"
    priority: geometry.priority
    localrule: True
    resources:
        mem_mb=geometry.memory_mb,
    params:
        rispipe=session.command,
        study=geometry.study,
    shell:
        "{params.rispipe:q} geometry {params.study:q} --log {log:q}"
        " --traces {input.traces:q} --places {input.places:q} --output {output:q}"
