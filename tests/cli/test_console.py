"""What a terminal is shown."""

from herdlaw.cli.console import wrapped


def test_sentences_are_broken_between_words_and_tables_stay_whole():
    sentence = "The leave-out exponent agrees, so see reports/a-long-folder-name/report.html now."
    row = "  Bird        0.04  0.93  0.04     0.34"
    *lines, last = wrapped(f"{sentence}\n{row}", 20).split("\n")
    assert " ".join(lines) == sentence
    assert all(len(line) <= 20 or " " not in line for line in lines)
    assert last == row
