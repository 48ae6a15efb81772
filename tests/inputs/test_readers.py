"""Files give the same result however they were saved."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import rispipe
from rispipe.cli.main import main
from rispipe.reading.header import Layout
from rispipe.reading.headings import X, Y, Z
from rispipe.reading.tables import read_table
from rispipe.reading.text import decode
from rispipe.settings.simulation import SimulationKeys
from tests.support import REFERENCE, REPOSITORY, small_study
from tools.generate_reference import generated_files

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]
PLAIN = """# Björnson's site
name: Malmö
realizations: 10000
combiners: [rzf]
schemes: [short-term/lmmse/relaxed]
system:
  radio: {bandwidth_hz: 1000000}
  users: {count: 10}
"""
SPELT_OTHERWISE = """---
system:
  users: {count: 010}
  radio: &radio {bandwidth_hz: 1e6}
  bs:
name: "Malmö"
realizations: 10_000
combiners: RZF
seed: "1"
schemes: [Short-Term/LMMSE/Relaxed]
scenarios: {baseline: {system: {radio: {<<: *radio}}}}
"""


def saved(path, text, encoding="utf-8", line_end="\n"):
    path.write_bytes(text.replace("\n", line_end).encode(encoding))
    return path


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_study_files(encoding, line_end, tmp_path):
    expected = rispipe.load_study(saved(tmp_path / "a.yaml", PLAIN))
    assert (expected.name, expected.scenario(None).simulations[0].realizations) == ("Malmö", 10_000)
    for text in (PLAIN, SPELT_OTHERWISE):
        assert rispipe.load_study(saved(tmp_path / "b.yaml", text, encoding, line_end)) == expected


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_drop_files(encoding, tmp_path, capsys):
    original = REFERENCE / "small-los.json"
    quoted = json.dumps(
        json.loads(original.read_text(), parse_float=str, parse_int=str), indent="\t"
    )
    outputs = []
    for path in (original, saved(tmp_path / "my [1].json", quoted, encoding, "\r\n")):
        assert (
            main(["evaluate", str(path), "--realizations", "1e1", "--scheme", "LONG-TERM/LS/ZERO"])
            == 0
        )
        outputs.append(capsys.readouterr().out)
    assert outputs[0] == outputs[1]


@given(
    rows=st.lists(st.tuples(*[st.floats(-1e4, 1e4)] * 2), min_size=1, max_size=5),
    dialect=st.sampled_from(
        [(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (",", ",")]
    ),
    header=st.sampled_from([("x_m", "y_m"), ("X", "Y"), ("x (m)", "Y [m]")]),
    title=st.sampled_from(["", "Messung Süd, 2026; v2\n\n", "sep=;\n"]),
    encoding=st.sampled_from(ENCODINGS),
    line_end=st.sampled_from(["\n", "\r\n"]),
)
def test_csv_files(rows, dialect, header, title, encoding, line_end, tmp_path):
    delimiter, mark = dialect
    cells = [[f"{value:.5f}".replace(".", mark) for value in row] for row in rows]
    quote = '"' * (delimiter == mark)
    lines = [delimiter.join(["note", *reversed(header)]), delimiter * 2]
    lines += [
        delimiter.join(["ü", *(quote + cell + quote for cell in reversed(row))]) for row in cells
    ]
    path = saved(tmp_path / "ues.csv", title + "\n".join(lines) + "\n\n", encoding, line_end)
    np.testing.assert_allclose(read_table(path, [Layout("", (X, Y), (Z,))]).rows, rows, atol=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("250,10\n", ":1: no column holds x_m and y_m"),
        ("x,y\n", "no row below"),
        ("x,y\n250,5,10,5\n", ":2: has more cells"),
        ("x;y\n1.250;10\n", ":2: x_m: the mark in '1.250'"),
        ('x,y\n"1,250",10\n', ":2: x_m: the mark in '1,250'"),
        ("x;y\n1.250,5;10\n", "one decimal mark"),
        ("x,y\n250,\n", ":2: y_m:"),
        ("x,y\n250,1\n#N/A,2\n", ":3: x_m: '#N/A'"),
        ("x,y\n250,nan\n", "finite"),
        ("x,y,x_m\n1,2,3\n", "two columns"),
        ("a,b\n1,2\n", "It cannot place 'a', 'b'"),
    ],
)
def test_what_is_ambiguous_in_a_csv_file_is_named(text, message, tmp_path):
    with pytest.raises(rispipe.InputError) as raised:
        read_table(saved(tmp_path / "ues.csv", text), [Layout("", (X, Y))])
    assert message in str(raised.value)


def test_positions_come_from_a_file_beside_the_study(tmp_path):
    saved(tmp_path / "ues.csv", "x;y;z\n250,5;10;3\n260;-20,25;2\n")
    study = saved(tmp_path / "site.yaml", "drops: 2\nsystem: {users: {positions_file: ues.csv}}")
    positions = rispipe.simulate(rispipe.load_study(study), stage="geometry")["ue_position_m"]
    assert positions.values.tolist() == [[[250.5, 10, 3], [260, -20.25, 2]]] * 2


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 40)
    | st.floats()
    | st.text(max_size=4)
    | st.just("auto"),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text("ab", max_size=2), inner, max_size=2)
    ),
    max_leaves=5,
)


def places(value, path=()):
    children = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    for step, child in children:
        yield (*path, step)
        yield from places(child, (*path, step))


def full_study():
    simulation = rispipe.load_study(small_study()).scenario(None).simulations[0]
    curve = {"scheme": "conventional/lmmse", "scenario": "a", "at": {"antennas": 2}}
    return simulation.model_dump(mode="json", include=set(SimulationKeys.model_fields)) | {
        "name": "x",
        "extends": None,
        "drop_files": [],
        "scenarios": {"a": {"sweep": {"antennas": [2, 4]}, "drops": 2, "system": {}}},
        "figures": {"f": {"kind": "cdf", "curves": [curve], "x_range": [0, 1]}},
        "claims": {"c": {"of": curve, "over": curve, "above": 1}},
        "execution": {"workers": 1, "slurm": None},
    }


@pytest.mark.parametrize("part", range(8))
@given(data=st.data(), value=VALUES)
@pytest.mark.slow
def test_any_value_anywhere_is_accepted_or_explained(part, data, value, tmp_path):
    keys = json.loads(json.dumps(full_study()))
    *parents, last = data.draw(st.sampled_from(list(places(keys))[part::8]))
    container = keys
    for step in parents:
        container = container[step]
    container[last] = value
    assert main(["check", str(saved(tmp_path / "study.yaml", yaml.safe_dump(keys)))]) in (0, 2)


@given(
    content=st.binary(max_size=40)
    | st.text("ab:-[]{},&*!|>'\"#<?\n\t 1", max_size=30).map(str.encode)
)
def test_any_bytes_are_accepted_or_explained(content, tmp_path):
    (tmp_path / "file").write_bytes(content)
    (tmp_path / "study.yaml").write_text("system: {users: {positions_file: file}}")
    assert main(["check", str(tmp_path / "file")]) in (0, 2)
    assert main(["check", str(tmp_path / "study.yaml")]) == 2
    assert main(["evaluate", str(tmp_path / "file")]) == 2


def test_scenarios_and_figures_are_a_studys_own_unless_it_extends(tmp_path):
    own = rispipe.load_study(saved(tmp_path / "no.yaml", "what_if: none"))
    assert (own.name, list(own.scenarios), list(own.figures)) == (
        "no",
        ["baseline"],
        ["baseline-cdf", "deployment"],
    )
    text = "extends: paper\nsystem: {bs: {antennas: 7}}\nfigures: {fig05: remove}\nclaims: remove"
    child = rispipe.load_study(saved(tmp_path / "child.yaml", text), drops=5)
    five_paths = child.scenario("five-paths").simulations[0]
    assert (five_paths.system.bs.antennas, five_paths.system.propagation.specular_paths) == (7, 5)
    assert (child.name, five_paths.drops, child.claims) == ("child", 5, {})
    assert {"fig05", "fig06"} & set(child.figures) == {"fig06"}


def test_a_study_extends_several_in_order_and_what_one_removes_stays_in_the_others(tmp_path):
    saved(tmp_path / "a.yaml", "drops: 5\nseed: 2\nscenarios: {one: {}}")
    saved(tmp_path / "b.yaml", "extends: a.yaml\ndrops: 7\nscenarios: {one: remove, two: {}}")
    both = rispipe.load_study(saved(tmp_path / "both.yaml", "extends: [a.yaml, b.yaml]"))
    last = both.scenario("two").simulations[0]
    assert (list(both.scenarios), last.drops, last.seed) == (["one", "two"], 7, 2)


def test_the_paper_has_its_figures_at_full_size():
    paper = rispipe.load_study(REPOSITORY / "config" / "paper.yaml")
    assert {f"fig{number:02}" for number in range(5, 13)} <= set(paper.figures)
    sizes = {(x.drops, x.realizations) for s in paper.scenarios.values() for x in s.simulations}
    assert sizes == {(600, 1000), (100, 1000)}


def test_the_schema_and_the_reference_follow_the_models():
    for path, text in generated_files().items():
        assert path.read_text(encoding="utf-8") == text, "run `make reference`"


@pytest.mark.parametrize("text", ["", "λ", "note\nÜ\n", "name: é\n", "1,2\n" * 99 + "°"])
def test_short_texts_are_never_taken_for_another_encoding(text):
    for encoding in ("utf-8", "utf-8-sig", "cp1252"):
        if text.encode(encoding, "ignore").decode(encoding) == text:
            assert decode(text.encode(encoding), Path("file")) == text


def test_utf_16_with_no_byte_order_mark_is_refused_with_the_fix():
    with pytest.raises(rispipe.InputError, match=r"byte-order mark\. Save it as UTF-8"):
        decode("drops: 3".encode("utf-16-le"), Path("file"))
