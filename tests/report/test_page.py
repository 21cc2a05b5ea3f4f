import pytest

from ocrpipe.report.page import write_report

MARKUP = '"><img src=x onerror=alert(1)></script>'


@pytest.fixture
def report(classify, tab, tmp_path):
    def show(answers, alphabet, field=False):
        write_report(*classify(answers, alphabet, field), tmp_path / "report.html")
        tab.goto((tmp_path / "report.html").as_uri())
        return tab

    return show


def test_figures_images_and_labels_as_text(report):
    answers = [("ب", "ب", 0.9, ""), ("国", "ب", 0.8, ""), (MARKUP, "国", 0.5, "ambiguous")]
    page = report(answers, "ب国")
    assert page.locator(".headlines strong").all_inner_texts()[:3] == ["33.33%", "33.33%", "50.00%"]
    assert "this rule" in page.locator("#curve svg").text_content()
    assert page.locator("#matrix thead bdi").all_text_contents() == [MARKUP, "ب", "国"]
    assert page.locator("#matrix tbody td").all_inner_texts() == [
        *["", "", "1"],
        *["", "1", ""] * 2,
    ]
    assert page.locator("img").evaluate_all("all => all.map(img => img.naturalWidth)") == [8, 8]
    for _ in range(2):
        page.get_by_role("button", name="accuracy").click()
    assert page.locator("#classes td").first.inner_text() == "ب"


@pytest.mark.parametrize(("classes", "rows"), [(115, 115), (3000, 40)])
def test_a_large_alphabet_shows_its_commonest_confusions(classes, rows, report):
    alphabet = [chr(0x4E00 + number) for number in range(classes)]
    answers = [(label, label, 0.9, "") for label in alphabet] + [(alphabet[-1], "一", 0.8, "")] * 7
    page = report(answers, alphabet)
    assert page.locator("#matrix tbody tr").count() == rows
    assert page.get_by_title(f"{alphabet[-1]} read as 一").inner_text() == "7"
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_fields_and_nothing_accepted(report):
    page = report([("12", "", 0, "blank")], "12", field=True)
    assert "Character error rate 100.00%" in " ".join(page.inner_text(".headlines").split())


def test_a_weak_models_thresholds_can_be_typed_and_its_mistakes_are_counted(report):
    confidences = [0.5 + number * 0.000037 for number in range(200)]
    answers = [("a", "a" if at > 180 else "b", each, "") for at, each in enumerate(confidences)]
    page = report(answers, "ab")
    assert "These are 60 of the 181 mistakes." in page.inner_text("#mistakes")
    card = page.locator("section.card", has_text="Other thresholds")
    rows = [row.split("\t") for row in card.locator("tbody tr").all_inner_texts()]
    assert "--min-confidence" in card.inner_text() and rows[-1][:3] == ["95.00%", "0.00%", "0"]
    for rejected, *_, threshold in rows:
        assert f"{sum(each < float(threshold) for each in confidences) / 200:.2%}" == rejected
