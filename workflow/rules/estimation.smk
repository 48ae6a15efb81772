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
        rispipe=session.command,
        study=tuning.study,
        workers=tuning.workers,
    shell:
        "{params.rispipe:q} tuning {params.study:q} --log {log:q}"
        " --traces {input.traces:q} --places {input.places:q}"
        " --searches {input.searches:q} --workers {params.workers} --output {output:q}"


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
        rispipe=session.command,
        study=estimation.study,
        workers=estimation.workers,
    shell:
        "{params.rispipe:q} estimation {params.study:q} --log {log:q}"
        " --geometry {input.geometry:q} --correlation {input.correlation:q} --places {input.places:q}"
        " --searches {input.searches:q} --workers {params.workers} --output {output:q}"


fixed_phases = session.jobs("fixed_phases")


rule list_fixed_phases:
    """The phase of every element of one scenario's fixed RISs."""
    input:
        results=fixed_phases.input("results"),
        settings=fixed_phases.input("settings"),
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
        rispipe=session.command,
        study=fixed_phases.study,
    shell:
        "{params.rispipe:q} fixed_phases {params.study:q} --log {log:q}"
        " --results {input.results:q} --stamp {input.settings:q} --output {output:q}"
