import pytest

from armabench.harness.analysis.races import Lead, Margin, Race, Standing, Tie
from armabench.harness.report.summary import crossover_text, standing_text

MARGIN = Margin("c", 32768, 62.1)


@pytest.mark.parametrize(
    ("standing", "text"),
    [
        (
            Standing([Lead("c", 16, 512), Lead("a", 4096, 65536)], [Tie(["a", "c"], 1024, 2048)], [], MARGIN),
            "a leads from n = 4,096. At n = 32,768, a is 62 times as fast as c.",
        ),
        (
            Standing([Lead("c", 16, 64)], [Tie(["a", "b", "c"], 128, 128), Tie(["a", "b"], 256, 65536)], ["a"], MARGIN),
            "b and a tie from n = 128. At n = 32,768, b is 62 times as fast as c.",
        ),
        (
            Standing([], [Tie(["a", "b", "c"], 16, 64)], ["b", "c"], None),
            "a, b and c tie from n = 16.",
        ),
        (Standing([Lead("a", 64, 64)], [Tie(["a", "b"], 16, 32)], [], None), "a leads from n = 64."),
    ],
)
def test_the_sentence_names_ties(standing, text):
    assert standing_text(standing) == text


@pytest.mark.parametrize(
    ("behind", "ahead", "text"),
    [
        (512, 4096, "512 to 4,096"),
        (None, 16, "16 or below"),
        (None, None, "level"),
        (512, None, "level above 512"),
        (8192, None, "the rival wins"),
    ],
)
def test_the_rival_wins_only_where_it_is_ahead_at_the_end(behind, ahead, text):
    assert crossover_text(Race(ahead, (behind, ahead), False, 8192, 1.0, (0.5, 2.0))) == text
