trace = session.jobs("trace")


rule trace_part:
    """One part of a scene's trace: the pool of points, a RIS–BS hop, or some points' links."""
    input:
        pool=trace.input("traces"),
        places=trace.input("places"),
    output:
        ROOT + "/stages/trace/{key}/{part}.nc",
    log:
        ROOT + "/logs/trace/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/trace/{key}/{part}.tsv"
    priority: trace.priority
    threads: trace.threads
    resources:
        mem_mb=trace.memory_mb,
        runtime=trace.runtime_min,
    params:
        rispipe=session.command,
        study=trace.study,
    shell:
        "{params.rispipe:q} trace {params.study:q} --log {log:q}"
        " --traces {input.pool:q} --places {input.places:q} --output {output:q}"
