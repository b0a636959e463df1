import pytest

import stoichc
from stoichc.output import typeset

UNITS = {
    "ug P/L": "µg P L⁻¹",
    "1/day": "day⁻¹",
    "L/ug C/day": "L (µg C)⁻¹ day⁻¹",
    "ugP/ugC": "µg P (µg C)⁻¹",
    "umol/m^2/s": "µmol m⁻² s⁻¹",
    "μmol photons m-2 s-1": "µmol photons m⁻² s⁻¹",
    "J/(mol*K)": "J mol⁻¹ K⁻¹",
    "(mg/(m**3))^2": "mg² m⁻⁶",
    "degC*day": "°C day",
    "1/degC": "°C⁻¹",
    "Kelvin": "K",
    "g/g": "g g⁻¹",
    "mg O2/m3": "mg O₂ m⁻³",
    "ppm CO2": "ppm CO₂",
    "g^(-1/4)": "g⁻¹⁄⁴",
    "1e6 cells per mL": "10⁶ cells mL⁻¹",
    "units/uL": "units µL⁻¹",
}
NAMES = [
    ("G[1]", "G₁", "G₁"),
    ("delta[1]", "δ₁", "δ₁"),
    ("K[2,17]", "K₂,₁₇", "K₂,₁₇"),
    ("B[1..3]", "B₁₋₃", "B₁₋₃"),
    ("NO3", "NO₃", "NO₃"),
    ("kQ", "kQ", "k<sub>Q</sub>"),
    ("kSi[2]", "kSi₂", "k<sub>Si,2</sub>"),
    ("vmax", "vmax", "v<sub>max</sub>"),
    ("mu_max", "μ_max", "μ<sub>max</sub>"),
    ("Pin", "Pin", "P<sub>in</sub>"),
    ("K_N", "K_N", "K<sub>N</sub>"),
    ("uptake_Si", "uptake_Si", "uptake<sub>Si</sub>"),
    ("R[N]", "R[N]", "R<sub>N</sub>"),
    ("B[<b>&]", "B[<b>&]", "B<sub>&lt;b&gt;&amp;</sub>"),
]


@pytest.mark.parametrize(("written", "printed"), UNITS.items())
def test_a_unit_is_set_with_powers(written, printed):
    assert typeset.unit(written) == printed


@pytest.mark.parametrize("text", ["", "-", "$x$", "<b>", "ind per square metre", "cells/100 mL", "g H2O", "mg/L (dry)"])
def test_what_is_not_plainly_a_unit_stays(text):
    assert typeset.unit(text) == text


@pytest.mark.parametrize(("written", "text", "html"), NAMES)
def test_a_name_gets_its_subscripts(written, text, html):
    assert (typeset.name(written), typeset.name_html(written)) == (text, html)


@pytest.mark.parametrize("word", "algae daphnia pH DOC TP Pi bin eDNA big_fish _x x_ Chl picoPlankton".split())
def test_a_word_stays_whole(word):
    assert typeset.name(word) == typeset.name_html(word) == word


def test_only_the_models_names_are_set_in_a_sentence():
    setting = stoichc.load("hall2004_quota")._setting
    said = typeset.prose_html(setting, "G[1] < kQ, but not mZ or `--set kQ=1`")
    assert said == "G₁ &lt; k<sub>Q</sub>, but not mZ or `--set kQ=1`"
