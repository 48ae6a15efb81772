"""A wrong file gets status 2, its name, the line, the key and the fix."""

import json

import pytest
import xarray as xr

import rispipe
from rispipe.cli.main import main
from tests.support import REFERENCE, paper_study

BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)

# (text, "line: key", part of the fix)
MISTAKES = [
    ("seed: 1\ndorps: 5", "2: dorps", "Did you mean 'drops'?"),
    ("system:\n  bs:\n    antenas: 5", "3: system.bs.antenas", "'antennas'"),
    ("antennas: 5", "1: antennas", "Move it to system.bs.antennas"),
    ("scenarios:\n  a:\n    sytem: {}", "3: scenarios.a.sytem", "'system'"),
    ("schemes:\n- conventional/lmmse\n- short-term/lmse/zero", "3: schemes[1]", "'lmmse'"),
    ("schemes: [shortterm/ls/zero]", "1: schemes[0]", "'short-term'"),
    ("schemes: [short-term/ls]", "1: schemes[0]", "like short-term/lmmse/joint"),
    ("schemes: [conventional/ls, Conventional/LS]", "1: schemes", "listed twice"),
    ("schemes: []", "1: schemes", "at least 1"),
    ("combiners: [rzff]", "1: combiners", "'rzf'"),
    ("drops: 5\nseed: 2\ndrops: 6", "3: drops", "duplicate key, first on line 1"),
    ("system: {radio: {max_power_mw: .nan}}", "1: system.radio.max_power_mw", "finite"),
    ("system: {radio: {max_power_mw: NaN}}", "1: system.radio.max_power_mw", "finite"),
    ("system: {radio: {max_power_mw: 1e999}}", "1: system.radio.max_power_mw", "finite"),
    ("system: {radio: {max_power_mw: 100 MHz}}", "1: system.radio.max_power_mw", "no unit"),
    ("realizations: 1,000", "1: realizations", "decimals or thousands"),
    ("drops: 2.5", "1: drops", "whole number"),
    ("drops: true", "1: drops", "number"),
    ("drops:", "1: drops", "no value"),
    ("drops: 0", "1: drops", "at least 1"),
    ("drops: 1e9", "1: drops", "limit, 100000"),
    ("system: 5", "1: system", "section"),
    ("system:\n  radio: {coherence_samples: 24}", "2: system.radio.coherence_samples", "fill"),
    (
        "system: {pilots: {conventional_repeats: 1250}}",
        "1: system.pilots.conventional_repeats",
        "fill",
    ),
    (
        "system: {pilots: {conventional_repeats: best}}",
        "1: system.pilots.conventional_repeats",
        "or auto",
    ),
    ("system:\n  ris: {subsurface: [3, 4]}", "2: system.ris.subsurface", "such as [1, 4]"),
    (
        "scenarios:\n  a:\n    system: {ris: {rows: 10}}\nextends: paper-method",
        "3: scenarios.a.system.ris.rows",
        "divide",
    ),
    ("system: {ris: {tile: [32, 16]}}", "1: system.ris.tile", "divide"),
    ("system: {ris: {rows: 256, columns: 256}}", "1: system.ris.rows", "at most 16384"),
    ("system: {ris: {boresight_deg: [0]}}", "1: system.ris.boresight_deg", "one for each"),
    ("system: {ris: {positions_m: [[0, 0]]}}", "1: system.ris.positions_m", "Move it"),
    ("system: {bs: {rows: 3}}", "1: system.bs.rows", "multiple"),
    (
        "system: {users: {x_range_m: [0, 5], y_range_m: [0, 5], min_distance_m: 20}}",
        "1: system.users.x_range_m",
        "whole UE area",
    ),
    ("system: {users: {x_range_m: [300, 200]}}", "1: system.users.x_range_m", "[lowest, highest]"),
    (
        "system: {users: {positions_m: [[250, 0], [1, 1]], min_distance_m: 20}}",
        "1: system.users.positions_m[1]",
        "within 20 m",
    ),
    ("system: {users: {positions_m: [[250, 0]], count: 2}}", "1: system.users.count", "Lower"),
    ("system: {users: {positions_file: no.csv}}", "1: system.users.positions_file", "no file"),
    (
        "system: {ris: {hardware: {states: [[0, 1]], phase_bits: 1}}}",
        "1: system.ris.hardware.states",
        "Keep one",
    ),
    (
        "system: {propagation: {carrier_ghz: 6, model: microcell}}",
        "1: system.propagation.carrier_ghz",
        "umi or uma",
    ),
    ("system: {users: {height_m: 0}}", "1: system.users.height_m", "usually to 1.5"),
    (
        "system: {users: {x_range_m: [200, 6000]}}",
        "1: system.users.x_range_m",
        "to 5000",
    ),
    ("extends: study.yaml", "1: extends", "loop"),
    ("extends: [paper, papr]", "1: extends[1]", "'paper'"),
    ("extends: [paper, study.yaml]", "1: extends[1]", "loop"),
    ("extends: papr", "1: extends", "'paper'"),
    ("name: ../elsewhere", "1: name", "inside results/"),
    ("name: /tmp/x", "1: name", "inside results/"),
    ("scenarios: {a/b: {}}", "1: scenarios.a/b", "inside results/"),
    ("scenarios: {Figures: {}}", "1: scenarios.Figures", "Rename"),
    ("figures: {'..': {}}", "1: figures...", "inside results/"),
    (
        "figures:\n  f:\n    curves: [{scheme: conventional/ls}]",
        "3: figures.f.curves[0]",
        "not simulated",
    ),
    ("figures:\n  f:\n    curves: [{label: x}]", "3: figures.f.curves[0]", "no `scheme`"),
    ("figures: {f: {kind: sweep}}", "1: figures.f", "Add a `sweep`"),
    ("figures: {f: {kind: decision}}", "1: figures.f", "two settings"),
    ("figures: {f: {}}\nsweep: {antennas: [1, 2]}", "1: figures.f", "at: {antennas: 1}"),
    (
        "claims: {c: {of: {scheme: conventional/lmmse}, over: {scheme: conventional/lmmse}}}",
        "1: claims.c",
        "one test",
    ),
    ("answer: {combiner: mmse}", "1: answer", "not simulated"),
    ("sweep: {antenas: [1, 2]}", "1: sweep.antenas", "'antennas'"),
    ("sweep: {rows: [1, 2]}", "1: sweep.rows", "system.bs.rows, system.ris.rows"),
    ("sweep: {antennas: 4}", "1: sweep.antennas", "[1, 2, 4]"),
    ("sweep:\n  antennas:\n  - 4\n  - 0", "4: sweep.antennas[1]", "at least 1"),
    ("sweep: {antennas: [4, 4.0]}", "1: sweep.antennas[1]", "twice"),
    ("sweep: {antennas: [1], count: [1], seed: [1]}", "1: sweep", "Use scenarios"),
    (
        f"sweep: {{antennas: {list(range(1, 99))}, count: {list(range(1, 99))}}}",
        "1: sweep",
        "limit, 1024",
    ),
    ("plugins: [nowhere.py]", "1: plugins[0]", "no file"),
    ("drop_files: none/*.json", "1: drop_files", "no file"),
    ("execution: {slurm: {partition: 'a; reboot'}}", "1: execution.slurm.partition", "letters"),
    ("version: 3\nnew_key: 1", "1: version", "Upgrade"),
    ("__use_yte__: true", "1: __use_yte__", "unknown key"),
    ("system:\n\tbs: {}", "2", "not tabs"),
    ("seed:\xa01\ndrops: 2", "2", "no-break"),
    ("drops: [1", "2", "brackets"),
    ("- a\n- b", "1", "key: value"),
    ("a: " + "[" * 100, "1", "nested"),
    (BOMB, "6", "aliases"),
]


