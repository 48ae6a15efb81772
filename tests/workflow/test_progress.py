"""What a run says while it works."""

import threading

from rispipe.graph.jobs import Job
from rispipe.graph.stages import ESTIMATION, TRACE, TUNING
from rispipe.pipeline import progress


def test_it_speaks_while_no_job_ends(tmp_path, monkeypatch):
    lines, heard_twice = [], threading.Event()

    def hear(text, file):
        lines.append(text)
        if len(lines) == 2:
            heard_twice.set()

    monkeypatch.setattr(progress, "_LINE_SECONDS", 0.01)
    monkeypatch.setattr(progress, "print", hear, raising=False)
    shown = progress.Progress(tmp_path)
    for stage, drops in ((TRACE, range(0)), (TUNING, range(0)), (ESTIMATION, range(7))):
        shown.expect(Job(stage, "", "", (tmp_path / f"{stage.rule}.nc",), drops=drops), 1)
    with shown:
        assert heard_twice.wait(60)
        (tmp_path / "trace.nc").touch()
    assert lines[1].startswith("rispipe: 0/1 parts traced, 0/1 searches done, 0/7 drops done")
    assert lines[-1].startswith("rispipe: 0/1 searches done, 0/7 drops done")
