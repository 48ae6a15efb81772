rule tuning:
    """The search behind one `auto` setting, with its curve."""
    input:
        session.inputs("tuning"),
    output:
        ROOT + "/stages/tuning/{key}/{part}.nc",
    log:
        ROOT + "/logs/tuning/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/tuning/{key}/{part}.tsv"
    priority: session.priority("tuning")
    threads: session.threads("tuning")
    resources:
        mem_mb=session.memory_mb("tuning"),
        runtime=session.runtime_min("tuning"),
    params:
        job=session.name,
    shell:
        RUN


rule estimation:
    """Pilots, phases and combining, up to Lemma 2's expectations, for one shard."""
    input:
        session.inputs("estimation"),
    output:
        ROOT + "/stages/estimation/{key}/{part}.nc",
    log:
        ROOT + "/logs/estimation/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/estimation/{key}/{part}.tsv"
    priority: session.priority("estimation")
    threads: session.threads("estimation")
    resources:
        mem_mb=session.memory_mb("estimation"),
        runtime=session.runtime_min("estimation"),
    params:
        job=session.name,
    shell:
        RUN
