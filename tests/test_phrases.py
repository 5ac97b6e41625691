from hdplugin.phrases import counted, first_few


def test_a_short_list_is_whole():
    assert first_few(["Rhine", "Elbe"], limit=2) == "Rhine, Elbe"


def test_a_long_list_counts_the_rest():
    assert first_few(["Rhine", "Elbe", "Weser"], limit=2) == "Rhine, Elbe and 1 more"
    assert first_few(["Rhine"], total=1201) == "Rhine and 1,200 more"


def test_a_count_has_its_noun_in_the_right_number():
    assert [counted(n, "mouth") for n in (0, 1, 1200)] == ["0 mouths", "1 mouth", "1,200 mouths"]
    assert counted(2, "series", "series") == "2 series"