def check(path, capsys):
    status = main(["check", str(path)])
    return status, capsys.readouterr().err


@pytest.mark.parametrize(("text", "place", "fix"), MISTAKES, ids=[x[0][:40] for x in MISTAKES])
def test_a_mistake_is_located_and_has_a_fix(text, place, fix, tmp_path, capsys):
    (tmp_path / "study.yaml").write_text(text + "\n")
    status, message = check(tmp_path / "study.yaml", capsys)
    assert status == 2
    assert message.startswith(f"{tmp_path}/study.yaml:{place}:")
    assert fix in message.splitlines()[0]


def test_all_mistakes_are_reported_at_once_and_only_once(tmp_path, capsys):
    lines = [
        "dorps: 4",
        "seed: -1",
        "seed: 3",
        "schemes: [sort-term/ls/zero, long-term/lmmse/relaxd]",
        "system:",
        "  ris: {subsurface: [5, 5]}",
        "  bs: {antennas: many}",
        "scenarios: {a: {}, b: {system: {users: {count: 0}}}}",
    ]
    (tmp_path / "study.yaml").write_text("\n".join(lines))
    _, message = check(tmp_path / "study.yaml", capsys)
    assert sorted(int(line.split(":")[1]) for line in message.splitlines()) == [
        1,
        2,
        3,
        4,
        4,
        6,
        7,
        8,
    ]


