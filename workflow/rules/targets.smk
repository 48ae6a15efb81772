rule geometry:
    """Every scenario up to this stage, in <scenario>/geometry/."""
    input:
        session.each_scenario(".run/linked/{scenario}/geometry"),


rule correlation:
    """Every scenario up to this stage, in <scenario>/correlation/."""
    input:
        session.each_scenario(".run/linked/{scenario}/correlation"),


rule estimation:
    """Every scenario up to this stage, in <scenario>/estimation/."""
    input:
        session.each_scenario(".run/linked/{scenario}/estimation"),


rule spectral_efficiency:
    """Every scenario's se.nc."""
    input:
        session.each_scenario("{scenario}/se.nc"),


rule buildings:
    """The mesh of every map."""
    input:
        session.outputs_of("buildings"),


rule trace:
    """The paths of every scene."""
    input:
        session.outputs_of("trace"),


rule drive_test:
    """Every drive test, fitted to its scene."""
    input:
        session.outputs_of("drive_test"),


rule placement:
    """The searches for the devices' places."""
    input:
        session.outputs_of("placement"),


rule tuning:
    """The searches behind all `auto` settings, and the designs of fixed RISs."""
    input:
        session.outputs_of("tuning"),


rule dataset:
    """The blocks that the study's `dataset` asks for."""
    input:
        session.outputs_of("split"),


rule figures:
    """All figures."""
    input:
        session.outputs_of("figure"),


shortcuts = session.jobs("shortcuts")


rule link_stage:
    """Readable paths to one scenario's files, when a stage is the target."""
    input:
        shards=shortcuts.input("shards"),
    output:
        temp(touch(ROOT + "/.run/linked/{scenario}/{stage}")),
    log:
        ROOT + "/logs/link/{scenario}/{stage}.log",
    wildcard_constraints:
        stage="geometry|correlation|estimation",
    localrule: True
    params:
        job=shortcuts.command,
    shell:
        "{params.job:q} --log {log:q}"


if session.standalone:

    rule mistyped:
        """Catches a target that nothing builds, to suggest what was meant."""
        input:
            session.refuse_target,
        output:
            "{target}",
        wildcard_constraints:
            target=session.unknown_targets,
