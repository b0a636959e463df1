from pathlib import Path

import pytest

import stoichc
from tests.exchange.tools import TOOLS, rscript

SLIDING = "species N = 0.1 { growth 1 - N; loss if N > 0.5 then 0.8 else 0 }"
HARVESTED = "species N = 1 { growth 1 - N; loss 0.3 / N }"


@pytest.mark.parametrize("file", TOOLS)
@pytest.mark.parametrize(("text", "words"), [(SLIDING, "`N` may jump"), (HARVESTED, "`N` do not fall")])
def test_what_only_stoichc_can_follow_is_noted_in_the_file_too(text, words, file):
    with pytest.warns(stoichc.StoichWarning) as caught:
        written = stoichc.loads(text).export(file, until=20)
    assert words in written["notices"][0] and written["notices"] == [str(warning.message) for warning in caught]
    assert words in Path(written["paths"][-1]).read_text()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("species N { loss if mod(t, 365) > 100.1 and mod(t, 365) < 100.2 then 1 / sqrt(N) else 0 }", "do not fall"),
        ("state x; state y = 1; d/dt y = -y; d/dt x = exp(-(t - 500 * y)^2)", "cannot be foreseen"),
        ("species N { growth 1 / N - min(N, 2); loss N / (1 + N) }", ""),
        ("state on; d/dt on = 0; species N { growth if on > 0 then 1 - N else -1 }", ""),
    ],
    ids=["seasonal harvest", "moving pulse", "immigration and a kink", "flag"],
)
def test_which_models_get_a_caution(recwarn, text, words):
    notices = stoichc.loads(text).export("m.c", until=200)["notices"]
    assert words in notices[0] if words else not notices


@pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
def test_r_gives_up_on_a_slide_soon_and_says_so():
    stoichc.loads(SLIDING + "\nevent at 1 { N = N }").export("m.R", until=20, points=3)
    done = rscript()
    assert done.returncode == 0 and "could not go on from t = 1" in done.stderr