def test_a_mistake_in_a_parent_names_the_parent(tmp_path, capsys):
    (tmp_path / "parent.yaml").write_text("\nseed: x")
    (tmp_path / "child.yaml").write_text("extends: parent.yaml")
    assert check(tmp_path / "child.yaml", capsys)[1].startswith(f"{tmp_path}/parent.yaml:2: seed:")


@pytest.mark.parametrize(
    ("content", "fix"),
    [(b"#" * 9_000_000, "limit"), (b"\x89PNG\0\0\x81", "UTF-8")],
    ids=["huge", "binary"],
)
def test_what_is_no_study_is_refused(content, fix, tmp_path, capsys):
    (tmp_path / "study.yaml").write_bytes(content)
    status, message = check(tmp_path / "study.yaml", capsys)
    assert status == 2
    assert fix in message


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def f(:\n", "rule.py:1: SyntaxError"),
        ("\nimport not_there", "rule.py:2: ModuleNotFoundError"),
        ("x = 1", "defines no"),
        ("PHASE_RULES = {'zero': print}", "already taken"),
        ("COMBINERS = [print]", "dict of functions"),
    ],
)
def test_a_wrong_plugin(source, message, tmp_path, capsys):
    (tmp_path / "rule.py").write_text(source)
    (tmp_path / "study.yaml").write_text("plugins: rule.py")
    status, printed = check(tmp_path / "study.yaml", capsys)
    assert status == 2
    assert message in printed


@pytest.mark.parametrize(
    ("change", "key", "fix"),
    [
        (
            lambda x: x["links"]["ue_bs"][0].update(gain_db=float("nan")),
            "links.ue_bs[0].gain_db",
            "finite",
        ),
        (lambda x: x["links"]["ue_bs"][0].update(gain=1), "links.ue_bs[0].gain", "'gain_db'"),
        (
            lambda x: x["links"]["ue_bs"][0].pop("azimuth_deg"),
            "links.ue_bs[0]",
            "azimuth_deg missing",
        ),
        (
            lambda x: x["links"]["ue_bs"][0].update(rician_factor_db=3),
            "links.ue_bs[0]",
            "Give both",
        ),
        (
            lambda x: x["links"]["ris_bs"][0]["paths"][0].update(share=0.5),
            "links.ris_bs[0]",
            "add up",
        ),
        (lambda x: x["links"]["ue_ris"].pop(), "links", "4 lists of 2 links"),
        (lambda x: x["system"]["ris"].update(subsurface=[3, 3]), "system.ris.subsurface", "divide"),
        (lambda x: x["system"].update(users={"count": 9}), "system.users.count", "4 UEs"),
        (lambda x: x.update(version=5), "version", "Upgrade"),
    ],
)
def test_a_wrong_drop_file(change, key, fix, tmp_path, capsys):
    content = json.loads((REFERENCE / "small-los.json").read_text())
    change(content)
    (tmp_path / "drop.json").write_text(json.dumps(content, indent=1))
    assert main(["evaluate", str(tmp_path / "drop.json")]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    path, line, named, rest = message.split(":", 3)
    assert (path, line.isdecimal(), named.strip()) == (str(tmp_path / "drop.json"), True, key)
    assert fix in rest


def test_an_extrapolated_model_is_flagged():
    system = {"users": {"height_m": 1.5}, "bs": {"height_m": 25}, "propagation": {"model": "uma"}}
    with pytest.warns(UserWarning, match="a RIS is 10 m high"):
        rispipe.load_study(paper_study({"system": system}))


@pytest.mark.parametrize(
    ("name", "attributes", "message"),
    [
        ("notes.txt", {}, "is not a result"),
        ("mine.nc", {}, "was not written by rispipe"),
        ("later.nc", {"format": "rispipe-result", "format_version": 4}, "Upgrade"),
    ],
)
def test_a_foreign_file_is_not_called_damaged(name, attributes, message, tmp_path, capsys):
    xr.Dataset(attrs=attributes).to_netcdf(tmp_path / name, engine="netcdf4")
    assert main(["show", str(tmp_path / name)]) == 2
    assert message in capsys.readouterr().err
