from output_docs import PAGE, fill_page


def test_the_tables_are_those_of_the_schema():
    text = PAGE.read_text(encoding="utf-8")
    assert text == fill_page(text), "Run python tests/support/output_docs.py"
