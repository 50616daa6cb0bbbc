from compendium import results


def compare_with_paper(*arguments, **options):
    runs = results.ends(*arguments, **options)
    table = runs.groupby(["network", "group", "label"])[["isolation"]].mean()
    return results.beside_the_paper(table, runs, 4).set_index("method")


def test_printed_values_apply_to_published_variants():
    table = compare_with_paper("facebook", ["sdrf", "sdrf-published"], variant="textbook")
    assert table.loc["sdrf", "printed"].isna().all()
    assert table.loc["sdrf-published", "printed"].notna().all()


def test_printed_values_require_paper_settings():
    for budget, scope, has_printed in (
        (50, "all", True),
        (40, "all", False),
        (50, "disadvantaged", False),
    ):
        assert (
            compare_with_paper("facebook", ["erg"], budget, scope)["printed"].notna() == has_printed
        ).all()
