"""A measured antenna pattern, from an MSI Planet or a CSV file."""

import numpy as np
import pytest

import rispipe
from rispipe.propagation.frames import unit_vectors
from rispipe.propagation.patterns import pattern_of
from rispipe.study.loading import load_study
from tests.support import simulate_small, small_study

ANGLES = np.arange(360)
SIGNED = (ANGLES + 180) % 360 - 180


def loss_db(off_deg, width_deg=65):
    return np.minimum(12 * (off_deg / width_deg) ** 2, 30)


def msi(gain="GAIN 15 dBi", turned=0, tilted=0, width=8, line="{}\t{:.3f}"):
    cuts = {"HORIZONTAL": loss_db(SIGNED - turned), "VERTICAL": loss_db(SIGNED - tilted, width)}
    lines = ["NAME one", "FREQUENCY 3500", gain, "TILT ELECTRICAL"]
    for name, losses in cuts.items():
        lines += [f"{name} 360", *map(line.format, ANGLES, losses)]
    return "\r\n".join(lines)


def loaded(path, text):
    path.write_text(text)
    study = load_study(small_study(system={"bs": {"element_file": str(path)}}))
    element = study.scenario(None).simulations[0].system.bs.element

    def gain_dbi(azimuth_deg, elevation_deg):
        direction = unit_vectors(*np.radians([[azimuth_deg], [elevation_deg]]))
        return 10 * np.log10(pattern_of(element)(direction).item())

    return gain_dbi, " ".join(study.notes + study.inputs)


@pytest.mark.parametrize(
    ("gain", "dbi"), [("GAIN 15 dBi", 15), ("Gain\t12,85 dBd", 15), ("GAIN 12.85", 15)]
)
def test_its_gain_is_over_a_dipole_unless_it_says_otherwise(gain, dbi, tmp_path):
    gain_dbi, notes = loaded(tmp_path / "a.msi", msi(gain))
    assert gain_dbi(0, 0) == pytest.approx(dbi)
    assert ("has no unit" in notes) == ("dB" not in gain)


@pytest.mark.parametrize("line", ["{} {:.3f}", "{}.0,{:.3f}", "{};-{:.3f}"])
def test_its_angles_turn_clockwise_and_downward(line, tmp_path):
    gain_dbi, _ = loaded(tmp_path / "a.pln", msi(turned=10, tilted=6, width=8, line=line))
    found = [gain_dbi(*x) for x in [(-10, -6), (10, -6), (-10, -10), (-10, 0)]]
    np.testing.assert_allclose(found, [15, 15 - loss_db(20), 12, 15 - 6.75], atol=0.01)


@pytest.mark.parametrize("value_db", [lambda x: 0.02 - x, lambda x: 15 - x, lambda x: x - 0.02])
def test_cuts_may_list_gains_and_may_pass_their_peak_a_little(value_db, tmp_path):
    lines = ["GAIN 15 dBi"]
    for name, width in (("HORIZONTAL", 65), ("VERTICAL", 8)):
        lines += [f"{name} 360 0", *map("{} {}".format, ANGLES, value_db(loss_db(SIGNED, width)))]
    gain_dbi, _ = loaded(tmp_path / "a.msi", "\n".join(lines))
    assert [gain_dbi(0, 0), gain_dbi(65, 0)] == pytest.approx([15, 3], abs=0.05)


def test_check_states_a_patterns_peak_and_beamwidths(tmp_path):
    said = loaded(tmp_path / "a.msi", msi(tilted=6))[1]
    assert "15.0 dBi, and the main beam is at azimuth 0° and elevation -6°" in said
    assert "65° horizontally and 8° vertically" in said


def test_a_pattern_with_the_manuals_headings_gets_no_note(tmp_path):
    rows = "".join(f"{a},{e},0\n" for a in range(0, 360, 30) for e in range(-90, 91, 30))
    assert (
        "as z" not in loaded(tmp_path / "a.csv", "azimuth_deg,elevation_deg,gain_dbi\n" + rows)[1]
    )


def test_the_3gpp_sector_from_either_file_gives_its_own_rates(tmp_path):
    grid = [(a, e) for a in range(-180, 180, 3) for e in range(-90, 91, 3)]
    rows = "".join(f"{a},{e},{8 - min(loss_db(a) + loss_db(e), 30):.3f}\n" for a, e in grid)
    (tmp_path / "a.csv").write_text("azimuth_deg,elevation_deg,gain_dbi\n" + rows)
    (tmp_path / "a.txt").write_text(msi("GAIN 8 dBi", width=65))

    def rates(**element):
        bs = {"boresight_deg": 40, "tilt_deg": 15} | element
        return simulate_small(system={"bs": bs}, schemes="conventional/lmmse")["se"]

    named = rates(element="tr38901")
    for name in ("a.csv", "a.txt"):
        np.testing.assert_allclose(rates(element_file=str(tmp_path / name)), named, rtol=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (msi(gain=""), "has no GAIN line"),
        (msi()[:-400], r"its VERTICAL cut has \d+ of 360 angles"),
        (msi().replace("\r\n7\t", "\r\n7\t1\t"), "13: is not an angle and a loss"),
        ("azimuth,elevation,gain_dbi\n0,0,8\n10,0,7\n0,10,7\n-10,0,7", "leave a gap of over 45°"),
        (msi(turned=120), "its main beam points at azimuth -120°"),
        (msi(width=65), r"radiates 5\.\d dB more power than it is fed"),
        (msi(line="{} {:.3f}").replace(" 30.000", " -30.000"), "its sign is in doubt"),
    ],
    ids=[
        "no gain",
        "cut off",
        "three numbers",
        "a part",
        "beam elsewhere",
        "too strong",
        "both signs",
    ],
)
def test_a_wrong_pattern_is_named(text, message, tmp_path):
    with pytest.raises(rispipe.InputError, match=message):
        loaded(tmp_path / "a.msi", text)
