"""What is possible but unlikely is flagged, with advice that works."""

import ast
import re

import pytest

from rispipe.cli.main import main
from rispipe.reading.validation import dotted_keys
from rispipe.settings.study import StudyFile
from rispipe.study.loading import load_study
from tests.support import REPOSITORY, small_study

PANEL = {"antennas": 64, "rows": 8, "element": "tr38901"}


def notes_of(**system):
    return " ".join(load_study(small_study(system=system)).notes)


@pytest.mark.parametrize(
    ("carrier_ghz", "power_dbm", "is_flagged"),
    [(28, 58, True), (28, 52, True), (28, 40, False), (3.5, 65, True), (3.5, 53, False)],
)
def test_an_eirp_that_no_bs_sends_is_flagged(carrier_ghz, power_dbm, is_flagged):
    notes = notes_of(
        bs=PANEL,
        users={"height_m": 1.5},
        propagation={"model": "umi", "carrier_ghz": carrier_ghz},
        radio={"link": "downlink", "bs_power_dbm": power_dbm},
    )
    assert (f"EIRP is {power_dbm + 26} dBm" in notes) == is_flagged
    assert (f"radio.bs_power_dbm to {power_dbm - 26.1:.3g}" in notes) == is_flagged


def test_check_shows_the_eirp(capsys):
    keys = ["system.radio.link=downlink", "sweep.bs_power_dbm=[30, 40]"]
    assert main(["check", "own-rule", "--config", *keys]) == 0
    assert re.search(r"EIRP, .*: 50 to 60 dBm", capsys.readouterr().out)


def test_a_note_blames_no_search_in_a_study_that_has_none():
    notes = notes_of(users={"y_range_m": [-80, 80]})
    assert "system.ris.boresight_deg: the BS and" in notes
    assert "placement" not in notes


def test_every_setting_that_a_message_names_exists():
    keys = [f".{key}." for key in dotted_keys(StudyFile)]
    sections = "system|bs|users|ris|repeaters|propagation|radio|pilots|scene|tuning|execution"
    named = set()
    for path in (REPOSITORY / "rispipe").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and " " in node.value:
                named |= set(re.findall(rf"(?<![\w./])(?:{sections})(?:\.[a-z_]+)+", node.value))
    assert len(named) > 50
    assert not {name for name in named if not any(f".{name}." in key for key in keys)}
    assert "use users.gain_dbi" in notes_of(propagation={"ue_ris": {"extra_loss_db": -3}})
