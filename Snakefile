from rispipe.pipeline.session import Session

# Reads and checks the study: config/paper.yaml, or --configfile, with --config laid over it.
session = Session(workflow)
ROOT = session.root

# Every rule runs this. The study that it reads is a frozen copy.
JOB = session.job_command
RUN = "{JOB} {rule} {params.job} {threads} {log:q}"


wildcard_constraints:
    key="[0-9a-f]+",
    part="[^/]+",
    name="[^/]+",


rule all:
    default_target: True
    input:
        session.targets,


include: "workflow/rules/geometry.smk"
include: "workflow/rules/correlation.smk"
include: "workflow/rules/estimation.smk"
include: "workflow/rules/spectral_efficiency.smk"
include: "workflow/rules/figures.smk"


onstart:
    session.start()


onsuccess:
    session.stop()
    print(f"rispipe: results are in {ROOT}")


onerror:
    session.stop()
