placement = session.jobs("placement")


rule search_places:
    """One kind of device's places, picked one by one from the candidates."""
    input:
        traces=placement.input("traces"),
        places=placement.input("places"),
    output:
        ROOT + "/stages/placement/{key}/{part}.nc",
    log:
        ROOT + "/logs/placement/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/placement/{key}/{part}.tsv"
    priority: placement.priority
    threads: placement.threads
    resources:
        mem_mb=placement.memory_mb,
        runtime=placement.runtime_min,
    params:
        job=placement.command,
        workers=placement.workers,
    shell:
        "{params.job:q} --workers {params.workers} --log {log:q}"


candidates = session.jobs("candidates")


rule list_candidates:
    """One scenario's candidates, with what each chosen one adds."""
    input:
        result=candidates.input("result"),
        stamps=candidates.stamps,
    output:
        ROOT + "/{scenario}/placement.csv",
    log:
        ROOT + "/logs/candidates/{scenario}.log",
    benchmark:
        ROOT + "/benchmarks/candidates/{scenario}.tsv"
    priority: candidates.priority
    localrule: True
    resources:
        mem_mb=candidates.memory_mb,
    params:
        job=candidates.command,
    shell:
        "{params.job:q} --log {log:q}"
