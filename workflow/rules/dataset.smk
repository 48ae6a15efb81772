dataset_shards = session.jobs("dataset")


rule dataset_shard:
    """One scheme's blocks in one shard of drops, as files in a folder beside their index."""
    input:
        geometry=dataset_shards.input("geometry"),
        correlation=dataset_shards.input("correlation"),
        estimation=dataset_shards.input("estimation"),
        searches=dataset_shards.input("searches"),
        places=dataset_shards.input("places"),
    output:
        ROOT + "/stages/dataset/{key}/{part}.nc",
    log:
        ROOT + "/logs/dataset/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/dataset/{key}/{part}.tsv"
    priority: dataset_shards.priority
    threads: dataset_shards.threads
    resources:
        mem_mb=dataset_shards.memory_mb,
        runtime=dataset_shards.runtime_min,
    params:
        rispipe=session.command,
        study=dataset_shards.study,
    shell:
        "{params.rispipe:q} dataset {params.study:q} --log {log:q} --places {input.places:q}"
        " --geometry {input.geometry:q} --correlation {input.correlation:q}"
        " --estimation {input.estimation:q} --searches {input.searches:q} --output {output:q}"


splitting = session.jobs("split")


rule split_dataset:
    """The data set's files in folders for training and for tests, and a list of them."""
    input:
        shards=splitting.input("shards"),
        settings=splitting.input("settings"),
    output:
        ROOT + "/{scenario}/dataset/index.csv",
    log:
        ROOT + "/logs/split/{scenario}.log",
    benchmark:
        ROOT + "/benchmarks/split/{scenario}.tsv"
    priority: splitting.priority
    localrule: True
    resources:
        mem_mb=splitting.memory_mb,
    params:
        rispipe=session.command,
        study=splitting.study,
    shell:
        "{params.rispipe:q} split {params.study:q} --log {log:q}"
        " --shards {input.shards:q} --stamp {input.settings:q} --output {output:q}"
