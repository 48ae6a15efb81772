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
        job=dataset_shards.command,
    shell:
        "{params.job:q} --log {log:q}"


splitting = session.jobs("split")


rule split_dataset:
    """The data set's files in folders for training and for tests, and a list of them."""
    input:
        shards=splitting.input("shards"),
        stamps=splitting.stamps,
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
        job=splitting.command,
    shell:
        "{params.job:q} --log {log:q}"
