town = session.jobs("buildings")


rule build_blocks:
    """A map's footprints, as welded blocks on flat ground."""
    output:
        ROOT + "/stages/buildings/{key}/{part}.nc",
    log:
        ROOT + "/logs/buildings/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/buildings/{key}/{part}.tsv"
    priority: town.priority
    resources:
        mem_mb=town.memory_mb,
        runtime=town.runtime_min,
    params:
        job=town.command,
    shell:
        "{params.job:q} --log {log:q}"


trace = session.jobs("trace")


rule trace_part:
    """One part of a scene's trace: the pool of points, a RIS–BS link, or some points' links."""
    input:
        traces=trace.input("traces"),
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
        job=trace.command,
    shell:
        "{params.job:q} --log {log:q}"


drive_test = session.jobs("drive_test")


rule drive_test_part:
    """A drive test's places, or the fit that sets each direct link's level from them."""
    input:
        traces=drive_test.input("traces"),
    output:
        ROOT + "/stages/drive_test/{key}/{part}.nc",
    log:
        ROOT + "/logs/drive_test/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/drive_test/{key}/{part}.tsv"
    priority: drive_test.priority
    localrule: True
    resources:
        mem_mb=drive_test.memory_mb,
    params:
        job=drive_test.command,
    shell:
        "{params.job:q} --log {log:q}"
