from rrapdsl.report.nodes import Table
from rrapdsl.report.writers.markup import latex_table, markdown_table


def test_markdown():
    table = Table(["name", "gap"], [["a_b|*c*\n[d](e)", "-1"]], "<>", "<b>")
    assert markdown_table(table).splitlines() == [
        r"## \<b\>",
        "",
        "| name | gap |",
        "| --- | ---: |",
        r"| a_b\|\*c\* \[d\](e) | -1 |",
    ]


def test_latex_escapes_words_and_sets_numbers():
    rows = [
        [r"\input{x}%~^#", "-1.5e-7"],
        ["[1e-7--", "< 1e-6"],
        ["x", "1 - 1.2e-20"],
        ["y", "3/5"],
    ]
    lines = latex_table(Table(["name", "gap"], rows, "<>", "a_b")).splitlines()
    assert r"\caption{a\_b}" in lines
    assert lines[7:11] == [
        r"\textbackslash{}input\{x\}\%\textasciitilde{}\textasciicircum{}\# & "
        r"$-1.5 \times 10^{-7}$ \\",
        r"{[}1e-7-{}- & $< 1 \times 10^{-6}$ \\",
        r"x & $1 - 1.2 \times 10^{-20}$ \\",
        r"y & 3/5 \\",
    ]


def test_a_long_table_breaks_across_pages():
    assert latex_table(Table(["a"], [["b"]] * 300, "<", "t")).startswith(r"\begin{longtable}{l}")
