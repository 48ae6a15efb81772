tuning = session.jobs("tuning")


rule search:
    """The search behind one `auto` setting, with its curve; or the design of fixed RISs."""
    input:
        traces=tuning.input("traces"),
        places=tuning.input("places"),
        searches=tuning.input("searches"),
    output:
        ROOT + "/stages/tuning/{key}/{part}.nc",
    log:
        ROOT + "/logs/tuning/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/tuning/{key}/{part}.tsv"
    priority: tuning.priority
    threads: tuning.threads
    resources:
        mem_mb=tuning.memory_mb,
        runtime=tuning.runtime_min,
    params:
        job=tuning.command,
        workers=tuning.workers,
    shell:
        "{params.job:q} --workers {params.workers} --log {log:q}"


estimation = session.jobs("estimation")


rule estimation_shard:
    """Pilots, phases and combining, for one shard: Lemma 2's expectations and the ergodic rate."""
    input:
        geometry=estimation.input("geometry"),
        correlation=estimation.input("correlation"),
        searches=estimation.input("searches"),
        places=estimation.input("places"),
    output:
        ROOT + "/stages/estimation/{key}/{part}.nc",
    log:
        ROOT + "/logs/estimation/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/estimation/{key}/{part}.tsv"
    priority: estimation.priority
    threads: estimation.threads
    resources:
        mem_mb=estimation.memory_mb,
        runtime=estimation.runtime_min,
    params:
        job=estimation.command,
        workers=estimation.workers,
    shell:
        "{params.job:q} --workers {params.workers} --log {log:q}"


fixed_phases = session.jobs("fixed_phases")


rule list_fixed_phases:
    """The phase of every element of one scenario's fixed RISs."""
    input:
        result=fixed_phases.input("result"),
        stamps=fixed_phases.stamps,
    output:
        ROOT + "/{scenario}/fixed_phases.csv",
    log:
        ROOT + "/logs/fixed_phases/{scenario}.log",
    benchmark:
        ROOT + "/benchmarks/fixed_phases/{scenario}.tsv"
    priority: fixed_phases.priority
    localrule: True
    resources:
        mem_mb=fixed_phases.memory_mb,
    params:
        job=fixed_phases.command,
    shell:
        "{params.job:q} --log {log:q}"
